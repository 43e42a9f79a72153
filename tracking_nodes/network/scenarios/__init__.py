"""Scenario builders; see `runtime.builder`."""
