"""Mistakes in a lab's set-up. Those in its files and radios are there from the start, and for every robot."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Motion, Range, Ranges
from tracking_nodes.files.tables import Positions, read_positions, write_positions
from tracking_nodes.robot.faults.equipment import Preparer, Strike, give, switch_sonar
from tracking_nodes.robot.faults.kinds import Random
from tracking_nodes.robot.faults.run import FaultRun
from tracking_nodes.runtime.scenario import Scenario

_READERS = ("pose_filter", "cricket_fix")
_COLUMNS = {"beacons": "beacon", "tags": "tag"}


def _nothing_more(run: FaultRun, robot: str, start: float, random: Random) -> None:
    pass


def _places(scenario: Scenario, setting: str) -> Positions:
    path = getattr(scenario.settings_of("pose_filter"), setting)
    if not path and setting == "beacons":
        raise InputError("faults need robots that localize among beacons; try 'pursuit'")
    return read_positions(Path(path), _COLUMNS[setting]) if path else {}


def _miswrite(scenario: Scenario, folder: Path, **files: Positions) -> Strike:
    """The robots get these files, and the simulated radios keep the true ones."""
    for setting, places in files.items():
        if places:
            write_positions(path := folder / f"{setting}.csv", _COLUMNS[setting], places)
            for node in (node for node in scenario.nodes if node.executable in _READERS):
                node.settings[setting] = str(path)
    return _nothing_more


def _displaced(place: tuple[float, ...], distance: float, angle: float) -> tuple[float, float, float]:
    return place[0] + distance * math.cos(angle), place[1] + distance * math.sin(angle), place[2]


def _move_beacon(scenario: Scenario, random: Random, folder: Path) -> Strike:
    name = str(random.choice(list(beacons := _places(scenario, "beacons"))))
    moved = _displaced(beacons[name], random.uniform(0.6, 1.5), random.uniform(0, math.tau))
    return _miswrite(scenario, folder, beacons=beacons | {name: moved})


def _swap_beacons(scenario: Scenario, random: Random, folder: Path) -> Strike:
    first, second = random.choice(list(beacons := _places(scenario, "beacons")), 2, replace=False).tolist()
    return _miswrite(scenario, folder, beacons=beacons | {first: beacons[second], second: beacons[first]})


def _leave_out_heights(scenario: Scenario, random: Random, folder: Path) -> Strike:
    files = {each: {name: (x, y, 0.0) for name, (x, y, _) in _places(scenario, each).items()} for each in _COLUMNS}
    return _miswrite(scenario, folder, **files)


def _swap_tags(scenario: Scenario, random: Random, folder: Path) -> Strike:
    tags = _places(scenario, "tags")
    return _miswrite(scenario, folder, tags=dict(zip(tags, reversed(tags.values()), strict=True)))


def _shift_map(scenario: Scenario, random: Random, folder: Path) -> Strike:
    """Only a sensor that sees the walls can show this."""
    switch_sonar(scenario, True)
    shift = partial(_displaced, distance=random.uniform(0.3, 1.0), angle=random.uniform(0, math.tau))
    return _miswrite(scenario, folder, beacons={k: shift(v) for k, v in _places(scenario, "beacons").items()})


def _misread(reading: Callable[[FaultRun, str, Range], float]) -> Strike:
    """Every robot's ranges become `reading` of the run, the robot and the true one."""

    def change(run: FaultRun, robot: str, message: Ranges) -> Ranges:
        misread = (dataclasses.replace(each, range=reading(run, robot, each)) for each in message.ranges)
        return dataclasses.replace(message, ranges=tuple(misread))

    def strike(run: FaultRun, robot: str, start: float, random: Random) -> None:
        for name in run.robots:
            run.change(f"/{name}/ranges", 0.0, math.inf, partial(change, run, name))

    return strike


