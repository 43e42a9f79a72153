"""Everything in the stored listings is still offered. Additions and other defaults are fine."""

import ast
import importlib.util
import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from release.runs import listings, run_summary, summary_keys
from release.surface import SECTIONS

from tracking_nodes.core.component import Component
from tracking_nodes.core.settings import Settings, setting

RELEASED = listings("surface")
RELEASED_SUMMARIES = listings("summary_keys")


def losses(released, today, path=()):
    """A line for each thing that worked with `released` and would not with `today`."""
    if isinstance(released, dict):
        for name, value in released.items():
            if name in today:
                yield from losses(value, today[name], (*path, name))
            else:
                yield f"{' > '.join((*path, name))} is gone"
    elif not _still_offered(path[-1] if path else "", released, today):
        yield f"{' > '.join(path)} was {released} and is {today}"


def _still_offered(name, released, today):
    if name == "bounds":
        return today[0] <= released[0] and released[1] <= today[1]
    if name == "parameters":
        kept = all(new in (old, f"{old}?") for old, new in zip(released, today, strict=False))
        return kept and len(today) >= len(released) and all(new.endswith("?") for new in today[len(released) :])
    if name == "required":
        return set(today.split()) <= set(released.split())
    return set(released) <= set(today) if isinstance(released, list) else released == today


@pytest.mark.parametrize(
    ("released", "grown", "broken"),
    [
        ({"a": {}}, {"a": {}, "b": {}}, {"b": {}}),
        ({"type": "int"}, {"type": "int", "is": ["live"]}, {"type": "float"}),
        ({"choices": ["a", "b"]}, {"choices": ["c", "b", "a"]}, {"choices": ["a", "c"]}),
        ({"bounds": [0, 5]}, {"bounds": [-1, 6]}, {"bounds": [0, 4]}),
        ({"parameters": ["a", "b"]}, {"parameters": ["a", "b?", "c?"]}, {"parameters": ["b", "a"]}),
        ({"parameters": ["a"]}, {"parameters": ["a", "b?"]}, {"parameters": ["a", "b"]}),
        ({"required": "--map"}, {"required": ""}, {"required": "--map --out"}),
    ],
)
def test_the_comparison_passes_growth_and_finds_losses(released, grown, broken):
    assert not list(losses(released, grown))
    assert len(list(losses(released, broken))) == 1


@pytest.mark.parametrize("section", dict.fromkeys(name for listing in RELEASED.values() for name in listing))
def test_nothing_released_is_lost(section):
    today = SECTIONS[section]()
    for release, listing in RELEASED.items():
        if section in listing:
            assert list(losses(listing[section], today)) == [], release


@pytest.mark.parametrize("run", dict.fromkeys(name for listing in RELEASED_SUMMARIES.values() for name in listing))
def test_summaries_keep_their_keys(tracking, samples, run):
    released = {key for listing in RELEASED_SUMMARIES.values() for key in listing.get(run, ())}
    assert released - summary_keys(run_summary(tracking, run)) == set()


def test_the_doctors_summary_keeps_its_keys(tracking, ros_domain, tmp_path):
    absent = f"port:={tmp_path}/pioneer", f"listener_ports:={tmp_path}/cricket", "tags:="
    tracking("doctor", *absent, "--listen", 0.5, "--out", "out", code=2)
    keys = summary_keys(json.loads((tmp_path / "out" / "summary.json").read_text()))
    assert keys >= {"version", "problems", "cautions", "checks[].check", "checks[].verdict", "checks[].text"}


def test_describe_takes_a_scenario():
    """By its source, since importing it needs `launch`, which the ROS wheels lack."""
    source = Path(importlib.util.find_spec("tracking_nodes.runtime.ros2_launch").origin).read_text()
    (taken,) = (each.args for each in ast.parse(source).body if getattr(each, "name", "") == "describe")
    assert taken.args[0].arg == "scenario"
    assert len(taken.args) - len(taken.defaults) <= 1


def test_a_users_component_gets_its_settings():
    @dataclass(frozen=True)
    class OwnSettings(Settings):
        within: float = setting(2.0, "m", "a range", low=0)

    class Own(Component[OwnSettings]):
        defaults = OwnSettings()

    assert Own(Own.defaults.updated({"within": "1.5"}), "own", "left").settings.within == 1.5
