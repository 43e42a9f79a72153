# A landmark or a teammate, as a camera or a radio with angle of arrival sees it. What was not measured is NaN.
string target    # as in the beacon map, or the teammate's name
string tag       # the sensor, as in `tags`; may be empty
float64 range    # m
float64 bearing  # rad, counter-clockwise from the robot's heading
