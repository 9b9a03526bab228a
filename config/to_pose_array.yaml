# The adapter's configuration. Each entry is republished as a PoseArray on /to_pose_array/NAME.
to_pose_array:
  detectors:
    leg_detector:
      topic: /people_tracker_measurements
      point_name: pos                     # Every field of this name with an x and a y is a person.
