"""Settings that differ between the robots of a team's log, such as where each starts."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.settings import Settings, setting


@dataclass(frozen=True)
class PerRobotSettings(Settings):
    per_robot: str = setting(
        "", "", "each robot's own settings, as JSON; `ROBOT.NAME:=VALUE` and a parameter file's sections fill it in"
    )

    def values_of(self, robot: str, team: Collection[str]) -> dict[str, Any]:
        """`team` is empty for a robot that is replayed alone."""
        try:
            own = {name: dict(values) for name, values in json.loads(self.per_robot or "{}").items()}
        except (ValueError, TypeError, AttributeError):
            raise InputError("cannot read per_robot; give ROBOT.NAME:=VALUE instead") from None
        if team and own and own.keys().isdisjoint(team):
            raise unknown("robot", next(iter(own)), team)
        if own and not team and robot not in own:
            raise InputError(f"the settings differ between {', '.join(own)}; choose one with robot:=")
        return own.get(robot, {})

    def robots_outside(self, team: Collection[str]) -> list[str]:
        return sorted(json.loads(self.per_robot or "{}").keys() - set(team))
