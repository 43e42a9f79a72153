"""Evaluates bearings-only tracking by Pioneers."""

from tracking_nodes.analysis.bearings.runs import illustrate, score

__all__ = ["illustrate", "score"]
