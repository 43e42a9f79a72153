# Where the sensors of a network stand, in header.frame_id. The lists run in parallel.
std_msgs/Header header
string[] sensors   # each id once
float64[] x        # m
float64[] y        # m
bool[] is_complex  # it can hold the track; empty if all can
