"""The set-up as a hypothesis: explanations compete for the ranges of a drive, and the best one corrects it."""
