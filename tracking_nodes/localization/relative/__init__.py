"""A tag as seen from a small cluster of anchors, such as those on a robot: a Gaussian sum in polar coordinates."""
