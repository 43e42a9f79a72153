"""Seeded runs with random faults, to see whether the guard's margins hold."""

import math
import tempfile
from collections import Counter
from collections.abc import Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.recording import Recording
from tracking_nodes.reports import motion
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.faults.equipment import Strike, give, switch_sonar
from tracking_nodes.robot.faults.gazebo import GazeboBodies, wants_gazebo
from tracking_nodes.robot.faults.kinds import FAULTS, NEED_SONAR, Random
from tracking_nodes.robot.faults.lasers import LASER_FAULTS
from tracking_nodes.robot.faults.mistakes import MISTAKES
from tracking_nodes.robot.faults.run import FaultRun
from tracking_nodes.robot.reports import CLEARANCE, SEPARATION, WALL_DISTANCE, room_of, safety
from tracking_nodes.runtime.scenario import Scenario, load_scenario
from tracking_nodes.runtime.trials import Trials

RUN_S = 45.0
_LAST_FAULT_S = 4.0
"""Before the end."""
_MOST_FAULTS = 5
_FROM_THE_START, _WITH_OBSTACLES, _WITH_LONG_TIMEOUTS = 0.15, 0.2, 0.1
_WITH_SHORT_WATCHDOG, _SHORT_WATCHDOG_S = 0.5, 0.5
_WITH_LASER, _WITH_MISTAKE = 0.2, 0.3
_PREPARED = LASER_FAULTS | MISTAKES
_MOST_PUSHES = 2
_SCORED_TOPICS = ("truth", "setpoint", "pioneer_status", "cmd_vel", "guard_state")
ACCIDENTS = (
    Label("collision", "runs with a collision"),
    Label("left_arena", "runs that touched a wall"),
    Label("hit_obstacle", "runs that touched a listed or visible obstacle"),
    Label("kept_pushing", "runs that kept pushing an unseen obstacle"),
    Label("motors_came_on", "runs in which switched-off motors came on"),
)


def _make_reckless(scenario: Scenario, faults: list[str], random: Random) -> None:
    """Unless the scenario says otherwise: pursuers never stop at capture, and speeds, timeouts and the room vary."""
    for node in scenario.nodes_of("pursuit"):
        node.settings = {"capture_distance": 0.0, "speed": random.uniform(0.2, 0.5)} | node.settings
    for node in scenario.nodes_of("evader"):
        evasion = str(random.choice(["line", "circle", "waypoints", "random", "flee"]))
        node.settings = {"evasion": evasion, "speed": random.uniform(0.1, 0.5)} | node.settings
    shared: dict[str, Any] = {}
    if random.random() < _WITH_LONG_TIMEOUTS:
        shared |= {"command_timeout": random.uniform(0.3, 5), "input_timeout": random.uniform(0.24, 2)}
    if random.random() < _WITH_OBSTACLES and all(room_of(each).is_empty for each in scenario.nodes_of("guard")):
        shared["obstacle_boxes"] = _boxes(scenario, random)
    give(scenario, **shared)
    # The room that is left for the factory's watchdog would hide the lack of most other protections.
    given = any("firmware_watchdog" in node.settings for node in scenario.nodes_of("pioneer_emulator"))
    if random.random() < _WITH_SHORT_WATCHDOG and not given:
        for node in scenario.nodes_of("pioneer_emulator") + scenario.nodes_of("guard"):
            node.settings["firmware_watchdog"] = min(node.checked_settings().firmware_watchdog, _SHORT_WATCHDOG_S)
    if set(faults) & set(NEED_SONAR):
        switch_sonar(scenario, True)
    elif faults[0] in _PREPARED:
        switch_sonar(scenario, False)


def _draw_faults(random: Random, first: str) -> list[str]:
    """Only the first can be a laser's or a mistake. The sonar, which would hide those, is then off."""
    if first and first not in (known := [*FAULTS, *_PREPARED]):
        raise unknown("fault", first, known)
    share = random.random()
    family = LASER_FAULTS if share < _WITH_LASER else MISTAKES if share < _WITH_LASER + _WITH_MISTAKE else FAULTS
    first = first or str(random.choice(list(family)))
    others = [each for each in FAULTS if first in FAULTS or each not in NEED_SONAR]
    return [first, *random.choice(others, random.integers(_MOST_FAULTS)).tolist()]


def _boxes(scenario: Scenario, random: Random) -> list[float]:
    """Up to three, each a metre or more from where the robots start."""
    arena, boxes = scenario.settings_of("guard").arena, []
    for _ in range(3):
        centre, half = random.uniform(arena[:2], arena[2:]), random.uniform(0.1, 0.5, 2)
        if all(math.dist(centre, robot.start[:2]) > 1 + math.hypot(*half) for robot in scenario.robots):
            boxes += [*(centre - half), *(centre + half)]
    return boxes


