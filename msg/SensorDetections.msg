# Everyone that one detector saw at one instant, with all else that its own node knows. That node
# publishes it on the detector's `detections_topic`.
std_msgs/Header header
Detection[] detections
uint64[] ids                          # The detector's own id for each detection, or 0.
geometry_msgs/Pose[<=1] sensor_pose   # On the ground, with x ahead; or empty, for the frame's origin.
geometry_msgs/Point[] free_space      # Places where someone was, which the sensor now sees through.
geometry_msgs/Point[] hidden          # Places where someone should be, which it cannot see.

# The detector's settings. The receiver uses each in place of its own default.
float64[2] noise                      # cartesian_noise_params, in metres. Zero: use none of these.
float64 max_range                     # 0 if it is not set.
float64 detection_probability         # 0 if it is not set.
bool learn_fixed_objects
float64 latency
