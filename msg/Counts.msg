# The state of each zone and line, in order of name.
std_msgs/Header header
builtin_interfaces/Time since           # The start, or the last reset.
ZoneCount[] zones
LineCount[] lines
