# The straight-line distance from one listener to one beacon.
string beacon  # as in the beacon map
string tag     # the listener; empty for a robot's only one
float64 range  # m