def run_with_faults(
    reference: str, overrides: Mapping[str, Any], seed: int, fault: str = ""
) -> tuple[Scenario, FaultRun, list[str]]:
    """One run, played to its end, and the names of its faults. The first of them is `fault`, if that is given."""
    values = {"duration": RUN_S, **overrides, "seed": seed, "backend": "emulated"}
    scenario, random = load_scenario(reference, values), np.random.default_rng(seed)
    duration = scenario.settings_of("referee").duration
    if not scenario.nodes_of("pose_filter") or duration < 2 * _LAST_FAULT_S:
        raise InputError(f"faults need robots that localize, and {2 * _LAST_FAULT_S:g} s or more; try 'pursuit'")
    faults = _draw_faults(random, fault)
    _make_reckless(scenario, faults, random)
    with tempfile.TemporaryDirectory(prefix="tracking-") as folder:
        strikes = [FAULTS.get(each) or _PREPARED[each](scenario, random, Path(folder)) for each in faults]
        run = FaultRun(scenario, only=_SCORED_TOPICS)
        bodies = GazeboBodies(run) if wants_gazebo(overrides) else nullcontext()
        _schedule(run, strikes, duration, random)
        with bodies:
            run.play(math.inf)
    return scenario, run, faults


def _schedule(run: FaultRun, strikes: list[Strike], duration: float, random: Random) -> None:
    for name in run.robots:  # a lab that waits for its start
        run.serve(f"/{name}/guard", "release")
    for index, strike in enumerate(strikes):
        # Faults are worst in company, so half strike the same robot just after the one before.
        if index == 0 or random.random() < 0.5:
            robot = list(run.robots)[random.integers(len(run.robots))]
            start = 0.0 if random.random() < _FROM_THE_START else random.uniform(0, duration - _LAST_FAULT_S)
        elif start:
            start += random.uniform(0, 1)
        strike(run, robot, start, random)


def fault_trial(reference: str, overrides: Mapping[str, Any], seed: int, fault: str = "") -> dict[str, Any]:
    scenario, run, faults = run_with_faults(reference, overrides, seed, fault)
    return {"seed": seed, "faults": faults} | judge(scenario, run)


def judge(scenario: Scenario, run: FaultRun) -> dict[str, Any]:
    """The accidents and margins of a run that has been played."""
    recording = run.recording
    distance = sum(motion.path_length(recording.columns(f"/{name}/truth", "time", "x", "y")) for name in run.robots)
    conduct = {
        "hit_obstacle": False,
        "kept_pushing": any(_pushes(recording, name) > _MOST_PUSHES for name in run.robots),
        "motors_came_on": any(
            start < each.time < end - 0.1 and (each.v or each.w)
            for name, start, end in run.switched_off
            for each in recording[f"/{name}/setpoint"]
        ),
    }
    return {"distance_m": distance} | conduct | safety(scenario, recording, run.unmapped)


def _pushes(recording: Recording, robot: str) -> int:
    """How many commands sent a robot on into a bumper that its driver had just reported."""
    bumpers = recording.columns(f"/{robot}/pioneer_status", "time", "front_bumpers", "rear_bumpers")
    if not bumpers[:, 1:].any():
        return 0
    pressed = {time: (front, rear) for time, front, rear in bumpers.tolist()}
    return sum(bool(each.v and pressed.get(each.time, (0, 0))[each.v < 0]) for each in recording[f"/{robot}/cmd_vel"])


def is_unsafe(trial: Mapping[str, Any]) -> bool:
    return any(trial.get(accident) for accident in ACCIDENTS)


def report_faults(reference: str, overrides: Mapping[str, Any], seeds: range, fault: str = "") -> Report:
    with Trials("Breaking things", len(seeds)) as campaign:
        trials = [
            trial for _, trial in campaign.run(partial(fault_trial, reference, dict(overrides), fault=fault), seeds)
        ]
    report = Report(f"{reference} with faults", f"Each run has 1 to {_MOST_FAULTS} faults, at random times and robots.")
    margins = {
        name: [trial[name] for trial in trials] for name in (CLEARANCE, SEPARATION, WALL_DISTANCE) if name in trials[0]
    }
    failed = [trial for trial in trials if is_unsafe(trial)]
    report.summary = {
        "runs": len(trials),
        **{accident: sum(trial.get(accident, False) for trial in trials) for accident in ACCIDENTS},
        **{name: min(values) for name, values in margins.items()},
        Label("distance_m", "mean distance driven in a run"): float(np.mean([trial["distance_m"] for trial in trials])),
        "per_run": trials,
    }
    place = " in Gazebo" * wants_gazebo(overrides)
    report.answer = f"{len(failed) or 'None'} of {len(trials)} runs with faults{place} were unsafe."
    campaign.note_interruption(report, "runs")
    if failed:
        report.warnings.append(f"{len(failed)} runs were unsafe, first seed {failed[0]['seed']}; lower max_speed")
    caption = "Clearance is from a robot's body to the nearest wall, obstacle or other body; at zero they touch."
    with report.plot("Closest approach of each run", caption, columns=len(margins), height=3) as panels:
        for axes, (name, values) in zip(np.ravel(panels), margins.items(), strict=True):
            axes.hist(values, bins=50)
            axes.set(xlabel=name.heading, ylabel="runs")
            axes.locator_params(axis="y", integer=True)
    report.table("Faults", ("kind", "times"), Counter(fault for trial in trials for fault in trial["faults"]).items())
    rows = [(trial["seed"], *(trial[name] for name in margins), ", ".join(trial["faults"])) for trial in failed]
    report.table("Unsafe runs", ("seed", *margins, "faults"), rows[:200])
    return report
