"""Seeded robots, sensors and faults."""
