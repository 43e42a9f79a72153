# Where each sensor is to be, in header.frame_id, every `period` from header.stamp on.
std_msgs/Header header
float64 period                   # s
string[] sensors
geometry_msgs/Point[] positions  # m; one sensor after another, each with its start and then one point a step
geometry_msgs/Point[] bounds     # m; the predicted bounds on the target's RMSE in x and y after each step
