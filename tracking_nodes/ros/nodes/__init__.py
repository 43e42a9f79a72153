"""Nodes that record and show a run."""
