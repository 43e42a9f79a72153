"""What a table's column holds, and the units that its header may name."""

import dataclasses
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from tracking_nodes.core.geometry import Array


class Table(dict[str, Array]):
    """Columns by name, in SI units and the file's order. `stated` names those whose header gave a unit."""

    stated: frozenset[str] = frozenset()
    origins: Mapping[str, tuple[str, str]] = {}
    """Each column's table in the log, and its header there."""

    def with_unit(self, name: str, unit: str) -> dict[str, str]:
        """The entry of the setting `names` that gives a column its unit."""
        table, header = self.origins.get(name, ("", ""))
        return {f"{table}.{name}_{unit}": header} if table else {}


@dataclass(frozen=True)
class Column:
    """A kind of column. `units` gives how many of each make one SI unit; `unit` holds where the header names none."""

    kind: str
    units: Mapping[str, float] = field(default_factory=dict)
    unit: str = ""
    aliases: tuple[str, ...] = ()

    @property
    def is_text(self) -> bool:
        return self.kind in ("text", "name")

    def also(self, *aliases: str) -> "Column":
        """The same kind, found under these headers too, which go before its name's shared aliases."""
        return dataclasses.replace(self, aliases=(*self.aliases, *aliases))

    def assuming(self, unit: str) -> "Column":
        """The same kind, for a format whose bare header means another unit than SI."""
        return dataclasses.replace(self, unit=squash(unit))


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {name: per_si for names, per_si in groups for name in names.split()}


def _metric(prefix: str) -> str:
    return " ".join(f"{prefix}{word}" for word in ("metre", "metres", "meter", "meters"))


def _seconds(prefix: str) -> str:
    return " ".join(f"{prefix}{word}" for word in ("sec", "secs", "second", "seconds"))


_DEGREES = 180 / math.pi

TEXT = Column("text")
NAME = Column("name")
NUMBER = Column("number")
LENGTH = Column(
    "length",
    _units(
        (f"m {_metric('')}", 1),
        (f"cm {_metric('centi')}", 100),
        (f"mm {_metric('milli')}", 1000),
        ("dm", 10),
        ("km", 0.001),
        ("in inch inches", 1 / 0.0254),
        ("ft foot feet", 1 / 0.3048),
    ),
)
ANGLE = Column("angle", _units(("rad rads radian radians", 1), ("deg degs degree degrees", _DEGREES), ("mrad", 1000)))
TIME = Column(
    "time",
    _units(
        (f"s {_seconds('')}", 1),
        (f"ms msec msecs millis {_seconds('milli')}", 1e3),
        (f"us usec usecs micros {_seconds('micro')}", 1e6),
        (f"ns nsec nsecs nanos {_seconds('nano')}", 1e9),
        ("min minutes", 1 / 60),
    ),
)
SPEED = Column("speed", _units(("ms mps ms1", 1), ("cms cmps cm", 100), ("mms mmps mm", 1000), ("kmh kph", 3.6)))
TURN_RATE = Column("turn rate", _units(("rads radps rads1 rad", 1), ("degs degps dps deg", _DEGREES)))
ACCELERATION = Column("acceleration", _units(("ms2 mps2", 1), ("g", 1 / 9.80665), ("mg", 1000 / 9.80665)))
FLUX_DENSITY = Column("flux density", _units(("t", 1), ("mt", 1e3), ("ut", 1e6), ("nt", 1e9), ("gauss", 1e4)))


_ALL_UNITS = {
    unit for column in (LENGTH, ANGLE, TIME, SPEED, TURN_RATE, ACCELERATION, FLUX_DENSITY) for unit in column.units
}


@lru_cache(maxsize=4096)
def squash(text: str) -> str:
    """Text without case, spaces and punctuation: `Speed (m/s)` and `speed_m_per_s` become the same."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().replace("°", "deg").replace("μ", "u")
    return "".join(word for word in re.findall(r"[^\W_]+", plain) if word != "per")


def is_units_row(cells: Sequence[str]) -> bool:
    """Whether a row holds nothing but units, and dashes where there is none."""
    return bool("".join(cells).strip()) and set(map(squash, cells)) - {""} <= _ALL_UNITS
