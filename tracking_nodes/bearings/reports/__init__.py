"""Scores, plots and replays."""
