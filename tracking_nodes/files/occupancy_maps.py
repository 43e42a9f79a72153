"""Occupancy maps as Nav2's map server reads them: a YAML file that names an image."""

import base64
import io
import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError, resembles, unknown
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.occupancy import UNKNOWN, MapSettings, OccupancyMap, check_size, classify
from tracking_nodes.core.records import MAP_FRAME
from tracking_nodes.core.room import Room
from tracking_nodes.core.settings import Settings, declarations, setting
from tracking_nodes.files.yaml_files import read_yaml

_REQUIRED = ("image", "resolution", "origin")
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp", ".pbm", ".ppm", ".jpg", ".jpeg")
_GREYS = np.array([254, 205, 0], np.uint8)
"""Of a free, an unknown and an occupied cell, as map savers write them."""
_NO_MAP = "no map"


@dataclass(frozen=True)
class _Metadata(Settings):
    image: str = setting("", "", "relative to the YAML file")
    resolution: float = setting(0.05, "m", "a cell's side")
    origin: tuple[float, ...] = setting((0.0, 0.0, 0.0), "m, m, rad", "the pose of the image's lower left corner")
    negate: bool = setting(False, "", "white is occupied")
    occupied_thresh: float = setting(0.65, "", "a likelier cell is occupied", low=0, high=1)
    free_thresh: float = setting(0.196, "", "a less likely cell is free", low=0, high=1)
    mode: str = setting("trinary", "", "`raw` takes a pixel's value as percent", choices=("trinary", "scale", "raw"))

    def check(self) -> None:
        if len(self.origin) != 3:
            raise InputError(f"origin is {list(self.origin)}; write it as [x, y, yaw]")
        if self.free_thresh > self.occupied_thresh:
            raise InputError("free_thresh is above occupied_thresh; exchange them")


def read_map(path: Path) -> OccupancyMap:
    """Nodes in one process share a map for as long as its files stay the same."""
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError(f"{path} is only a map's image; give the YAML file that names it, such as {path.stem}.yaml")
    content, declared = read_yaml(path), declarations(_Metadata())
    try:
        for key in content:
            if key not in declared and resembles(str(key), set(declared) - set(content)):
                raise unknown("key", key, declared)
        if missing := [key for key in _REQUIRED if content.get(key) in (None, "")]:
            raise InputError(f"it has no {missing[0]}; an occupancy map needs {', '.join(_REQUIRED)}")
        metadata = _Metadata().updated({key: value for key, value in content.items() if key in declared})
    except InputError as problem:
        raise InputError(f"{path}: {problem}") from None
    image = path.parent / Path(metadata.image).expanduser()
    try:
        status = image.stat()
    except (OSError, ValueError):
        raise InputError(f"{path} names the image {image}, which is not there; correct its line 'image:'") from None
    return _load(str(path), metadata, image.resolve(), (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=2)
def _load(name: str, metadata: _Metadata, image: Path, version: tuple[int, int]) -> OccupancyMap:
    sums, white, opaque = _pixels(image)
    shades = np.arange(white + 1) / white
    if metadata.mode == "raw":
        occupancy = np.where((percent := np.round(shades * 255)) <= 100, percent / 100, np.nan)
    else:
        occupancy = shades if metadata.negate else 1 - shades
    cells = classify(occupancy, metadata.free_thresh, metadata.occupied_thresh)[sums]
    if opaque is not None and metadata.mode != "raw":
        cells[~opaque] = UNKNOWN
    x, y, yaw = metadata.origin
    return OccupancyMap(cells[::-1], metadata.resolution, (x, y, yaw)).checked(name)


def _pixels(path: Path) -> tuple[Array, int, Array | None]:
    """The sum of each pixel's colours, the sum of white, and which pixels are opaque if any may not be."""
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path) as image:
                check_size(str(path), *image.size)
                if image.mode.startswith("I"):
                    return np.asarray(image).clip(0, 65535), 65535, None
                if image.mode in ("1", "L") and "transparency" not in image.info:
                    return np.asarray(image.convert("L")), 255, None
                colours = np.asarray(image.convert("RGBA"))
                return colours[..., :3].sum(axis=-1, dtype=np.uint16), 3 * 255, colours[..., 3] == 255
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path} has far more cells than the limit; crop or coarsen it") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"cannot read {path} as an image ({error}); save the map again, as PGM or PNG") from None


def pack_map(path: Path) -> dict[str, Any]:
    """A map with its image, as plain values for JSON."""
    from PIL import Image

    occupancy, image = read_map(path), io.BytesIO()
    Image.fromarray(_GREYS[occupancy.cells[::-1]]).save(image, "PNG")
    png = base64.b64encode(image.getvalue()).decode()
    return {"resolution": occupancy.resolution, "origin": occupancy.origin, "png": png}


def unpack_map(packed: dict[str, Any], path: Path) -> str:
    """Write what `pack_map` gave to a YAML file, with its image beside it."""
    path.with_suffix(".png").write_bytes(base64.b64decode(packed["png"]))
    keys = {"image": path.with_suffix(".png").name, "resolution": packed["resolution"], "origin": packed["origin"]}
    path.write_text(json.dumps(keys))
    return str(path)


def map_of(settings: MapSettings) -> OccupancyMap | None:
    return read_map(Path(settings.map)) if settings.map else None


def read_room(settings: RoomSettings) -> Room:
    return Room(settings, map_of(settings))


def listen_for_map(node: Component[Any], on_map: Callable[[OccupancyMap], object]) -> None:
    """Hand on each usable map from the node's `map_topic`, if it has one. Call this in the node's `__init__`."""
    topic, frame = node.settings.map_topic, getattr(node.settings, "map_frame", MAP_FRAME)
    if not topic:
        return

    def check(heard: OccupancyMap) -> OccupancyMap | InputError:
        try:
            if heard.frame.lstrip("/") not in ("", frame):
                raise InputError(f"the map on '{topic}' is in the frame '{heard.frame}'; set map_frame to that")
            occupancy = heard.checked(f"the map on '{topic}'")
            _ = occupancy.bounds  # slow for a building, so not left to the node's own thread
        except InputError as problem:
            return problem
        return occupancy

    def take(result: OccupancyMap | InputError) -> None:
        if isinstance(result, InputError):
            node.health.warn(_NO_MAP, str(result))
        else:
            node.health.clear(_NO_MAP)
            on_map(result)

    def on_message(heard: OccupancyMap) -> None:
        node.in_background(lambda: check(heard), take)

    node.input(topic, OccupancyMap, "the walls", on_message, latched=True, topic_setting="map_topic")


class KnownRoom:
    """A node's `room`, from its `RoomSettings` and then from `map_topic`. `problem` says why it is not yet known."""

    def __init__(self, node: Component[Any], on_change: Callable[[Room], object] = lambda room: None) -> None:
        self._settings, self._on_change = node.settings, on_change
        self.room = read_room(node.settings)
        listen_for_map(node, self._on_map)

    @property
    def problem(self) -> str:
        topic = self._settings.map_topic
        return f"no usable map on '{topic}' yet" if topic and self.room.map is None else ""

    def _on_map(self, occupancy: OccupancyMap) -> None:
        self.room = Room(self._settings, occupancy)
        self._on_change(self.room)
