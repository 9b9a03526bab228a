# people_tracker's configuration. Copy it, list your detectors, and launch with config:=your_copy.
# `people_tracker check FILE` validates a file and prints every setting in force.
# These are the main settings, and docs/settings.md has the rest.

people_tracker:
  ## Each of these shows its default.
  # target_frame: base_link           # The frame of the output.
  # base_frame: base_link             # Distances and angles are measured from here.
  # tracker_frequency: 30             # The output rate between the detectors' messages, in Hz.
  # moving_timeout: 3.0               # Seconds that a walking person may go unseen.
  # standing_timeout: 6.0             # Seconds that a standing person may go unseen.

  ## These are not set by default.
  # fixed_frame: odom                 # A frame that stands still. If not set, it is found in tf.
  # reference_detector: leg_detector  # The detector to trust when two disagree about positions.
  # map_topic: /map                   # People inside this map's walls are held back.
  # store: runs.db                    # An SQLite file to record each run in.

  # One entry for each detector, under any name. Only the topic is required: the tracker learns
  # each detector's field of view, noise and false detections. The noise here is a starting value.
  detectors:
    leg_detector:
      topic: /to_pose_array/leg_detector          # geometry_msgs/PoseArray, in any frame known to tf.
      cartesian_noise_params: {x: 0.2, y: 0.2}    # Standard deviation of a position, in metres.

    upper_body_detector:
      topic: /upper_body_detector/bounding_box_centres
      cartesian_noise_params: {x: 0.5, y: 0.5}

    # A 2D laser, at any height from the ankle to the chest. See docs/laser.md.
    # laser:
    #   type: laser_scan
    #   topic: /scan
    #   still_threshold: 0.75                     # Lower finds more people who stand, and more furniture.

    # A Hesai Pandar40P, straight from its driver's packets. See docs/lidar.md.
    # roof_lidar:
    #   type: pandar40p
    #   topic: /pandar_packets
    #   mounting: fixed                           # Use moving if the LiDAR is on a robot.
    #   angles: my_unit.csv                       # The unit's own calibration, relative to this file.

    # Boxes from a camera's detector, as vision_msgs/Detection2DArray. See docs/cameras.md.
    # camera:
    #   type: detection_2d
    #   topic: /detections
    #   camera_info: /camera/camera_info
