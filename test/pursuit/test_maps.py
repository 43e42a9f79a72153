"""Robots among a map's walls, and among obstacles that only their sensors show."""

import math
import re

import numpy as np
import pytest
from support.rooms import walled, write_map
from support.samples import shifted

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.room import Room
from tracking_nodes.core.settings import parse_overrides
from tracking_nodes.robot.detours import Detours, DetourSettings
from tracking_nodes.robot.pioneer.models import DX
from tracking_nodes.robot.simulation.drive import DifferentialDrive, DriveSettings
from tracking_nodes.robot.simulation.surroundings import Surroundings
from tracking_nodes.runtime import run_record
from tracking_nodes.runtime.offline import OfflineRun, run_offline
from tracking_nodes.runtime.scenario import load_scenario

PARTITION = (-0.05, -3, 0.05, 0.5)
LAB = walled((8, 6), [PARTITION], corner=(-4, -3))
"""The arena of `pursuit`."""


def scored(scenario):
    return scenario.builder.score(scenario, run_offline(scenario))


def test_sonar_laser_and_body_meet_a_map_s_wall_as_they_meet_a_listed_one(tmp_path):
    mapped, listed = {"map": write_map(tmp_path, LAB)}, {"obstacle_boxes": PARTITION}
    worlds = [Surroundings(RoomSettings(**each), DX) for each in (mapped, listed)]
    pings = [[distance for _ in range(4) for _, distance in each.pings((-1.2, -1, 0.3))] for each in worlds]
    scans = [each.cast(-1.2, -1, np.linspace(-3, 3, 90), 20) for each in worlds]
    drives = [
        DifferentialDrive(DriveSettings(**each), (-0.6, -1, 0), np.random.default_rng(0)) for each in (mapped, listed)
    ]
    for drive in drives * 50:
        drive.step(0.3, 0, 0.05)
    assert pings[0] == pytest.approx(pings[1], abs=0.02)
    assert scans[0] == pytest.approx(scans[1])
    assert (drives[0].pose, drives[0].stalled) == (pytest.approx(drives[1].pose), True)


def test_the_guard_waits_for_a_map_on_its_topic_and_keeps_off_the_wall(tmp_path):
    values = {"simulator.map": write_map(tmp_path, LAB), "guard.map_topic": "/map", "evasion": "line", "duration": 25}
    run = OfflineRun(scenario := load_scenario("localization", values))
    run.advance(5)
    assert "no usable map on '/map'" in run.recording["/robot/guard_state"][-1].value
    run.publish("/map", LAB)
    run.advance()
    score = scenario.builder.score(scenario, run.finish())
    assert run.recording["/robot/truth"][-1].x > -1
    assert score["min_clearance_m"] == pytest.approx(-0.05 - run.recording["/robot/truth"][-1].x - 0.2, abs=0.12)
    assert not score["left_arena"]


def test_a_target_just_behind_a_wall_is_captured_only_after_the_way_round(tmp_path):
    values = {"map": write_map(tmp_path, LAB), "evader.speed": 0, "capture_distance": 1.6, "seed": shifted()}
    values["cone"] = 1.2  # beside the wall, the usual one holds a single row of beacons
    score = scored(
        load_scenario("pursuit", values | {"pursuer.start": (-0.75, -2, 1.6), "evader.start": (0.75, -2, 0)})
    )
    assert score["captured"]
    assert score["distance_m"] > 4
    assert score["min_clearance_m"] > 0.1


@pytest.mark.parametrize("sensor", ["sonar", "laser"])
def test_a_pursuer_goes_round_a_wall_that_it_only_senses(sensor):
    values = {"simulator.obstacle_boxes": (-0.5, -1.5, -0.3, 1), sensor: True, "evader.speed": 0, "seed": shifted()}
    score = scored(load_scenario("pursuit", values | {"pursuer.start": (-3, 0, 0), "evader.start": (2.5, 0, 0)}))
    assert score["captured"]
    assert not score["hit_obstacle"]


def test_the_way_round_a_long_wall_is_found_beyond_the_first_cost_map():
    detours = Detours(DetourSettings(), Room(RoomSettings(), walled((30, 30), [(15, 0, 15.1, 24)])))
    place, steps = (13, 2), 0
    while (place := detours.next_point(place, (17, 2))) and steps < 200:
        steps, last = steps + 1, place
        assert detours.room.distance(*place, 1) > 0.6
    assert last[0] > 15.1


def test_a_start_in_a_wall_is_refused_with_starts_that_work(tmp_path):
    values = {"map": write_map(tmp_path, walled())}
    with pytest.raises(InputError, match="pursuer and evader would start in a wall") as refusal:
        load_scenario("pursuit", values)
    robots = load_scenario("pursuit", values | parse_overrides(re.findall(r"\S+:=\S+", str(refusal.value)))).robots
    assert math.dist(robots[0].start, robots[1].start) > 3


def test_a_run_s_record_holds_its_map(tmp_path):
    text = run_record.to_text(load_scenario("pursuit", {"map": write_map(tmp_path, LAB)}))
    (tmp_path / "room.pgm").unlink()
    scenario = run_record.RunRecord(text, tmp_path).scenario
    assert np.vstack(scenario.options.outlines(scenario.nodes)) == pytest.approx(np.vstack(LAB.outlines))
