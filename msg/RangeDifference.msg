# A time difference of arrival (TDoA), as a length: one listener's distance to `beacon`, less that to `reference`.
string beacon       # as in the beacon map
string reference    # likewise
string tag          # the listener; empty for a robot's only one
float64 difference  # m
