"""Scores, plots and plans of bearings-only tracking."""
