"""Settings, declared once: ROS parameters, `name:=value` overrides, validation and the manual all read these."""

import dataclasses
import math
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.plugins import is_plugin

T = TypeVar("T")
S = TypeVar("S", bound="Settings")

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def setting(
    default: T,
    unit: str,
    description: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: Iterable[str] | None = None,
    live: bool = False,
    path: bool = False,
    plugin: bool = False,
) -> T:
    """Declare a field of a frozen `Settings` dataclass.

    Its annotation is `float`, `int`, `bool`, `str` or a `tuple[..., ...]` of one of them. `low` and `high` are
    inclusive. A `live` setting may change while the node runs. A `plugin` also takes `module:name` or `file.py:name`
    (see `core.plugins`). A `path` or a plugin's file that a scenario file sets is relative to that file.
    """
    details = {"unit": unit, "description": description, "low": low, "high": high, "choices": choices}
    return dataclasses.field(default=default, metadata={**details, "live": live, "path": path, "plugin": plugin})


@dataclass(frozen=True)
class Declaration:
    """All that is known about one setting."""

    name: str
    kind: type
    is_list: bool
    default: Any
    unit: str
    description: str
    low: float | None
    high: float | None
    choices: Iterable[str] | None
    live: bool
    path: bool
    plugin: bool

    @cached_property
    def parsed_default(self) -> Any:
        """The default itself where parsing leaves it as it is, so that copies of the settings need not parse it."""
        parsed = self.parse(self.default)
        return self.default if repr(parsed) == repr(self.default) else parsed

    def options(self) -> list[str]:
        return list(self.choices or ())

    def allowed(self) -> str:
        """The valid values in words; empty where any will do."""
        if self.choices is not None:
            return ", ".join(self.options()) + (", or file.py:name" if self.plugin else "")
        if self.low is not None and self.high is not None:
            return f"{self.low:g} to {self.high:g}"
        if self.low is not None:
            return f"at least {self.low:g}"
        return "" if self.high is None else f"at most {self.high:g}"

    def parse(self, value: object) -> Any:
        """The checked value of the declared type, from text, YAML or a ROS parameter."""
        if not self.is_list:
            return self._parse_one(value)
        return tuple(self._parse_one(item) for item in _items(value))

    def _parse_one(self, value: object) -> Any:
        if value is None or isinstance(value, list | tuple | dict):
            raise InputError(f"{self.name} takes one value, not {value!r}; its default is {self.default!r}")
        if self.kind is bool:
            boolean = _BOOLEANS.get(str(value).strip().lower())
            if boolean is None:
                raise InputError(f"{self.name} is {value!r}; write true or false")
            return boolean
        if self.kind is str:
            return self._parse_text(str(value))
        return self._parse_number(value)

    def _parse_text(self, text: str) -> str:
        if self.choices is None or (self.plugin and is_plugin(text)):
            return text
        for option in self.options():
            if option.lower() == text.strip().lower():
                return option
        raise unknown(self.name, text, self.options())

    def _parse_number(self, value: object) -> float:
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            unit = f" in {self.unit}" if self.unit else ""
            raise InputError(f"{self.name} is {value!r}; write a plain, finite number{unit}, with a decimal point")
        if self.kind is int and not number.is_integer():
            raise InputError(f"{self.name} is {value!r}; write a whole number, such as {round(number)}")
        nearest = max(number, -math.inf if self.low is None else self.low)
        nearest = min(nearest, math.inf if self.high is None else self.high)
        if nearest != number:
            allowed = f"{self.allowed()} {self.unit}".strip()
            raise InputError(f"{self.name} is {number:g} but must be {allowed}; the nearest valid value is {nearest:g}")
        return self.kind(number)


def _items(value: object) -> list[Any]:
    if isinstance(value, str):
        parts = (part.strip(" \t[]()'\"") for part in value.split(","))
        return [part for part in parts if part]
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        return [leaf for item in value for leaf in (item if isinstance(item, list | tuple) else [item])]
    return [value]


def declarations(settings: "Settings") -> dict[str, Declaration]:
    """What the class of `settings` declares, by name."""
    cls: Any = type(settings)
    return _declarations(cls)


@lru_cache(maxsize=512)  # each run loads a user's classes anew
def _declarations(cls: Any) -> dict[str, Declaration]:
    hints = typing.get_type_hints(cls)
    found = {}
    for field in dataclasses.fields(cls):
        element = typing.get_args(hints[field.name])
        kind = element[0] if element else hints[field.name]
        if not field.metadata:
            raise InputError(f"{cls.__name__}.{field.name} is not declared; write it as setting(default, unit, words)")
        found[field.name] = Declaration(field.name, kind, bool(element), field.default, **field.metadata)
    return found


@dataclass(frozen=True)
class Settings:
    """Base of every group of settings. An instance is always valid; groups combine by inheritance."""

    def __post_init__(self) -> None:
        for name, declaration in declarations(self).items():
            value = getattr(self, name)
            is_default = value is declaration.default
            object.__setattr__(self, name, declaration.parsed_default if is_default else declaration.parse(value))
        self.check()

    def check(self) -> None:
        """Override to raise `InputError` for values that are valid alone but not together."""

    def updated(self: S, values: Mapping[str, Any]) -> S:
        """A copy with `values` applied; an unknown name is refused."""
        declared = declarations(self)
        for name in values:
            if name not in declared:
                raise unknown("setting", name, declared)
        return dataclasses.replace(self, **values)

    def changed(self) -> dict[str, Any]:
        """The values that differ from their defaults."""
        declared = declarations(self).values()
        return {each.name: getattr(self, each.name) for each in declared if getattr(self, each.name) != each.default}


def parse_overrides(words: Iterable[str]) -> dict[str, str]:
    """`name:=value` words as a mapping."""
    overrides = {}
    for word in words:
        name, separator, value = word.partition(":=")
        if not separator or not name.strip():
            example = word.replace("=", ":=", 1) if "=" in word[1:] else "duration:=30"
            raise InputError(f"cannot read {word!r}; write settings as name:=value, for example {example}")
        overrides[name.strip()] = value
    return overrides


def parameter_value(value: Any) -> Any:
    """A setting's value as ROS can carry it: an empty list has no type there, so it travels as empty text."""
    return (list(value) or "") if isinstance(value, tuple) else value
