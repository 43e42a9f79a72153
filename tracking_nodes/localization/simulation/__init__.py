"""Simulated Cricket listeners."""
