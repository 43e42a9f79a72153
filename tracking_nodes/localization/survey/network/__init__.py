"""A survey from ranges whose other end is an anchor or a known place, so that no path has to be estimated."""
