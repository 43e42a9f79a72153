import json
import math
import time

import numpy as np
import pytest
from support.devices import Pioneer, Repeating

from tracking_nodes.core.records import Command, Diagnostics
from tracking_nodes.localization.beacon_map import dilution
from tracking_nodes.localization.doctor.beacons import check_geometry
from tracking_nodes.localization.doctor.listeners import check_listeners
from tracking_nodes.localization.simulation.cricket_firmware import CricketFirmware
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.doctor.census import Census
from tracking_nodes.robot.doctor.devices import check_ports
from tracking_nodes.robot.doctor.ros import skew
from tracking_nodes.robot.pioneer.packets import Order
from tracking_nodes.runtime.scenario import load_scenario
from tracking_nodes.serial.terminal import PseudoTerminal

BEACONS = {"a": (-1, -1), "b": (1, -1), "c": (1, 1), "d": (-1, 1), "e": (0, 1.5), "far": (9, 9)}


def write_map(path, beacons, height=2.5):
    path.write_text("beacon,x,y,z\n" + "".join(f"{name},{x},{y},{height}\n" for name, (x, y) in beacons.items()))
    return path


def test_it_finds_the_robot_a_moved_and_a_strange_beacon_a_wrong_clock_and_a_second_driver(tracking, probe, tmp_path):
    listener, firmware = PseudoTerminal(str(tmp_path / "cricket")), CricketFirmware(20, 0, np.random.default_rng(0))
    places = BEACONS | {"c": (2, 1.5), "<b>new": (0, 0)}
    del places["far"]
    report, rivals = probe.talker("/diagnostics", Diagnostics), [probe.talker("/r/cmd_vel", Command) for _ in range(2)]

    def chirp():
        report(Diagnostics(time.time() - 30, "/other/guard"))
        for name, place in places.items():
            listener.write(firmware.report(name, math.dist((*place, 2.5), (0.2, 0.1, 0)), time.monotonic()))

    words = [f"listener_ports:={tmp_path}/cricket", f"beacons:={write_map(tmp_path / 'm.csv', BEACONS)}", "tags:="]
    with Pioneer(tmp_path / "pioneer") as robot, Repeating(chirp, 0.1):
        error = tracking("doctor", f"port:={robot.port}", *words, "--listen", 1.5, "--out", "out", code=2)
    assert f"{len(rivals)} nodes publish /r/cmd_vel" in error
    text = "\n".join(each["text"] for each in json.loads((tmp_path / "out" / "summary.json").read_text())["checks"])
    for expected in ("p3dx-sh, at 9600 baud, with 12.6 V", "map: <b>new;", "from here: far", "map: c by +0.6", "30.0"):
        assert expected in text
    assert "<b>new" not in (tmp_path / "out" / "report.html").read_text()
    assert (Order.ENABLE, 1) not in robot.heard
    assert robot.heard[-1] == (Order.CLOSE, None)


def test_missing_and_silent_ports_are_problems(tmp_path):
    silent = PseudoTerminal(str(tmp_path / "silent"))
    values = {"backend": "hardware", "port": tmp_path / "none", "listener_ports": f"{tmp_path}/silent", "tags": ""}
    scenario = load_scenario("localization", values)
    findings = [*check_ports(scenario), *check_listeners(scenario.nodes_of("cricket_driver")[0], 0.2)]
    problems = [each.text for each in findings if each.verdict == "problem"]
    assert ["there is no port" in problems[0], "no range on" in problems[1]] == [True, True]
    silent.unplug()


@pytest.mark.parametrize(
    ("beacons", "height", "verdict", "words"),
    [
        ({"a": (0, 0), "b": (1, 1), "c": (2, 2.01)}, 2.5, "problem", "one line"),
        (BEACONS, 2.5, "caution", "add beacons"),
        (BEACONS, 0, "caution", "heights"),
        (BEACONS | {"twin": (1, 1)}, 2.5, "caution", "c and twin"),
        ({f"b{x}{y}": (2 * x - 4, 2 * y - 3) for x in range(5) for y in range(4)}, 2.7, "ok", "100%"),
    ],
)
def test_geometry(tmp_path, beacons, height, verdict, words):
    scenario = load_scenario("localization", {"beacons": write_map(tmp_path / "m.csv", beacons, height)})
    first = next(check_geometry(scenario, Report("")))
    assert (first.verdict, words in first.text) == (verdict, True)


def test_dilution_matches_the_closed_form_for_a_ring():
    angles = np.arange(6) * math.tau / 6
    offsets = np.column_stack([np.cos(angles), np.sin(angles), np.ones(6)])
    assert dilution(np.zeros(3), offsets) == pytest.approx(2 / math.sqrt(6) / math.cos(math.pi / 4))


def test_simulated_time_is_no_skew():
    assert skew(Census("", True, {"/a": 1e9}, {})).verdict == "skipped"
    assert skew(Census("", False, {"/a": 0.003}, {})).verdict == "ok"


def test_a_radius_that_is_less_than_the_body_is_a_problem(tmp_path):
    with Pioneer(tmp_path / "pioneer") as robot:
        findings = list(check_ports(load_scenario("pioneer", {"port": robot.port, "robot_radius": 0.26})))
    assert [each.verdict for each in findings if "robot_radius:=0.31" in each.text] == ["problem"]
