"""The smoother: the filter's models over a whole log, so that every estimate uses all of it."""
