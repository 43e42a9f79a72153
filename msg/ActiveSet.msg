# Who is to sense from now on; all others sleep. header.stamp is that of the estimate behind the choice.
std_msgs/Header header
string[] sensors
string head  # the complex sensor that holds the track
