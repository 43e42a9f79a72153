# How a pursuit stands, by the pursuer's own estimates.
std_msgs/Header header
string law
float64 range   # m, centre to centre
float64 gamma   # cosine between the baseline and its rate of change; -1 is perfect motion camouflage
bool fallback   # the law has no solution now, so classical pursuit steers
bool captured
