"""Which cells of a header row give a wanted column: by its aliases, with a unit, or as several that make one."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from transforms3d.quaternions import qconjugate, qmult

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.files.aliases import COLUMN_ALIASES
from tracking_nodes.files.columns import NUMBER, TIME, Column, squash
from tracking_nodes.files.naming import index_of, likeness, reference_to, renamed, without_unit

_BRACKETED = re.compile(r"(.*?)[(\[{](.*)[)\]}]\W*")
_FLATTENED = re.compile(r"_?(pose|twist|header|transform)_", re.IGNORECASE)
_NO_POSITION = re.compile(r"vel|lin|ang|ori|rot|quat|acc|twist|cov|gyr|mag|force|sigma|std|err", re.IGNORECASE)
_NO_READING = re.compile(r"sigma|std|err|cov|var(?![a-z])|variance|qual|status|count", re.IGNORECASE)
_DERIVED = re.compile(r"smooth|filt|mean|avg|averag|(?<![a-z])est|pred", re.IGNORECASE)
_HINTS = {
    "time": ("clock", "epoch", "elapsed", "datetime", "millis", "micros", "ts", "ms", "ns"),
    "beacon": ("mac", "address", "addr", "remote", "node", "device", "source", "station"),
    "range": ("ranges", "distances", "d", "r", "value"),
}
"""Words that are too vague to be read by, but good enough to propose."""
_FRACTIONS = [unit for unit, per_second in TIME.units.items() if per_second > 1]
_LONGEST_CELL = 200


@dataclass(frozen=True)
class Match:
    """Where a column is, and the unit that its header states, if any. One of several `parts` is their `join`."""

    index: int
    unit: str = ""
    parts: tuple["Match", ...] = ()
    join: Callable[..., Array] | None = None

    def leaves(self) -> list["Match"]:
        return [leaf for part in self.parts for leaf in part.leaves()] or [self]

    def values(self, cells: Mapping[int, Array], column: Column) -> Array:
        """In SI units."""
        if self.join:
            return self.join(*(part.values(cells, column) for part in self.parts))
        unit = column.units and (self.unit or column.unit)
        return cells[self.index] / column.units[unit] if unit else cells[self.index]


def _joined(join: Callable[..., Array], *parts: Match) -> Match:
    return Match(parts[0].index, parts[0].unit, parts, join)


def _sum_of_seconds(whole: Array, fraction: Array) -> Array:
    """Seconds and nanoseconds are two parts of one time, unless either is the whole time by itself."""
    if 2 * np.sum(whole % 1 > 0) >= len(whole):
        return whole
    times = np.where((fraction >= 0) & (fraction <= 1), whole + fraction, np.nan)
    return np.where((fraction >= 1) & (np.abs(fraction - whole) < 1), fraction, times)


def _stamp_or_arrival(stamp: Array, arrival: Array) -> Array:
    """A simulator's first stamp is a true zero; more zeros are a sender's that left the stamp empty."""
    return np.where(stamp == 0, arrival, stamp) if (stamp == 0).sum() > 1 else stamp


def _yaw(w: Array, z: Array, x: Array | float = 0.0, y: Array | float = 0.0) -> Array:
    """The heading of the rotated x axis; NaN for the zero quaternion, which is no rotation."""
    turn = np.array(np.broadcast_arrays(w, x, y, z))
    _, ahead, left, _ = qmult(qmult(turn, (0, 1, 0, 0)), qconjugate(turn.T).T)
    return np.where(turn.any(axis=0), np.arctan2(left, ahead), np.nan)


def _endings(cell: str) -> Iterator[str]:
    """The ends of a message field's path, but not the bare `x` of `twist.linear.x`."""
    parts = re.split(r"[./_]" if _FLATTENED.match(cell) else r"[./]", cell)
    for start in range(1, len(parts)):
        ending = squash("".join(parts[start:]))
        if len(ending) > 1 or not _NO_POSITION.search(" ".join(parts[max(0, start - 2) : start])):
            yield ending


