"""The beacon map of the nodes that use ranges."""

from pathlib import Path

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.names import resolve_name
from tracking_nodes.files.tables import Positions, read_positions
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.settings import RangingSettings


def read_places(settings: RangingSettings, health: Health | None = None) -> tuple[Positions, Positions]:
    """The beacons and the listeners."""
    if not settings.beacons:
        raise InputError("there is no beacon map; set beacons to a CSV file with the columns beacon,x,y,z")
    tags = read_positions(Path(settings.tags), "tag", health) if settings.tags else {}
    return read_positions(Path(settings.beacons), "beacon", health), tags


def beacon_map_of(beacons: Positions, tags: Positions) -> BeaconMap:
    return BeaconMap(beacons, tags, resolve_name)
