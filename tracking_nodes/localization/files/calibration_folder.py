"""The folder that `tracking calibrate` writes: `beacons.csv`, `params.yaml`, and `tags.csv` if the log had tags."""

from collections.abc import Collection
from pathlib import Path
from typing import TypeVar

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import declarations
from tracking_nodes.files.yaml_files import read_parameters
from tracking_nodes.localization.settings import CalibratedSettings, FilterSettings

BEACONS, TAGS, PARAMETERS = "beacons.csv", "tags.csv", "params.yaml"

S = TypeVar("S", bound=CalibratedSettings)


def with_calibration(settings: S, given: Collection[str] = ()) -> S:
    """With the folder's map and tags, and with its value for each setting that is neither `given` nor changed."""
    if not settings.calibration:
        return settings
    folder = Path(settings.calibration).expanduser()
    if missing := [name for name in (BEACONS, PARAMETERS) if not (folder / name).is_file()]:
        raise InputError(
            f"calibration: {folder} has no {missing[0]}; give the folder that 'tracking calibrate --out' wrote"
        )
    stored, kept = read_parameters(folder / PARAMETERS), {*given, *settings.changed()}
    try:
        FilterSettings().updated(stored)
    except InputError as problem:
        raise InputError(f"{folder / PARAMETERS}: {problem}") from None
    values = {name: value for name, value in stored.items() if name in declarations(settings) and name not in kept}
    places = {name.removesuffix(".csv"): str(folder / name) for name in (BEACONS, TAGS) if (folder / name).is_file()}
    return settings.updated(values | places)
