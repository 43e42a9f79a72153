"""Gazebo Harmonic: its installation, the world of a run, and the two ways to step it."""
