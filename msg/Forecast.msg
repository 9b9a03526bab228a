# Where one person will be.
uint64 id
string uuid
geometry_msgs/Point[] positions         # One for each of the times.
float64[] covariances                   # Of x and y, row by row: four numbers for each of the times.
float64 closest_distance                # In m, from base_frame, if that keeps its velocity.
float64 closest_time                    # In s after the stamp; 0 for someone who is moving away.
