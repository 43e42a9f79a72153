# One or more ranges measured at header.stamp.
std_msgs/Header header
BeaconRange[] ranges
