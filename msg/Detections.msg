# One snapshot of a sensor network, taken at header.stamp. The lists run in parallel.
std_msgs/Header header
string[] sensors  # those that answered; one that is left out tells nothing
bool[] detected   # false is evidence too: the sensor listened and found no target
