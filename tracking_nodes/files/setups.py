"""An estimator's settings and maps. It publishes them once, so that its bag replays with no other file."""

import json
from dataclasses import dataclass, field
from typing import Any

from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import Settings, declarations
from tracking_nodes.files.tables import Positions

SETUP_DESCRIPTION = "what the node runs with, as JSON, for `tracking replay`"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Setup:
    """The settings that differ from their defaults and, of a pose filter, its beacon map and listeners."""

    settings: dict[str, Any] = field(default_factory=dict)
    beacons: Positions = field(default_factory=dict)
    tags: Positions = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Settings, beacons: Positions | None = None, tags: Positions | None = None) -> "Setup":
        """Paths are left out, since they mean nothing on another computer."""
        values = {name: value for name, value in settings.changed().items() if not declarations(settings)[name].path}
        return cls(values, beacons or {}, tags or {})

    def to_text(self) -> str:
        return json.dumps({"version": FORMAT_VERSION, **vars(self)})

    @classmethod
    def from_text(cls, text: str, health: Health) -> "Setup":
        """An empty setup, with a warning, if the text cannot be read."""
        try:
            content = json.loads(text)
            if content["version"] == FORMAT_VERSION:
                return cls(dict(content["settings"]), _positions(content["beacons"]), _positions(content["tags"]))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            pass
        health.warn(
            "setup", f"the recorded setup is not of version {FORMAT_VERSION}, so it is ignored; upgrade this package"
        )
        return cls()


def _positions(content: dict[str, Any]) -> Positions:
    return {name: (float(x), float(y), float(z)) for name, (x, y, z) in content.items()}
