"""The setting `names`, by which a user says which file or column is which, and the refusals that propose it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from tracking_nodes.core.errors import InputError
from tracking_nodes.files.columns import squash

R = TypeVar("R")

PLACEHOLDER = "COLUMN"
"""Stands in a proposal where nothing suggests a column."""
_EXAMPLE = "names:=ranges=uwb_3.csv,ranges.beacon=mac,ranges.range_cm=raw"
_MOST_PROPOSALS = 12
_UNIT = re.compile(
    r"(?:[(\[]([^(\[]*)[)\]]|(?:[_ ]|(?<=[a-z])(?=[A-Z]))((?i:(?:[mcd]?m|ft|deg|rad)(?:_?s)?|[mun]?s|sec)))\W*$"
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_NUMBERED = re.compile(r"#([1-9]\d{0,3})")


@dataclass(frozen=True)
class Names:
    """Under `TABLE` a file, and under `TABLE.COLUMN` a header. A table is called like its usual file, less `.csv`."""

    entries: tuple[tuple[str, str], ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Names":
        entries = {}
        for part in filter(None, map(str.strip, text.split(","))):
            key, _, value = map(str.strip, part.partition("="))
            table, dot, column = key.replace(".csv", "", 1).partition(".")
            key = table.lower() + dot + column
            if not (table and value) or (dot and not column) or key in entries:
                raise InputError(
                    f"cannot read {part!r} in names; give each TABLE=FILE or TABLE.COLUMN=HEADER once: {_EXAMPLE}"
                )
            if value == PLACEHOLDER:
                raise InputError(
                    f"names has {part}; replace {PLACEHOLDER} with the header of that column, or with #1, #2, …"
                )
            entries[key] = value
        return cls(tuple(entries.items()))

    def __str__(self) -> str:
        return "names:=" + ",".join(f"{key}={value}" for key, value in self.entries)

    def tables(self) -> set[str]:
        return {key.partition(".")[0] for key, _ in self.entries}

    def file(self, table: str) -> str:
        return dict(self.entries).get(table, "")

    def columns(self, table: str) -> dict[str, str]:
        return {key.partition(".")[2]: value for key, value in self.entries if key.startswith(f"{table}.")}

    def plus(self, entries: Mapping[str, str]) -> "Names":
        """A header that is named anew loses its earlier name."""
        taken = {(key.partition(".")[0], squash(value)) for key, value in entries.items() if "." in key}
        kept = {key: value for key, value in self.entries if (key.partition(".")[0], squash(value)) not in taken}
        return Names(tuple((kept | dict(entries)).items()))


class Unnamed(InputError):
    """A refusal that these `entries` of `names` may mend."""

    def __init__(self, message: str, entries: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.entries = dict(entries or {})


def proposing(read: Callable[[Names], R], names: Names) -> R:
    """What `read` gives. Where it refuses for want of a name, the error proposes all that the whole log needs.

    A proposal is tried only to find the next one: a guess is never used unless the user gives it.
    """
    try:
        return read(names)
    except Unnamed as refusal:
        first, entries, proposal = refusal, refusal.entries, names
    for _ in range(_MOST_PROPOSALS):
        if (grown := proposal.plus(entries)) == proposal:
            break
        proposal = grown
        if PLACEHOLDER in entries.values():
            break
        try:
            read(proposal)
            break
        except InputError as problem:
            entries = problem.entries if isinstance(problem, Unnamed) else {}
    if proposal == names:
        raise first
    how = (
        f"put a header for each {PLACEHOLDER} in"
        if PLACEHOLDER in dict(proposal.entries).values()
        else "check and give"
    )
    raise InputError(f"{first}. To read the files as they are, {how} {proposal}") from None


def pasteable(title: str) -> str:
    """A header or a file's name as it can stand in `names`, in a shell, without quotes."""
    return re.sub(r"[^\w./-]+", "_", title.replace("°", "deg")).strip("_")


def reference_to(index: int, titles: Sequence[str]) -> str:
    """How `names` can point at this column: by its header if that is unique, and else by its number."""
    title = pasteable(titles[index])
    unique = title not in ("", PLACEHOLDER) and [squash(each) for each in titles].count(squash(title)) == 1
    return title if unique else f"#{index + 1}"


def index_of(reference: str, titles: Sequence[str]) -> int | None:
    if number := column_number(reference):
        return number - 1 if number <= len(titles) else None
    if reference in titles:
        return titles.index(reference)
    return next((index for index, title in enumerate(titles) if squash(title) == squash(reference)), None)


def column_number(reference: str) -> int:
    """From 1, of `#3`; 0 for a header."""
    return int(found[1]) if (found := _NUMBERED.fullmatch(reference)) else 0


def without_unit(title: str) -> tuple[str, str]:
    """A header's name, and the unit that ends it."""
    found = _UNIT.search(title)
    return (title[: found.start()], found[1] or found[2] or "") if found and found.start() else (title, "")


def renamed(titles: Sequence[str], columns: Mapping[str, str]) -> list[str]:
    """The named headers get their new names, and keep their units. Another column of such a name steps aside."""
    if not columns:
        return list(titles)
    given = {squash(without_unit(name)[0]) for name in columns}
    cells = [f"other {title}" if squash(without_unit(title)[0]) in given else title for title in titles]
    for name, reference in columns.items():
        if (index := index_of(reference, titles)) is not None:
            unit = "" if without_unit(name)[1] else without_unit(titles[index])[1]
            cells[index] = f"{name} ({unit})" if unit else name
    return cells


def likeness(title: str, known: Iterable[str]) -> int:
    """The length of the longest of the `known` names that stands in a title as whole words, as `distance` does in
    `raw_distance_cm`; 0 if none does."""
    words = [word.casefold() for word in _WORD.findall(title[:200])]
    runs = {"".join(words[start:end]) for start in range(len(words)) for end in range(start + 1, start + 4)}
    return max((len(name) for name in map(squash, known) if name in runs), default=0)
