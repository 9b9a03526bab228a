# Merge these into your robot's Nav2 parameters. In each list, keep what it has already.
collision_monitor:
  ros__parameters:
    polygons: [PeopleStop, PeopleSlow]
    PeopleStop:
      type: circle
      radius: 0.5    # The robot's own radius, and what it needs to stop.
      action_type: stop
      min_points: 3
    PeopleSlow:
      type: circle
      radius: 1.2
      action_type: slowdown
      slowdown_ratio: 0.4
      min_points: 3
    observation_sources: [people]
    people:
      type: pointcloud
      topic: people_tracker/cloud
      min_height: 0.0
      max_height: 2.0
      source_timeout: 0.5    # The robot is stopped once the cloud has been silent for so long.

local_costmap:
  local_costmap:
    ros__parameters:
      plugins: [obstacle_layer, inflation_layer]
      obstacle_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan people
        # The laser must be in the same layer, since it clears where people no longer are.
        scan: {topic: /scan, data_type: LaserScan, marking: true, clearing: true, max_obstacle_height: 2.0}
        people:
          topic: /people_tracker/cloud    # With a namespace: /robot1/people_tracker/cloud.
          data_type: PointCloud2
          sensor_frame: base_link
          marking: true
          clearing: false
          max_obstacle_height: 2.0
