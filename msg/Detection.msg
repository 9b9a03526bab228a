# One possible person, as a detector found them.
geometry_msgs/Point position
float64[<=1] score        # The detector's confidence, if it gives one.
float64[<=9] covariance   # Of the position, row by row; or empty, for the configured noise.
string name               # Who it is, if known.
float32[] appearance      # A unit vector that describes their looks, or empty.
