# Everyone who is tracked, in order of id.
std_msgs/Header header
Track[] tracks
