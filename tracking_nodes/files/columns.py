"""What a table's column holds, and how its header names it and its unit."""

import dataclasses
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tracking_nodes.core.errors import InputError

_BRACKETED = re.compile(r"(.*?)[(\[{](.*)[)\]}]\W*")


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
        """The same kind, found under these headers too. The earlier name wins where a file has several."""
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
        (f"ms msec millis {_seconds('milli')}", 1e3),
        (f"us usec micros {_seconds('micro')}", 1e6),
        (f"ns nsec nanos {_seconds('nano')}", 1e9),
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


@dataclass(frozen=True)
class Match:
    """Where a column is, and the unit that its header states, if any."""

    index: int
    unit: str = ""


def squash(text: str) -> str:
    """Text without case, spaces and punctuation: `Speed (m/s)` and `speed_m_per_s` become the same."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().replace("°", "deg").replace("μ", "u")
    return "".join(word for word in re.findall(r"[^\W_]+", plain) if word != "per")


def is_units_row(cells: Sequence[str]) -> bool:
    """Whether a row holds nothing but units, and dashes where there is none."""
    return bool("".join(cells).strip()) and set(map(squash, cells)) - {""} <= _ALL_UNITS


class Header:
    """One line's cells, as candidates for the wanted columns, and the row of `units` that may stand below them."""

    def __init__(self, cells: Sequence[str], units: Sequence[str] = ()) -> None:
        self._units_below = dict(enumerate(map(squash, units)))
        self.cells = [cell.strip() for cell in cells]
        self._whole = [squash(cell) for cell in self.cells]
        brackets = (_BRACKETED.fullmatch(cell[:200]) for cell in self.cells)
        self._bracketed = [(squash(found[1]), squash(found[2])) if found else None for found in brackets]

    def candidates(self, name: str, column: Column) -> list[Match]:
        """The cells that fit best: under the first name that any has, and without a unit if there are such."""
        for wanted in map(squash, (name, *column.aliases)):
            found = [
                Match(at, unit) for at in range(len(self.cells)) if (unit := self._unit(at, wanted, column)) is not None
            ]
            if found:
                return [each for each in found if not each.unit] or found
        return []

    def find(self, name: str, column: Column) -> Match | None:
        found = self.candidates(name, column)
        if len(found) > 1:
            both = " and ".join(repr(self.cells[each.index]) for each in found[:2])
            raise InputError(f"the columns {both} both give '{name}'; remove or rename one")
        if not found:
            return None
        index, unit = found[0].index, found[0].unit or self._units_below.get(found[0].index, "")
        if unit and column.units and unit not in column.units:
            shortest = {per_si: each for each, per_si in reversed(list(column.units.items()))}
            known = ", ".join(each for each in column.units if each in shortest.values())
            raise InputError(f"the column {self.cells[index]!r} has no known unit of {column.kind}; use one of {known}")
        return Match(index, unit)

    def _unit(self, at: int, wanted: str, column: Column) -> str | None:
        """The unit that a cell states for the wanted name: empty for none, None if it is another column."""
        whole, bracketed = self._whole[at], self._bracketed[at]
        if whole == wanted:
            return ""
        if bracketed and bracketed[0] == wanted:
            return bracketed[1] if bracketed[1] in column.units else bracketed[1].removeprefix("in")
        rest = whole[len(wanted) :] if whole.startswith(wanted) else None
        return next((unit for unit in (rest, rest and rest.removeprefix("in")) if unit in column.units), None)
