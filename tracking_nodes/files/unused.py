"""Warnings that a part of the user's input was not used."""

from collections.abc import Iterable

from tracking_nodes.core.health import Health

_MOST_NAMED = 12


def listed(names: Iterable[str]) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(name[:100] for name in names[:_MOST_NAMED]) + more


def warn_unused(health: Health, what: str, names: Iterable[str], remedy: str = "") -> None:
    """`what` is a plural, such as `columns of ranges.csv`. Nothing is said of no names."""
    if text := listed(names):
        health.warn(f"unused {what}", f"{what} that were not used: {text}" + (f"; {remedy}" if remedy else ""))
