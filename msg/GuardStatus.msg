# What a guard is doing: twice a second, at each change, and in answer to each GuardOrder.
std_msgs/Header header
string robot     # the guard's namespace, without the leading slash; "/" if it has none
string state     # as on guard_state
string hold      # names the stop that holds the robot; empty if none does
string refusal   # why that stop cannot be lifted now; empty if it can
bool manual      # a person has taken over from the behaviour
string[] obeyed  # the ids of the last orders that it obeyed
string[] team    # the other robots that should have a guard
