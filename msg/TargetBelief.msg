# A target's whole distribution as weighted samples, in header.frame_id at header.stamp.
std_msgs/Header header
float64 presence   # probability that there is a target; the samples assume that there is
float64[] states   # x, y (m), vx, vy (m/s) of each sample in turn
float64[] weights  # one for each sample
string[] doubted   # sensors that may be dead or stuck
float64[] doubts   # for each of those, the probability that it is
