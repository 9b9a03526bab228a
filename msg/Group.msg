# Two or more people who walk or stand together.
uint64 id                               # Counts up from 1, and stays with most of the members.
uint64[] members                        # Their ids.
string[] uuids
geometry_msgs/Point centre
geometry_msgs/Vector3 velocity
