"""Tracking with a network of sensors that mostly sleep, and choosing which of them to wake."""
