"""Evaluates bearings-only tracking by point sensors."""

from tracking_nodes.analysis.bearings.runs import illustrate, score

__all__ = ["illustrate", "score"]
