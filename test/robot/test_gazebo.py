"""Gazebo's files, the choice of a Gazebo, and our side of the bridge. Gazebo itself runs in `test_gazebo_runs.py`."""

import os
import re
import shutil
import signal
import struct
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support.gazebo import is_running

from tracking_nodes.core.any_message import AnyMessage
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import compose
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.records import Command, Odometry, Ranges
from tracking_nodes.core.room import Room
from tracking_nodes.core.share import share_directory
from tracking_nodes.robot.base_settings import MotorSettings
from tracking_nodes.robot.gazebo import bridge, installation, server, world
from tracking_nodes.robot.pioneer.models import DX
from tracking_nodes.robot.simulation.drive import TRACK_WIDTH_M
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.preparation import prepare
from tracking_nodes.runtime.programs import ending_with_launch
from tracking_nodes.runtime.scenario import load_scenario

ROOM = Room(RoomSettings((-1, -2, 5, 4), obstacle_discs=(1, 2, 0.3), obstacle_polygons=(0, 0, 3, 4, 0, 4, 0, 0)))
STARTS = {"pursuer": (2.0, -1.0, 0.5), "evader": (4.0, 1.0, 0.0)}
BRIDGED = {"backend": "gazebo", "gazebo_bridge": True}


def bridged_world():
    return world.world(STARTS, ROOM, MotorSettings(motor_acceleration=0.4), has_window=True)


def numbers(element, path):
    return [float(each) for each in element.findtext(path).split()]


@pytest.fixture
def nothing_installed(tmp_path, monkeypatch):
    for variable in ("PATH", "AMENT_PREFIX_PATH", "TRACKING_NODES_CACHE"):
        monkeypatch.setenv(variable, str(tmp_path))


@pytest.fixture
def workspace(tmp_path, nothing_installed):
    """Only the two files by which a workspace's Gazebo is found. They are never run."""
    (tmp_path / "lib" / "ros_gz_bridge").mkdir(parents=True)
    for program in ("gz", "lib/ros_gz_bridge/parameter_bridge"):
        (tmp_path / program).touch(0o755)


def test_the_world_and_the_model_are_valid_sdf(tmp_path):
    if not shutil.which("ign"):
        pytest.skip("the SDF validator, ign, is not installed")
    (tmp_path / "world.sdf").write_text(bridged_world())
    for file in (tmp_path / "world.sdf", *(share_directory() / "config" / "gazebo").glob("*.sdf")):
        result = subprocess.run(["ign", "sdf", "-k", file], capture_output=True, text=True, timeout=120)
        assert (result.returncode, result.stdout.strip()) == (0, "Valid."), result.stderr
        assert "Error" not in result.stderr


def test_the_model_has_the_wheels_and_limits_that_the_controller_assumes():
    lab = ElementTree.fromstring(bridged_world())
    model = lab.find(".//model[@name='pursuer']")
    assert numbers(model, "pose") == [2, -1, 0, 0, 0, 0.5]
    left, right = (numbers(model, f"link[@name='{side}_wheel']/pose")[1] for side in ("left", "right"))
    assert numbers(model, "plugin/wheel_separation") == [left - right] == [TRACK_WIDTH_M]
    assert numbers(model, "plugin/wheel_radius") == numbers(model, "link[@name='left_wheel']//radius")
    assert numbers(model, "plugin/wheel_radius") == [world.WHEEL_RADIUS_M]
    assert numbers(model, "plugin/min_linear_acceleration") == [-0.4]
    assert numbers(lab, ".//max_step_size") == [world.STEP_S]


def test_the_bumpers_fill_the_outline_that_the_guard_keeps_clear():
    body = ElementTree.fromstring(bridged_world()).find(".//link[@name='base_link']")
    corners = []
    for name in body.iterfind("sensor/contact/collision"):
        bar = body.find(f"collision[@name='{name.text}']")
        (x, y, *_, yaw), (length, depth, _) = numbers(bar, "pose"), numbers(bar, ".//size")
        corners += [compose((x, y, yaw), (a * length / 2, b * depth / 2, 0))[:2] for a in (-1, 1) for b in (-1, 1)]
    assert max(DX.outline.distance(*corner) for corner in corners) < 1e-9
    assert all(np.hypot(*np.subtract(corners, corner).T).min() < 1e-9 for corner in DX.outline.corners)


