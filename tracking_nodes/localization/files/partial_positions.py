"""A beacon map for a survey, which may leave out what is to be found."""

import math
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import LENGTH, NAME
from tracking_nodes.files.tables import Positions, check_new_name, read_positions, read_table
from tracking_nodes.files.text import TextFile

_NAME = {"beacon": NAME.also("beacon id", "beacon name", "beacons", "id", "name", "anchor")}
_AXES = {"x": LENGTH, "y": LENGTH, "z": LENGTH.also("height")}


def read_partial_positions(file: TextFile, health: Health) -> Positions:
    """Like `read_positions`, but what is blank is NaN. Only a map with every x and y has 0 for a missing z."""
    try:
        return read_positions(file, "beacon", health)
    except InputError as problem:
        try:
            table = read_table(file, _NAME, _AXES, ignored="sigma.*", health=health, strict=True)
        except InputError:
            if Path(file.name).suffix.lower() in (".yaml", ".yml", ".json"):
                raise problem from None
            raise
        places = np.column_stack([table.get(axis, np.full(len(table["beacon"]), math.nan)) for axis in _AXES])
        names, blank = table["beacon"].tolist(), np.isnan(places)
        if len(table) == 1 or not blank.any() or np.isinf(places).any():
            raise problem from None
    if half := [name for name, (x, y, _) in zip(names, blank, strict=True) if x != y]:
        raise InputError(f"{file.name}: beacon {half[0]!r} has only one of x and y; give both, or leave both blank")
    positions: Positions = {}
    for name, (x, y, z) in zip(names, places.tolist(), strict=True):
        check_new_name(name, positions, "beacon", file.name)
        positions[name] = x, y, z
    return positions
