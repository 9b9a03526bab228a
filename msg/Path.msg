# The whole path of someone who will not come back under this id.
std_msgs/Header header
uint64 id
string uuid
string name
builtin_interfaces/Time[] stamps        # When they were seen at each of the positions.
geometry_msgs/Point[] positions
