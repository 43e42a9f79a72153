"""Floor plans: a picture with its rectangle in metres, or a floor's folder of the Indoor Location Competition."""

import io
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.files.text import MEGABYTE
from tracking_nodes.files.yaml_files import read_json
from tracking_nodes.phone.area import Plan
from tracking_nodes.phone.grid import Bounds

PICTURE_LIMIT = 20 * MEGABYTE
MOST_PIXELS = 50_000_000
_MASK_SIDE = 1200
_EXIF_ORIENTATION, _JPEG_QUALITY = 0x0112, 95
_NEARLY_WHITE, _HALF_OPAQUE = 230, 128
_INFO, _PICTURE, _SHAPES = "floor_info.json", "floor_image.png", "geojson_map.json"


def plan_beside(recording: Path) -> Path | None:
    """The floor's folder that a trace is in, directly or one folder down."""
    return next((folder for folder in recording.resolve().parents[:2] if (folder / _INFO).is_file()), None)


def read_plan(path: Path, bounds: Bounds | None) -> Plan:
    """Walkable is what is nearly white or transparent in a picture, and what is outside the rooms in GeoJSON."""
    if not path.is_dir():
        if bounds is None:
            raise InputError(f"the scale of {path} is unknown; give its edges in metres as plan_bounds:=X0,Y0,X1,Y1")
        return Plan(bounds, *_picture(path))
    try:
        size = read_json(path / _INFO)["map_info"]
        width, height = float(size["width"]), float(size["height"])
        walkable = _open_floor(read_json(path / _SHAPES)["features"]) if (path / _SHAPES).is_file() else None
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path} is not a floor plan ({error!r}); see docs/phone.md for its files") from None
    if not (0 < width < 1e5 and 0 < height < 1e5):
        raise InputError(f"{path / _INFO} gives a size of {width:g} by {height:g}; write the floor's size in metres")
    picture = _picture(path / _PICTURE)[0] if (path / _PICTURE).is_file() else b""
    return Plan(bounds or (0.0, 0.0, width, height), picture, walkable)


def _picture(path: Path) -> tuple[bytes, Array]:
    if path.stat().st_size > PICTURE_LIMIT:
        raise InputError(f"{path} is past the limit of {PICTURE_LIMIT / MEGABYTE:g} MB; scale it down")
    return read_picture(path.read_bytes(), str(path))


def is_turned(data: bytes) -> bool:
    """Whether a picture's EXIF data says to show it turned or mirrored, as that of a phone's photo does."""
    from PIL import Image

    with suppress(OSError, SyntaxError, Image.DecompressionBombError):
        picture = Image.open(io.BytesIO(data), formats=("PNG", "JPEG"))
        return "exif" in picture.info and picture.getexif().get(_EXIF_ORIENTATION, 1) != 1
    return False


def read_picture(data: bytes, name: str) -> tuple[bytes, Array]:
    """The picture with its pixels upright, so that every reader shows it alike, and its walkable mask."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # the limit here is lower than Pillow's
            picture: Any = Image.open(io.BytesIO(data), formats=("PNG", "JPEG"))
        if picture.width * picture.height > MOST_PIXELS:
            raise Image.DecompressionBombError
        if picture.getexif().get(_EXIF_ORIENTATION, 1) != 1:
            kind, upright = "PNG" if picture.format == "PNG" else "JPEG", io.BytesIO()
            picture = ImageOps.exif_transpose(picture)
            picture.save(upright, kind, quality=_JPEG_QUALITY, exif=b"")
            data = upright.getvalue()
        small = picture.convert("RGBA")
    except Image.DecompressionBombError:
        raise InputError(f"{name} is past the limit of {MOST_PIXELS // 10**6} million pixels; scale it down") from None
    except (OSError, SyntaxError) as error:
        reason = "neither PNG nor JPEG" if isinstance(error, Image.UnidentifiedImageError) else error
        raise InputError(f"cannot use {name} as a plan ({reason}); save it as a smaller PNG or JPEG") from None
    small.thumbnail((_MASK_SIDE, _MASK_SIDE))
    pixels = np.asarray(small)[::-1]
    return data, (pixels[..., :3].min(axis=2) > _NEARLY_WHITE) | (pixels[..., 3] < _HALF_OPAQUE)


def _outlines(feature: dict[str, Any]) -> Iterator[Array]:
    geometry: Any = feature["geometry"] or {"type": ""}
    polygons = {"Polygon": [geometry.get("coordinates")], "MultiPolygon": geometry.get("coordinates")}
    return (np.array(polygon[0], float)[:, :2] for polygon in polygons.get(geometry["type"]) or ())


def _open_floor(features: list[dict[str, Any]]) -> Array:
    """The first feature is the floor's outline, whose bounding box is the plan's rectangle."""
    from PIL import Image, ImageDraw

    corners = np.vstack(list(_outlines(features[0])))
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    if not (np.isfinite(size).all() and size.all()):
        raise ValueError("the floor's outline has no area")
    mask = Image.new("1", (_MASK_SIDE, _MASK_SIDE))
    for number, feature in enumerate(features):
        for outline in _outlines(feature):
            pixels = np.clip(np.nan_to_num((outline - low) / size), -1, 2) * _MASK_SIDE
            ImageDraw.Draw(mask).polygon(pixels.ravel().tolist(), fill=int(number == 0))
    return np.asarray(mask, np.uint8) > 0
