# A Pioneer's switches, as its controller reports them.
std_msgs/Header header
bool motors_enabled
bool emergency_stop  # the button on the robot
bool left_stalled
bool right_stalled
uint8 front_bumpers  # one bit a switch, the first the lowest; 0 is no contact
uint8 rear_bumpers
