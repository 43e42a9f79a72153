"""Settings of a team."""

from dataclasses import dataclass

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import Settings, setting

MOST_ROBOTS = 64


@dataclass(frozen=True)
class TeamSettings(Settings):
    teammates: tuple[str, ...] = setting((), "", "the robots that localize together, by their namespaces or folders")
    report_period: float = setting(0.2, "s", "between a robot's reports to its teammates", low=0.02, high=1)

    def team(self, own: str = "") -> list[str]:
        """The names, each once, with this robot's."""
        names = list(dict.fromkeys(filter(None, (name.strip("/ ") for name in (*self.teammates, own)))))
        if len(names) > MOST_ROBOTS:
            raise InputError(f"the team has {len(names)} robots; name at most {MOST_ROBOTS} in teammates")
        return names
