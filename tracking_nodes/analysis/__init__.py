"""Metrics, trials, reports and the papers' experiments."""