class Header:
    """One line's cells, as candidates for the wanted columns, and the row of `units` that may stand below them.

    `titles` are the cells as written, and `cells` have the names that the user has given to some, in `named`.
    """

    def __init__(self, cells: Sequence[str], units: Sequence[str] = (), named: Mapping[str, str] | None = None) -> None:
        self.titles, self.named = [cell.strip() for cell in cells], named or {}
        self.cells = renamed(self.titles, self.named)
        self.absent = [each for each in self.named.values() if index_of(each, self.titles) is None]
        self._time_is_named = any(without_unit(name)[0] == "time" for name in self.named)
        self._units_below = dict(enumerate(map(squash, units)))
        self._is_rostopic = any(cell.lower().startswith("field.") for cell in self.titles)
        self._whole: dict[str, list[Match]] = defaultdict(list)
        self._ends: dict[str, list[Match]] = defaultdict(list)
        for index, cell in enumerate(self.cells):
            self._whole[squash(cell)].append(Match(index))
            name, unit = cell[:_LONGEST_CELL], ""
            if bracketed := _BRACKETED.fullmatch(name):
                name, unit = bracketed[1], squash(bracketed[2])
                self._whole[squash(name)].append(Match(index, unit))
            for ending in _endings(name):
                self._ends[ending].append(Match(index, unit))

    def candidates(self, name: str, column: Column) -> list[Match]:
        """What fits best; more than one is an ambiguity."""
        found = self._named(name, column)
        if name == "time" and not self._time_is_named and len(stamps := self._named("header stamp", TIME)) == 1:
            return [_joined(_stamp_or_arrival, *stamps, *found)] if len(found) == 1 and found != stamps else stamps
        if name == "yaw" and not found:
            w, z, x, y = (self._named(f"q{axis}", NUMBER) for axis in "wzxy")
            if len(w) == len(z) == 1 and len(x) == len(y) <= 1:
                return [_joined(_yaw, *w, *z, *x, *y)]
        return found

    def find(self, name: str, column: Column) -> Match | None:
        found = self.candidates(name, column)
        if len(found) > 1:
            both = " and ".join(repr(self.cells[each.index]) for each in found[:2])
            raise HeaderError(f"the columns {both} both give '{name}'; remove or rename one", self)
        for leaf in found[0].leaves() if found and column.units else ():
            if leaf.unit and leaf.unit not in column.units:
                shortest = {per_si: each for each, per_si in reversed(list(column.units.items()))}
                known = ", ".join(each for each in column.units if each in shortest.values())
                cell = self.cells[leaf.index]
                raise InputError(f"the column {cell!r} has no known unit of {column.kind}; use one of {known}")
        return found[0] if found else None

    def guesses(self, wanted: Mapping[str, Column]) -> dict[str, str]:
        """For each wanted column that has no one cell, the header that is most like it, if any is."""
        found = {name: self.candidates(name, column) for name, column in wanted.items()}
        taken = {leaf.index for each in found.values() if len(each) == 1 for leaf in each[0].leaves()}
        guesses = {}
        for name in (name for name, each in found.items() if len(each) != 1):
            known = [name, *(each for each in _aliases(name, wanted[name]) if len(each) > 1), *_HINTS.get(name, ())]
            unlike = _NO_POSITION if name in ("x", "y", "z") else _NO_READING
            ranks = {
                index: (not _DERIVED.search(title), likeness(title, known), -index)
                for index, title in enumerate(self.titles)
                if index not in taken and likeness(title, known) and not unlike.search(title)
            }
            if indices := [each.index for each in found[name]] or sorted(ranks, key=ranks.__getitem__, reverse=True):
                taken.add(indices[0])
                guesses[name] = reference_to(indices[0], self.titles)
        return guesses

    def _named(self, name: str, column: Column) -> list[Match]:
        """The cells under the first name that any has, and of those the ones without a unit if there are such."""
        names = [squash(each) for each in (name, *_aliases(name, column))]
        for spellings in (self._whole, self._ends):
            for wanted in names:
                if found := _spelled(spellings, wanted, column):
                    best = [each for each in found if not each.unit] or found
                    best = [self._with_unit(each, column) for each in best]
                    return self._with_fraction(best, found) if column.kind == "time" else best
        return []

    def _with_unit(self, match: Match, column: Column) -> Match:
        usual = "ns" if self._is_rostopic and column.kind == "time" else ""
        return replace(match, unit=match.unit or self._units_below.get(match.index) or usual)

    def _with_fraction(self, best: list[Match], alike: list[Match]) -> list[Match]:
        """`stamp_sec` with `stamp_nanosec`, or `sec` with `nsec`."""
        seconds = [each for each in best if TIME.units.get(each.unit or "s") == 1]
        fractions = [each for each in alike if each.unit in _FRACTIONS]
        fractions += [Match(each.index, unit) for unit in _FRACTIONS for each in self._whole.get(unit, ())]
        return [_joined(_sum_of_seconds, *seconds, *fractions)] if len(seconds) == len(fractions) == 1 else best


class HeaderError(InputError):
    """A header lacks a column, or has it twice. Without a `header`, the file's rows have none above them."""

    def __init__(self, message: str, header: Header | None = None) -> None:
        super().__init__(message)
        self.header = header


def _aliases(name: str, column: Column) -> tuple[str, ...]:
    return *column.aliases, *COLUMN_ALIASES.get(name, ())


def _spelled(spellings: Mapping[str, list[Match]], wanted: str, column: Column) -> list[Match]:
    """The cells that have this name alone, or with a unit after it."""
    if len(spellings) < len(column.units) and not any(each.startswith(wanted) for each in spellings):
        return []
    found = {each.index: each for each in reversed(spellings.get(wanted, []))}
    for unit in column.units:
        for each in (*spellings.get(wanted + unit, ()), *spellings.get(f"{wanted}in{unit}", ())):
            found[each.index] = Match(each.index, unit)
    return [found[index] for index in sorted(found)]
