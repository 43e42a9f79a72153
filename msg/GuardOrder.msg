# Stops or releases guards. The sender repeats it until each guard's GuardStatus lists its id.
std_msgs/Header header
string id       # unique; a guard obeys each id once
string robot    # a guard's namespace, without the leading slash; empty for all
bool stop       # false releases
string[] holds  # what a release lifts, from GuardStatus.hold, so that a late one cannot undo a newer stop
