"""Real nodes on real DDS, confined to loopback."""

import ipaddress
import subprocess
import sys

import pytest

from tracking_nodes.core.records import Command, Flag, PursuitStatus, Text, Transform
from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario

pytestmark = pytest.mark.usefixtures("ros_domain")


def test_launch_ends_in_a_capture_with_a_bag_and_a_report(tracking, tmp_path):
    summary = tracking("launch", "pursuit", "time_scale:=50", "--out", "run")
    assert summary["captured"]
    assert not summary["collision"]
    assert summary["rmse_m"] < 0.1
    recording = read_recording(tmp_path / "run" / "bag")
    frames = {(each.parent, each.child) for each in recording["/tf"]}
    assert {("map", "pursuer/odom"), ("pursuer/odom", "pursuer/base_link")} <= frames
    assert recording["/markers"][-1].shapes
    assert recording["/pursuer/cmd_vel"][-1].v == 0


def test_separate_processes_take_live_changes_and_an_emergency_stop_and_capture(probe):
    statuses = probe.listen("/pursuer/pursuit_status", PursuitStatus)
    commands = probe.listen("/pursuer/cmd_vel", Command)
    transforms = probe.listen("/tf", Transform)
    endings = probe.listen("/finished", Text, latched=True)
    press = probe.talker("/emergency_stop", Flag)
    scenario = load_scenario(
        "pursuit", {"processes": True, "evader.speed": 0.05, "pursuer.speed": 0.1, "duration": 600}
    )
    with Launch(scenario) as launch:
        probe.spin_until(lambda: commands and commands[-1].v > 0 and transforms, timeout=200)
        assert len({process.pid for process in launch.processes.values()}) == len(scenario.nodes)

        states = probe.listen("/pursuer/guard_state", Text, latched=True)
        probe.spin_until(lambda: states and "emergency" in states[-1].value, meanwhile=lambda: press(Flag(0, True)))
        probe.spin_until(lambda: commands[-1].v == 0)

        assert probe.set_parameter("/pursuer/pursuit", "law", "classical").successful
        assert probe.set_parameter("/pursuer/pursuit", "speed", 1).successful
        assert "'classical'" in probe.set_parameter("/pursuer/pursuit", "law", "clasical").reason
        probe.spin_until(lambda: statuses[-1].law == "classical")
        assert commands[-1].v == 0

        press(Flag(0, False))
        probe.spin_until(lambda: probe.call("/pursuer/release").success)
        probe.spin_until(lambda: endings)
        assert endings[0].value == "capture"
        assert launch.wait() == 0


def test_a_simulation_listens_on_loopback_only(probe):
    psutil = pytest.importorskip("psutil")
    commands = probe.listen("/robot/cmd_vel", Command)
    with Launch(load_scenario("localization")) as launch:
        probe.spin_until(lambda: commands)
        sockets = [
            each for process in launch.processes.values() for each in psutil.Process(process.pid).net_connections()
        ]
    assert sockets
    assert all(ipaddress.ip_address(each.laddr.ip).is_loopback for each in sockets)


def test_a_misspelt_parameter_of_a_renamed_node_is_refused(tmp_path):
    (tmp_path / "p.yaml").write_text("/**:\n  ros__parameters: {range_sigma: 1, max_sped: 1}\n")
    program = "import sys; from tracking_nodes.ros.process import main; sys.exit(main('guard', sys.argv[1:]))"
    arguments = ["--ros-args", "-r", "__node:=other", "-r", "__ns:=/lab", "--params-file", tmp_path / "p.yaml"]
    result = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True, timeout=120)
    assert result.returncode == 2
    assert "did you mean 'max_speed'" in result.stderr
