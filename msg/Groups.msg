# All groups, in order of id.
std_msgs/Header header
Group[] groups
