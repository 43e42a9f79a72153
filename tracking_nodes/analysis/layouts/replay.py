"""Judges a log that was played through the live nodes."""

from typing import Any

from tracking_nodes.analysis import motion
from tracking_nodes.analysis.layouts.robots import illustrate
from tracking_nodes.core.recording import Recording
from tracking_nodes.runtime.scenario import Scenario

__all__ = ["illustrate", "score"]


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    robot = scenario.robots[0].name
    summary: dict[str, Any] = {"robot": robot, "estimates": len(recording[f"/{robot}/pose"])}
    for figure, topic in (("rmse_m", "pose"), ("raw_fix_rmse_m", "fix")):
        summary[figure] = motion.rmse(motion.position_errors(recording, f"/{robot}/{topic}", f"/{robot}/truth"))
    return summary
