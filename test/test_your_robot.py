"""Follows docs/your-robot.md, with the test's own node as the user's base, radio and clock.

Where `ros2 launch` is not installed, the launch files are not run: the nodes that their text names are started with
what the launch server gives for the command, and the tests of the files' own conditions and remappings are skipped.
"""

import ast
import json
import math
import re
import shlex
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock
from support.workspace import HAS_ROS2_LAUNCH, ros2_launch, running

from tracking_nodes.core.geometry import between, compose
from tracking_nodes.core.message_fields import fill_stamp
from tracking_nodes.core.records import Distance, Odometry, PoseEstimate, StampedCommand, Text, Track, Transform
from tracking_nodes.core.settings import parse_overrides
from tracking_nodes.ros.shell import LATCHED
from tracking_nodes.runtime.launch_arguments import Given

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "docs" / "your-robot.md").read_text()
STEP_S = 0.05
PATIENCE_S = 250
START, TARGET = (-1.0, -0.5, 0.4), (1.5, 0.5)
RADIO_AHEAD_M, RADIO_HEIGHT_M = 0.05, 0.4
EKF_ORIGIN = (2.0, 1.0, -1.0)


def blocks(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", PAGE)


def start(command, log):
    if HAS_ROS2_LAUNCH:
        return ros2_launch(*command[2:], log=log)
    text, values = (ROOT / "launch" / command[3]).read_text(), parse_overrides(command[4:])
    executables, shipped = map(ast.literal_eval, re.search(r'node_arguments\(\s*(\[.*?\]), (".*?")', text).groups())
    topics = {name.removesuffix("_topic"): values.pop(name) for name in list(values) if name.endswith("_topic")}
    topics["odometry/filtered"] = topics.pop("filtered_odometry", "odometry/filtered")
    given = Given(values, params_file=values.pop("params_file", ""), use_sim_time=bool(values.pop("use_sim_time")))
    nodes = given.load_nodes([each for each in executables if each != "tag_tracker"], ROOT / "config" / shipped)
    for node in nodes:
        node.remap = topics
    orders = log.with_suffix(".json")
    orders.write_text(json.dumps([(node.executable, node.ros_arguments()) for node in nodes]))
    with orders.open() as stdin, ExitStack() as stack:
        host = [sys.executable, "-c", "from tracking_nodes.runtime.host import main; main()"]
        stack.enter_context(running(host, log, stdin=stdin))
        return stack.pop_all()


class UsersRobot:
    """A unicycle whose odometry starts from zero, in the unprefixed frames. It plays the clock as a bag would.

    Its EKF owns `odom → base_link`, and has another origin than the wheels.
    """

    def __init__(self, probe, tf="/tf"):
        self.time, self.pose, self._odometry = 1.7e9, np.array(START), np.zeros(3)
        self.commands = probe.listen("/base/cmd_vel", StampedCommand)
        rows = [line.split(",") for line in blocks("csv")[0].split()[1:]]
        self._radios = [(probe.talker(f"/uwb/range_{name}", Distance), list(map(float, at))) for name, *at in rows]
        self._clock = probe.node.create_publisher(Clock, "/clock", 10)
        self._send_odometry, self._send_target = (
            probe.talker("/wheel/odom", Odometry),
            probe.talker("/person/track", Track),
        )
        mount = Transform(0.0, "base_link", "uwb_link", (RADIO_AHEAD_M, 0.0, 0.0), RADIO_HEIGHT_M)
        probe.talker(f"{tf}_static", Transform, LATCHED)(mount)
        self.send_transform = probe.talker(tf, Transform)
        self._random = np.random.default_rng(0)

    def step(self):
        self.time += STEP_S
        v, w = (self.commands[-1].v, self.commands[-1].w) if self.commands else (0.0, 0.0)
        for pose in (self.pose, self._odometry):
            pose += np.array([v * math.cos(pose[2]), v * math.sin(pose[2]), w]) * STEP_S
        clock = Clock()
        fill_stamp(clock.clock, self.time)
        self._clock.publish(clock)
        self._send_odometry(Odometry(self.time, *self._odometry.tolist(), v, w, "odom", "base_link"))
        self.send_transform(Transform(self.time, "odom", "base_link", between(EKF_ORIGIN, self.pose)))
        self._send_target(Track(self.time, *TARGET, 0.0, 0.0, np.eye(4) * 1e-4))
        send, place = self._radios[round(self.time / STEP_S) % len(self._radios)]
        x, y, yaw = self.pose
        radio = x + RADIO_AHEAD_M * math.cos(yaw), y + RADIO_AHEAD_M * math.sin(yaw), RADIO_HEIGHT_M
        send(Distance(self.time, math.dist(place, radio) + self._random.normal(0, 0.02), "uwb_link"))


def assert_places_the_robot(transforms, robot):
    origin = next(each.pose for each in reversed(transforms) if each.parent == "map")
    assert between(robot.pose, compose(origin, between(EKF_ORIGIN, robot.pose))) == pytest.approx((0, 0, 0), abs=0.3)


@pytest.mark.timeout(600)
def test_the_steps_localize_a_robot_and_drive_it_to_its_target(tracking, probe, tmp_path):
    (tmp_path / "beacons.csv").write_text(blocks("csv")[0])
    (tmp_path / "my_robot.yaml").write_text(blocks("yaml")[0])
    localize, pursue, release = (shlex.split(line) for block in blocks("sh")[:2] for line in block.splitlines())
    robot, poses, transforms = UsersRobot(probe), probe.listen("/pose", PoseEstimate), probe.listen("/tf", Transform)
    setups = probe.listen("/filter_setup", Text, latched=True)
    logs = tmp_path / "localize.log", tmp_path / "pursue.log"

    def until(condition):
        probe.spin_until(condition, timeout=PATIENCE_S, meanwhile=robot.step)

    with start([*localize, "use_sim_time:=true"], logs[0]), start([*pursue, "use_sim_time:=true"], logs[1]):
        until(lambda: poses and math.dist(poses[-1].pose[:2], START[:2]) < 0.2 and len(robot.commands) > 20)
        assert not any(command.v for command in robot.commands)
        assert "started motion" not in logs[1].read_text()
        with running(
            [sys.executable, "-c", "from tracking_nodes.cli import main; main()", *release[1:]],
            tmp_path / "release.log",
        ) as order:
            until(lambda: order.poll() is not None)
        assert order.returncode == 0
        until(lambda: "captured" in logs[1].read_text() and robot.commands[-1].v == 0)
        assert not {"/simulator", "/referee", "/recorder"} & {f"/{name}" for name in probe.node.get_node_names()}
    assert math.dist(robot.pose[:2], TARGET) == pytest.approx(1.0, abs=0.35)
    assert math.dist(robot.pose[:2], poses[-1].pose[:2]) < 0.2
    assert max(command.v for command in robot.commands) <= 0.4
    assert {(each.parent, each.child) for each in transforms} == {("map", "odom"), ("odom", "base_link")}
    assert_places_the_robot(transforms, robot)
    assert json.loads(setups[-1].value)["tags"] == {"uwb_link": pytest.approx([RADIO_AHEAD_M, 0, RADIO_HEIGHT_M])}
    assert "localized" in logs[0].read_text()
    assert "started motion" in logs[1].read_text()


@pytest.mark.timeout(600)
def test_the_transform_can_be_left_to_another_node(probe, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beacons.csv").write_text(blocks("csv")[0])
    arguments = re.search(r"Add `(publish_tf.*?)`", PAGE)[1].split()
    robot, estimates = UsersRobot(probe), probe.listen("/odometry/beacons", Odometry)
    with start([*shlex.split(blocks("sh")[0]), *arguments, "use_sim_time:=true"], tmp_path / "log"):
        probe.spin_until(
            lambda: estimates and math.dist(estimates[-1].pose[:2], START[:2]) < 0.2,
            timeout=PATIENCE_S,
            meanwhile=robot.step,
        )
        assert probe.node.count_publishers("/tf") == 1  # the EKF
        assert probe.node.count_publishers("/odometry/filtered") == 0
    assert (estimates[-1].frame, estimates[-1].child_frame) == ("map", "base_link")


@pytest.mark.skipif(not HAS_ROS2_LAUNCH, reason="ros2 launch is not installed")
def test_the_example_includes_both_under_a_namespace(probe, tmp_path):
    for name, language in (("beacons.csv", "csv"), ("my_robot.yaml", "yaml"), ("mine.launch.xml", "xml")):
        (tmp_path / name).write_text(blocks(language)[0])
    commands = probe.listen("/rover/cmd_vel", StampedCommand)

    def names():
        return {f"{space}/{name}" for name, space in probe.node.get_node_names_and_namespaces() if name != "probe"}

    with ros2_launch(tmp_path / "mine.launch.xml", log=tmp_path / "log"):
        # DDS announces a node's name apart from its publishers, and sometimes later.
        probe.spin_until(
            lambda: commands and probe.node.count_publishers("/rover/pose") and len(names()) >= 3, timeout=250
        )
        assert names() == {"/rover/pose_filter", "/rover/guard", "/rover/pursuit"}


@pytest.mark.skipif(not HAS_ROS2_LAUNCH, reason="ros2 launch is not installed")
@pytest.mark.timeout(600)
def test_a_namespaced_robot_pursues_a_frame_on_its_own_tf(probe, tmp_path):
    (tmp_path / "beacons.csv").write_text(blocks("csv")[0])
    (tmp_path / "my_robot.yaml").write_text(blocks("yaml")[0])
    localize, pursue = (shlex.split(block.splitlines()[0]) for block in blocks("sh")[:2])
    shared = ["use_sim_time:=true", "namespace:=rover", "tf_topic:=tf"]
    localize += [*shared, "initial_pose:=" + ",".join(map(str, START))]
    pursue += [*shared, "held:=false", "pose_frame:=base_link", "target_frame:=person"]
    robot, transforms = UsersRobot(probe, "/rover/tf"), probe.listen("/rover/tf", Transform)
    log = tmp_path / "pursue.log"

    def step():
        robot.step()
        robot.send_transform(Transform(robot.time, "base_link", "person", between(robot.pose, (1.5, -0.5, 0))))

    with start(localize, tmp_path / "localize.log"), start(pursue, log):
        probe.spin_until(lambda: "captured" in log.read_text() and robot.commands[-1].v == 0, PATIENCE_S, step)
        assert probe.node.count_publishers("/tf") == probe.node.count_subscribers("/rover/pose") == 0
    assert math.dist(robot.pose[:2], (1.5, -0.5)) == pytest.approx(1.0, abs=0.2)
    assert_places_the_robot(transforms, robot)
