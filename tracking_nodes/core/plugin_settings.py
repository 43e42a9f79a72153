"""The settings that a user's class brings along in its `defaults`, joined to those of the node that runs it."""

import dataclasses
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, TypeVar

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.plugins import is_plugin, load_plugin
from tracking_nodes.core.settings import Settings, declarations

S = TypeVar("S", bound=Settings)


def plugins_in(settings: Settings, values: Mapping[str, Any]) -> list[str]:
    """The references among `values` that are given for a `plugin` setting."""
    declared = declarations(settings)
    named = (value for name, value in values.items() if name in declared and declared[name].plugin)
    return [value for value in named if isinstance(value, str) and is_plugin(value)]


def with_plugin_defaults(defaults: S, values: Mapping[str, Any]) -> S:
    """A node's defaults, with those of each class that `values` name. Where both have a setting, the class's wins.

    This runs the users' files, so it is not for values that were read from a bag.
    """
    for reference in plugins_in(defaults, values):
        if (own := _own_defaults(reference)) is not None and own not in getattr(defaults, "_joined", ()):
            defaults = _join(defaults, own, reference)
    return defaults


def updated_with_plugins(settings: S, values: Mapping[str, Any]) -> S:
    """Like `updated`, for a node that runs: a class that `values` name adds its settings, and the others stay."""
    present = {name: getattr(settings, name) for name in declarations(settings)}
    return with_plugin_defaults(settings, values).updated(present | dict(values))


def _own_defaults(reference: str) -> Settings | None:
    plugin = load_plugin(reference)
    own = getattr(plugin, "defaults", None) if isinstance(plugin, type) else None
    if own is not None and not (isinstance(own, Settings) and "__dataclass_fields__" in vars(type(own))):
        raise InputError(
            f"'defaults' of {reference} must be an instance of a frozen dataclass that derives from "
            "tracking_nodes.api.Settings"
        )
    return own


@lru_cache(maxsize=64)
def _join(node: Any, own: Settings, reference: str) -> Any:
    """An instance of both classes, so that each party finds its own fields, methods and checks."""
    theirs, fields = declarations(node), []
    for field in dataclasses.fields(own):
        mine = declarations(own)[field.name]
        if (other := theirs.get(field.name)) and (other.kind, other.is_list) != (mine.kind, mine.is_list):
            raise InputError(f"{reference} declares {field.name}, which its node has with another type; rename it")
        kind: Any = mine.kind
        redeclared = dataclasses.field(default=getattr(own, field.name), metadata=field.metadata)
        fields.append((field.name, tuple[kind, ...] if mine.is_list else kind, redeclared))

    def check(self: Any) -> None:
        type(node).check(self)
        type(own).check(self)

    bases = (type(node),) if isinstance(node, type(own)) else (type(own), type(node))
    members = {"check": check, "_joined": (*getattr(node, "_joined", ()), own), "__module__": __name__}
    joined = dataclasses.make_dataclass(type(own).__name__, fields, bases=bases, namespace=members, frozen=True)
    return joined(**{name: getattr(node, name) for name in theirs if name not in declarations(own)})
