"""The pose filter's topics to and from its teammates."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.sightings.records import Sighting
from tracking_nodes.localization.team.records import TeamReport

if TYPE_CHECKING:
    from tracking_nodes.localization.estimator import PoseEstimator

REPORT_TOPIC = "team_report"


class TeamLink:
    """For a `node` whose settings name teammates."""

    def __init__(self, node: Component[Any]) -> None:
        self._node, self.names = node, node.settings.team(node.namespace)
        self._send = node.output(REPORT_TOPIC, TeamReport, "this robot's odometry and measurements, for its teammates")
        for name in self.names:
            if name != node.namespace:
                topic, hear = f"/{name}/{REPORT_TOPIC}", partial(self._hear, name)
                node.input(topic, TeamReport, "a teammate's", hear, expected=False, topic_setting="teammates")

    def start(self, estimator: "PoseEstimator", frame: str) -> None:
        from tracking_nodes.localization.team.teammate import Teammate

        node = self._node
        if not node.namespace:
            raise InputError("a robot with teammates is known by its namespace, and has none; start it in one")
        self.teammate = Teammate(node.namespace, self.names, node.settings.report_period, estimator, frame)

    def observe(self, time: float | None, sightings: Sequence[Sighting]) -> None:
        if time is not None and sightings:
            self.teammate.observe(time, sightings)

    def improve(self, odometry: Array, alone: Array) -> Array:
        """The estimates to publish for an odometry event, given the pose filter's."""
        if not len(odometry):
            return alone
        estimates, report = self.teammate.step(odometry, alone)
        if report:
            self._send(report)
        return estimates

    def _hear(self, name: str, report: TeamReport) -> None:
        self.teammate.hear(name, report)
