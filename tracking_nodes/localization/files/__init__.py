"""Readers of drives among range beacons."""
