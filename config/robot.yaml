# What nav2.launch.py uses unless it is given a file. Relative topics take the robot's namespace.
people_tracker:
  target_frame: odom
  base_frame: base_link
  detectors:
    laser: {type: laser_scan, topic: scan}
  speed_limit:
    highest: 0.5    # No more than the robot's top speed, in m/s.
