"""Seeded runs with random faults, to see whether the guard's margins hold."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.records import Command, Ranges
from tracking_nodes.reports import motion
from tracking_nodes.reports.labels import Label, label_of
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.faults.run import FaultRun
from tracking_nodes.robot.reports import safety
from tracking_nodes.runtime.scenario import Scenario, load_scenario
from tracking_nodes.runtime.trials import Trials

RUN_S = 45.0
_FIRST_FAULT_S = 4.0
_MOST_FAULTS = 5
_OPERATOR_S = 2.0
Random = np.random.Generator


def _node(run: FaultRun, robot: str, random: Random) -> str:
    return str(random.choice([name for name, node in run.nodes.items() if node.namespace == robot and node.restart]))


def _freeze(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.freeze(_node(run, robot, random), start, start + random.uniform(0.2, 5))


def _kill(run: FaultRun, robot: str, start: float, random: Random) -> None:
    name, end = _node(run, robot, random), start + random.uniform(1, 4)
    run.kill(name, start, end)

    def release() -> None:
        for service in run.components[name].services:
            if service.name == "release":
                service.handler()

    run.at(end + _OPERATOR_S, release)


def _cut_line(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.at(start, run.cables[robot][0].unplug)
    run.at(start + random.uniform(0.2, 6), run.cables[robot][0].plug)


def _spoil_line(run: FaultRun, robot: str, start: float, random: Random) -> None:
    """One direction garbles some of its bytes, or all."""
    end, rate = run.cables[robot][random.integers(2)], random.choice([0.01, 0.05, 1.0])

    def garble(data: bytes) -> bytes:
        return bytes(int(random.integers(256)) if random.random() < rate else byte for byte in data)

    run.at(start, lambda: setattr(end, "fault", garble))
    run.at(start + random.uniform(0.5, 6), end.plug)


def _silence_ranges(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.change(f"/{robot}/ranges", start, start + random.uniform(2, 30), lambda ranges: None)


def _spoil_ranges(run: FaultRun, robot: str, start: float, random: Random) -> None:
    def spoil(message: Ranges) -> Ranges:
        factors = np.where(random.random(len(message.ranges)) < 0.3, random.uniform(0.3, 2, len(message.ranges)), 1)
        spoilt = (
            dataclasses.replace(each, range=each.range * k) for each, k in zip(message.ranges, factors, strict=True)
        )
        return Ranges(message.time, tuple(spoilt))

    run.change(f"/{robot}/ranges", start, start + random.uniform(2, 10), spoil)


def _drop_track(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.change(f"/{robot}/track", start, start + random.uniform(0.2, 5), lambda track: None)


def _delay_track(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.delay(f"/{robot}/track", start, start + random.uniform(1, 8), random.uniform(0.05, 1.5))


def _command(run: FaultRun, robot: str, start: float, end: float, v: float, w: float) -> None:
    def replace(command: Command) -> Command:
        return dataclasses.replace(command, v=v, w=w)

    run.change(run.nodes[f"/{robot}/guard"].topic("command"), start, end, replace)


def _nan_commands(run: FaultRun, robot: str, start: float, random: Random) -> None:
    _command(run, robot, start, start + random.uniform(0.1, 3), *random.permutation([math.nan, 0.3]))


def _wild_commands(run: FaultRun, robot: str, start: float, random: Random) -> None:
    _command(run, robot, start, start + random.uniform(3, 20), random.choice([-5.0, 5.0, 5.0]), random.normal(0, 0.3))


FAULTS: dict[str, Callable[[FaultRun, str, float, Random], None]] = {
    "node frozen": _freeze,
    "node killed": _kill,
    "line cut": _cut_line,
    "line garbled": _spoil_line,
    "ranges silent": _silence_ranges,
    "ranges wrong": _spoil_ranges,
    "peer dropped": _drop_track,
    "peer delayed": _delay_track,
    "NaN commands": _nan_commands,
    "full speed": _wild_commands,
}


def _make_reckless(scenario: Scenario, random: Random) -> None:
    """Unless the scenario says otherwise, pursuers never stop at capture, and speeds and evasions vary."""
    for node in scenario.nodes_of("pursuit"):
        node.settings = {"capture_distance": 0.0, "speed": random.uniform(0.2, 0.5)} | node.settings
    for node in scenario.nodes_of("evader"):
        evasion = str(random.choice(["line", "circle", "waypoints", "random", "flee"]))
        node.settings = {"evasion": evasion, "speed": random.uniform(0.1, 0.5)} | node.settings


def run_with_faults(reference: str, overrides: Mapping[str, Any], seed: int) -> tuple[Scenario, Recording, list[str]]:
    """One run, and the names of its faults."""
    scenario = load_scenario(reference, {"duration": RUN_S, **overrides, "seed": seed, "backend": "emulated"})
    duration, random = scenario.settings_of("referee").duration, np.random.default_rng(seed)
    if not scenario.nodes_of("pose_filter") or duration < 2 * _FIRST_FAULT_S:
        raise InputError(f"faults need robots that localize, and {2 * _FIRST_FAULT_S:g} s or more; try 'pursuit'")
    _make_reckless(scenario, random)
    run = FaultRun(scenario)
    faults = random.choice(list(FAULTS), random.integers(1, _MOST_FAULTS + 1)).tolist()
    for index, fault in enumerate(faults):
        # Faults are worst in company, so half strike the same robot just after the one before.
        if index == 0 or random.random() < 0.5:
            robot = scenario.robots[random.integers(len(scenario.robots))].name
            start = random.uniform(_FIRST_FAULT_S, duration - _FIRST_FAULT_S)
        start += random.uniform(0, 1)
        FAULTS[fault](run, robot, start, random)
    run.play(math.inf)
    return scenario, run.finish(), faults


def fault_trial(reference: str, overrides: Mapping[str, Any], seed: int) -> dict[str, Any]:
    scenario, recording, faults = run_with_faults(reference, overrides, seed)
    distance = sum(motion.path_length(motion.path_of(recording, robot.name)) for robot in scenario.robots)
    return {"seed": seed, "faults": faults, "distance_m": distance, **safety(scenario, recording)}


def report_faults(reference: str, overrides: Mapping[str, Any], seeds: range) -> Report:
    with Trials("Breaking things", len(seeds)) as campaign:
        trials = [trial for _, trial in campaign.run(partial(fault_trial, reference, dict(overrides)), seeds)]
    report = Report(f"{reference} with faults", f"Each run has 1 to {_MOST_FAULTS} faults, at random times and robots.")
    margins = {
        name: [trial[name] for trial in trials]
        for name in ("min_separation_m", "min_wall_distance_m")
        if name in trials[0]
    }
    failed = [trial for trial in trials if trial.get("collision") or trial["left_arena"]]
    report.summary = {
        "runs": len(trials),
        Label("collision", "runs with a collision"): sum(trial.get("collision", False) for trial in trials),
        Label("left_arena", "runs that left the arena"): sum(trial["left_arena"] for trial in trials),
        **{name: min(values) for name, values in margins.items()},
        Label("distance_m", "mean distance driven in a run"): float(np.mean([trial["distance_m"] for trial in trials])),
        "per_run": trials,
    }
    report.answer = f"In {len(failed) or 'none'} of {len(trials)} runs with faults a robot collided or left the arena."
    campaign.note_interruption(report, "runs")
    if failed:
        report.warnings.append(f"{len(failed)} runs were unsafe, first seed {failed[0]['seed']}; lower max_speed")
    with report.plot("Closest approach of each run", "From the robots' centres.", columns=2, height=3) as all_axes:
        for axes, (name, values) in zip(all_axes, margins.items(), strict=False):
            axes.hist(values, bins=50)
            axes.set(xlabel=label_of(name).heading, ylabel="runs")
    report.table("Faults", ("kind", "times"), Counter(fault for trial in trials for fault in trial["faults"]).items())
    rows = [(trial["seed"], *(trial[name] for name in margins), ", ".join(trial["faults"])) for trial in failed]
    report.table("Unsafe runs", ("seed", *map(label_of, margins), "faults"), rows[:200])
    return report
