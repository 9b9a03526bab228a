# Everyone who is tracked. The arrays all have one entry for each person, in the same order.
std_msgs/Header header

string[] uuids                      # A person's name instead, if a named input gave one.
geometry_msgs/Pose[] poses          # On the ground, facing the direction of travel.
geometry_msgs/Vector3[] velocities  # m/s over the ground, along the axes of the header's frame.
float64[] distances                 # m from the base frame.
float64[] angles                    # rad from the base frame's x axis, anticlockwise.

float64 min_distance                # Of the closest person. Infinite when there is nobody.
float64 min_distance_angle
