"""Runs in which things break, to see whether the guard holds."""
