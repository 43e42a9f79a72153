"""Bearings, with or without a range, to known landmarks: their events, and the pose that they give."""
