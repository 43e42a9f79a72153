# One or more sightings made at header.stamp.
std_msgs/Header header
Sighting[] sightings
