"""Bearings, with or without a range, to landmarks and teammates: their messages and their screening."""
