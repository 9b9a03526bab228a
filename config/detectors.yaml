# people_tracker's configuration. Copy it, list your detectors, and launch with config:=your_copy.
# `people_tracker check FILE` validates a file and prints every setting in force.
# The tracker's commented-out settings show their defaults. docs/settings.md has all the settings.

people_tracker:
  filter_type: UKF                    # UKF, EKF or PF. A detector can override this.
  cv_noise_params: {x: 1.4, y: 1.4}   # How sharply people accelerate, in m/s². Raise it for runners.

  # target_frame: base_link           # The frame of the output.
  # base_frame: base_link             # Distances and angles are measured from here.
  # tracker_frequency: 30             # The output rate between the detectors' messages, in Hz.
  # moving_timeout: 3.0               # Seconds that a walking person may go unseen.
  # standing_timeout: 6.0             # Seconds that a standing person may go unseen.
  # suspend_time: 60                  # Seconds in which a lost person can get their uuid back.

  # One entry for each detector, under any name. Only the topic is required: the tracker learns
  # each detector's field of view, noise and false detections. The noise here is a starting value.
  detectors:
    leg_detector:
      topic: /to_pose_array/leg_detector          # geometry_msgs/PoseArray, in any frame known to tf.
      cartesian_noise_params: {x: 0.2, y: 0.2}    # Standard deviation of a position, in metres.
      matching_algorithm: NNJPDA                  # NNJPDA, NN or NN_LABELED.

    upper_body_detector:
      topic: /upper_body_detector/bounding_box_centres
      cartesian_noise_params: {x: 0.5, y: 0.5}
      matching_algorithm: NNJPDA

    # A 2D laser, at any height from the ankle to the chest. See docs/laser.md.
    # laser: {type: laser_scan, topic: /scan}

    # A Hesai Pandar40P, straight from its driver's packets. See docs/lidar.md.
    # roof_lidar:
    #   type: pandar40p
    #   topic: /pandar_packets
    #   mounting: fixed                           # Use moving if the LiDAR is on a robot.
    #   angles: my_unit.csv                       # The unit's own calibration, relative to this file.
