# Where one Wi-Fi scan puts a phone, in header.frame_id at the scan's stamp.
std_msgs/Header header
float64 x              # m
float64 y              # m
int32 floor
float64[4] covariance  # row-major, over (x, y): the scatter of the nearest fingerprints

# The scan's log-likelihood on a grid, row by row from the node of least x and y; may be empty.
float64 origin_x       # m
float64 origin_y       # m
float64 spacing        # m
uint32 columns
float32[] log_likelihood