def test_obstacles_are_drawn_whole_and_in_colour():
    visuals = ElementTree.fromstring(bridged_world()).findall(".//model[@name='lab-obstacles']//visual")
    assert [each.find("geometry")[0].tag for each in visuals] == ["cylinder", "polyline"]
    assert all(sum(numbers(each, "material/diffuse")[:3]) > 1 for each in visuals)


@pytest.mark.parametrize("start", [(6.0, 0.0, 0.0), (1.0, 2.1, 0.0), (0.5, 3.0, 0.0), (4.2, 1.0, 0.0)])
def test_a_start_inside_something_solid_is_refused(start):
    with pytest.raises(InputError, match=r"pursuer starts at .* another start"):
        world.world(STARTS | {"pursuer": start}, ROOM)


@pytest.mark.parametrize("backend", ["sim", "gazebo"])
def test_the_walls_go_round_every_robots_arena(backend):
    assert load_scenario("hunt", {"backend": backend}).settings_of("simulator").arena == (-6, -6, 6, 6)


def test_the_bridge_joins_the_plugins_topics_to_the_nodes_with_their_types():
    entries = bridge.topics(STARTS)
    offered = [each.text for each in ElementTree.fromstring(bridged_world()).iter() if each.tag.endswith("topic")]
    assert len(set(offered)) == len(offered)
    assert {each["gz_topic_name"] for each in entries} <= set(offered)
    types = {}
    for node in load_scenario("pursuit", BRIDGED).nodes:
        component = node.component()
        for direction, ports in (("GZ_TO_ROS", component.inputs), ("ROS_TO_GZ", component.outputs)):
            types |= {(node.topic(port.topic), direction): port.record_type for port in ports}
    for each in entries:
        ours = types[each["ros_topic_name"], each["direction"]]
        assert ours is AnyMessage or codec_for_record(ours).ros_type == each["ros_type_name"]


def test_without_gazebo_the_error_gives_the_command_and_auto_downloads_nothing(nothing_installed, tmp_path, tracking):
    with ExitStack() as resources:
        assert prepare(load_scenario("pursuit", {"backend": "auto"}), resources).notices[0].startswith("Backend: sim,")
        with pytest.raises(InputError, match=r"\./run install gazebo.* MB .*ros-jazzy-ros-gz"):
            prepare(load_scenario("pursuit", {"backend": "gazebo"}), resources)
    for command in ("simulate", "faults"):
        runs = ("--runs", 1)
        assert "./run install gazebo" in tracking(command, "pursuit", "backend:=gazebo", *runs, code=2)
    assert not list(tmp_path.glob("gazebo*"))


def test_a_workspaces_gazebo_starts_paused_and_its_clock_is_not_bridged(workspace):
    with ExitStack() as resources:
        scenario = load_scenario("pursuit", {"backend": "auto"})
        run = prepare(scenario, resources)
        assert "Backend: gazebo, since it is installed" in run.notices
        assert run.variables["GZ_IP"] == "127.0.0.1"
        assert "-r" not in run.programs["gazebo"]
        assert 'name="evader"' in Path(run.programs["gazebo"][-1]).read_text()
        entries = yaml.safe_load(Path(run.programs["bridge"][-1].partition(":=")[2]).read_text())
    assert "/clock" not in {each["ros_topic_name"] for each in entries}
    assert scenario.settings_of("simulator").publish_clock
    with pytest.raises(InputError, match=r"use launch, or run '\./run install gazebo'"):
        run_offline(scenario)


def test_the_installed_gazebo_is_taken_before_the_workspaces(workspace):
    installation.prefix().mkdir()
    (installation.prefix() / "complete").touch()
    assert load_scenario("pursuit", {"backend": "auto"}).settings_of("simulator").physics == "gazebo"
    assert load_scenario("pursuit", BRIDGED).settings_of("simulator").physics == "gazebo_bridge"


