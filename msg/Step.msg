# One step of a person, stamped when it was detected. A length of zero, once a second, says that they stand.
std_msgs/Header header
float64 length   # m
float64 heading  # rad, counter-clockwise from the x axis of header.frame_id; NaN if no sensor gives one
float64 compass  # rad, counter-clockwise from magnetic east; NaN without a magnetometer
bool aligned     # heading is the way of walking; if false, it is off by an unknown but steady angle
