"""The words of `--vary` as combinations of settings."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from tracking_nodes.core.errors import InputError

MOST_COMBINATIONS = 1000
_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")
_BEFORE_A_NAME = re.compile(r"\+(?=\s*[A-Za-z_][\w.]*\s*(?:\+|:?=))")
_FORMS = "write NAME=A,B without spaces, such as speed=0.2,0.3; join settings that move together with +"


class Variation(dict[str, str]):
    """One value of each `--vary`, as it is shown. Those that move together are one entry, and apart in `settings`."""

    def __init__(self, groups: Iterable[Mapping[str, str]] = ()) -> None:
        self.settings: dict[str, str] = {}
        for group in groups:
            values = list(group.values())
            self["+".join(group)] = " / ".join(values[:1] if len(set(values)) == 1 else values)
            self.settings |= group


def parse_variations(words: Iterable[str], fixed: Mapping[str, Any]) -> list[Variation]:
    """Every combination of the words, with the last changing fastest. A list is written in brackets.

    A word is `NAME=A,B`, or `NAME+OTHER=A,B` for both at each value, or `NAME=A,B+OTHER=C,D` for pairs of values.
    """
    groups: list[list[dict[str, str]]] = []
    seen = set(fixed)
    for word in words:
        columns = _columns(word)
        for name, _ in columns:
            if name in seen:
                raise InputError(f"{name} is given twice; give all its values in one --vary {name}=A,B")
            seen.add(name)
        if len({len(values) for _, values in columns}) > 1:
            raise InputError(f"--vary {word} moves its settings together; give each the same number of values")
        rows = list(zip(*(values for _, values in columns), strict=True))
        if len(set(rows)) < len(rows):
            raise InputError(f"--vary {word} repeats a value; write decimals with a point, and a list in brackets")
        groups.append([{name: value for (name, _), value in zip(columns, row, strict=True)} for row in rows])
    if (count := math.prod(map(len, groups))) > MOST_COMBINATIONS:
        raise InputError(f"--vary gives {count} combinations; compare at most {MOST_COMBINATIONS} at a time")
    return [Variation(each) for each in itertools.product(*groups)]


def _columns(word: str) -> list[tuple[str, list[str]]]:
    """Each name with its values. One without values has those of the next."""
    columns: list[tuple[str, list[str]]] = []
    values = [""]
    for part in reversed(_BEFORE_A_NAME.split(word)):
        name, equals, text = (each.strip() for each in part.partition("="))
        values = [value.strip() for value in _OUTSIDE_BRACKETS.split(text)] if equals else values
        if not re.fullmatch(r"[^\s,+]+", name := name.removesuffix(":").strip()) or not all(values):
            raise InputError(f"cannot read --vary {word!r}; {_FORMS}")
        columns.insert(0, (name, values))
    return columns
