# One measurement of one sensor, with the pose that it believes it had, in header.frame_id at header.stamp.
std_msgs/Header header
string sensor           # the sensor's name
float64 x               # m
float64 y               # m
float64 yaw             # rad
float64 bearing         # rad, counter-clockwise from the sensor's heading
float64 sigma           # rad, of the bearing; 0 leaves it to the tracker's setting
float64 position_sigma  # m, of x and y; 0 if they are exact
float64 yaw_sigma       # rad; 0 if the heading is exact
bool missed             # the sensor looked and saw nothing, so `bearing` has no meaning
