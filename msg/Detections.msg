# Everyone that one detector saw at one instant, in the sensor's own frame.
std_msgs/Header header
Detection[] detections