def test_every_package_is_pinned_by_its_hash():
    lines = (share_directory() / "config" / "gazebo" / "packages.lock").read_text().splitlines()[1:]
    assert all(re.fullmatch(r"(linux-64|noarch)/\S+ \d+ [0-9a-f]{64}", line) for line in lines)
    assert any(line.startswith("linux-64/libgz-sim8-") for line in lines)


def test_the_size_is_told_before_a_cache_that_cannot_be_written_is_refused(tmp_path, monkeypatch, capsys):
    from tracking_nodes.cli import main

    (tmp_path / "file").touch()
    monkeypatch.setenv("TRACKING_NODES_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.raises(SystemExit):
        main(["install", "gazebo"])
    printed = capsys.readouterr()
    assert re.search(r"\d+ MB to download, [\d.]+ GB on disk", printed.out)
    assert "TRACKING_NODES_CACHE" in printed.err


def test_a_program_dies_with_a_launch_that_is_killed():
    program = ending_with_launch(
        [sys.executable, "-c", "import os, time; print(os.getpid(), flush=True); time.sleep(60)"]
    )
    starter = f"import subprocess; subprocess.run({program!r}, start_new_session=True)"
    with subprocess.Popen([sys.executable, "-c", starter], stdout=subprocess.PIPE) as launch:
        orphan = int(launch.stdout.readline())
        os.kill(launch.pid, signal.SIGKILL)
    deadline = time.monotonic() + 10
    while is_running(orphan):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_protocol_buffers_are_read_as_their_specification_shows():
    assert server.fields(bytes.fromhex("089601 120774657374696e67")) == {1: [150], 2: [b"testing"]}


@given(st.lists(st.tuples(st.integers(1, 300), st.integers(0, 2**64 - 1) | st.floats(allow_nan=False) | st.binary())))
def test_any_fields_of_protocol_buffers_are_read_back(items):
    def varint(value):
        return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + varint(value // 128)

    data, expected = b"", {}
    for number, value in items:
        if isinstance(value, bytes):
            data += varint(8 * number + 2) + varint(len(value)) + value
        elif isinstance(value, float):
            data += varint(8 * number + 1) + struct.pack("<d", value)
        else:
            data += varint(8 * number) + varint(value)
        expected.setdefault(number, []).append(value)
    assert server.fields(data) == expected


def test_sensors_and_the_timeout_work_on_the_bridged_messages(probe):
    from rosgraph_msgs.msg import Clock

    from tracking_nodes.core.message_fields import fill_stamp
    from tracking_nodes.runtime.launcher import Launch

    scenario = load_scenario("localization", {"range_noise": 0, "echo_rate": 0, "gap_rate": 0, "tags": ""})
    bridged = load_scenario("localization", BRIDGED).nodes_of("gazebo_driver")
    scenario.nodes[:] = [*scenario.nodes_of("cricket_simulator"), *bridged]
    ranges, wheels = probe.listen("/robot/ranges", Ranges), probe.listen("/robot/gazebo/cmd_vel", Command)
    truth, command = probe.talker("/robot/truth", Odometry), probe.talker("/robot/cmd_vel", Command)
    clock, message, times = probe.node.create_publisher(Clock, "/clock", 10), Clock(), iter(range(1, 10**6))

    def step(drive=True):
        fill_stamp(message.clock, time := next(times) / 10)
        clock.publish(message)
        truth(Odometry(time, 0.0, -3.0, 0.0, frame="map", child_frame="robot/base_link"))
        if drive:
            command(Command(time, 0.2, 0.1))

    with Launch(scenario):
        probe.spin_until(lambda: ranges and wheels and wheels[-1].v == 0.2, meanwhile=step)
        probe.spin_until(lambda: wheels[-1].v == 0, meanwhile=lambda: step(drive=False))
    assert min(each.range for message in ranges for each in message.ranges) >= 2.7
    assert {round(each.range, 3) for each in ranges[0].ranges} <= {2.7, 3.36}
