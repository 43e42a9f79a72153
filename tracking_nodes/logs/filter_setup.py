"""What a pose filter ran with. It publishes this once, so that its bag replays with no other file."""

import json
from dataclasses import dataclass, field
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.logs.tables import Positions

SETUP_TOPIC = "filter_setup"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class FilterSetup:
    """The beacon map, the listeners' places on the robot, and the settings that differ from their defaults."""

    beacons: Positions = field(default_factory=dict)
    tags: Positions = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)

    def to_text(self) -> str:
        return json.dumps(
            {"version": FORMAT_VERSION, "beacons": self.beacons, "tags": self.tags, "settings": self.settings}
        )

    @classmethod
    def from_text(cls, text: str) -> "FilterSetup":
        try:
            content = json.loads(text)
            if content["version"] == FORMAT_VERSION:
                return cls(_positions(content["beacons"]), _positions(content["tags"]), dict(content["settings"]))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            pass
        raise InputError(f"the recorded '{SETUP_TOPIC}' is not of version {FORMAT_VERSION}; upgrade this package")


def _positions(content: dict[str, Any]) -> Positions:
    return {name: (float(x), float(y), float(z)) for name, (x, y, z) in content.items()}