def _offsets(scenario: Scenario, random: Random, folder: Path) -> Strike:
    offsets = {name: random.uniform(-0.6, 0.6) for name in _places(scenario, "beacons")}
    return _misread(lambda run, robot, each: each.range + offsets[each.beacon])


def _common_offset(scenario: Scenario, random: Random, folder: Path) -> Strike:
    offset = random.uniform(0.3, 0.8)
    return _misread(lambda run, robot, each: each.range + offset)


def _partition(scenario: Scenario, random: Random, folder: Path) -> Strike:
    """It stands along y from the lowest beacon, and lengthens ranges without being in the robots' way."""
    beacons = _places(scenario, "beacons")
    xs, ys, _ = zip(*beacons.values(), strict=True)
    at = min(xs) + random.uniform(0.35, 0.65) * (max(xs) - min(xs))
    end, excess = min(ys) + random.uniform(0.4, 0.6) * (max(ys) - min(ys)), random.uniform(0.3, 1.0)

    def reading(run: FaultRun, robot: str, each: Range) -> float:
        (x, y, _), (beacon_x, beacon_y, _) = run.robots[robot].drive.pose, beacons[each.beacon]
        blocked = (x - at) * (beacon_x - at) < 0 and y + (at - x) / (beacon_x - x) * (beacon_y - y) < end
        return each.range + (abs(random.normal(excess, 0.1)) if blocked else 0.0)

    return _misread(reading)


def _spells(
    scenario: Scenario, random: Random, most: int, seconds: tuple[float, float]
) -> Callable[[str, float], bool]:
    """Whether a beacon is, at a time, in one of its random spells."""
    duration, spells = scenario.settings_of("referee").duration, {}
    for name in _places(scenario, "beacons"):
        starts = random.uniform(0, duration, random.integers(most + 1)).tolist()
        spells[name] = [(start, start + random.uniform(*seconds)) for start in starts]
    return lambda beacon, time: any(start <= time < end for start, end in spells[beacon])


def _people(scenario: Scenario, random: Random, folder: Path) -> Strike:
    blocked = _spells(scenario, random, 5, (1, 6))
    excess = {name: random.uniform(0.2, 0.8) for name in _places(scenario, "beacons")}
    return _misread(
        lambda run, robot, each: (
            each.range + blocked(each.beacon, run.now) * abs(random.normal(excess[each.beacon], 0.1))
        )
    )


def _frozen_ranges(scenario: Scenario, random: Random, folder: Path) -> Strike:
    frozen, last = _spells(scenario, random, 1, (10, 30)), dict[tuple[str, str, str], float]()

    def reading(run: FaultRun, robot: str, each: Range) -> float:
        if (link := (robot, each.beacon, each.tag)) not in last or not frozen(each.beacon, run.now):
            last[link] = each.range
        return last[link]

    return _misread(reading)


def _gyro(scenario: Scenario, random: Random, folder: Path, stuck: bool) -> Strike:
    """Every robot has one. One's has the wrong sign, or repeats its last rate from some time on."""
    give(scenario, imu=True)
    last: list[Motion] = []

    def misread(sample: Motion) -> Motion:
        last[:] = last or [sample]
        x, y, z = (last[0] if stuck else sample).turn_rate or (0.0, 0.0, 0.0)
        return dataclasses.replace(sample, turn_rate=(x, y, z if stuck else -z))

    return lambda run, robot, start, random: run.change(f"/{robot}/imu", start * stuck, math.inf, misread)


MISTAKES: dict[str, Preparer] = {
    "ranges through a wall": _partition,
    "people among the beacons": _people,
    "range offsets": _offsets,
    "common range offset": _common_offset,
    "beacon moved": _move_beacon,
    "beacons swapped": _swap_beacons,
    "no heights": _leave_out_heights,
    "tags swapped": _swap_tags,
    "ranges frozen": _frozen_ranges,
    "gyro reversed": partial(_gyro, stuck=False),
    "gyro stuck": partial(_gyro, stuck=True),
    "map shifted": _shift_map,
}
