# One tracked person.
uint64 id                               # Counts up from 1 in each run, and is never reused.
string uuid                             # Unique across runs.
string name                             # From a named input, or empty.

geometry_msgs/Pose pose                 # On the ground, facing the direction of travel.
geometry_msgs/Vector3 velocity          # m/s over the ground. Exactly zero at rest.
float64[16] covariance                  # Of x, y, vx and vy, row by row.

float64 existence                       # The probability that a person is there.
builtin_interfaces/Duration age         # Since the first detection.
builtin_interfaces/Duration unseen_for  # Since the last detection.
bool seen                               # False when the position is only predicted.
string[] detectors                      # Those whose latest message saw this person; at most 8.
