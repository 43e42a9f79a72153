# Where something is and how it moves, in header.frame_id at header.stamp. Every estimator publishes this.
std_msgs/Header header
string source           # the estimator's name
float64 x               # m
float64 y               # m
float64 vx              # m/s
float64 vy              # m/s
float64[16] covariance  # row-major, over (x, y, vx, vy)
