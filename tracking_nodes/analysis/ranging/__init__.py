"""Judging, tuning and surveying a drive among range beacons."""
