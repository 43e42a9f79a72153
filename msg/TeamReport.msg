# What a robot tells its team: its odometry at header.stamp, and what it has measured since its last report.
std_msgs/Header header
string robot
float64[5] odometry    # x, y, yaw, speed and turn rate, in the odometry's own frame
float64[3] marker      # m, the point of the robot that teammates measure, in its frame
float64 range_sigma    # m
float64 bearing_sigma  # rad
TeamObservation[] observations
bool located           # whether the next two fields mean anything
float64[3] pose        # its own estimate of x, y and yaw, in header.frame_id
float64[9] covariance  # row-major
