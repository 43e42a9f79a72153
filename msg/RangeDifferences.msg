# One or more differences measured at header.stamp. Those that name the same beacon share its error.
std_msgs/Header header
RangeDifference[] differences
