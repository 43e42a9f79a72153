"""Gazebo itself: its robots against closed forms, and whole runs. It moves into a network namespace of its own."""

import math
import os
import signal
import subprocess
import time
from contextlib import ExitStack

import numpy as np
import pytest
from support.gazebo import children, is_running, needs_bridge, needs_gazebo
from support.rooms import walled, write_map

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.obstacles import Obstacle
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.records import Command, Odometry
from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.robot.faults.campaign import judge, run_with_faults
from tracking_nodes.robot.gazebo import world
from tracking_nodes.robot.messages import PioneerStatus
from tracking_nodes.robot.nodes.simulator import STEP_S, Simulator
from tracking_nodes.robot.pioneer.models import DX
from tracking_nodes.robot.reports import safety
from tracking_nodes.robot.scenarios._backends import Gazebo
from tracking_nodes.robot.simulation.drive import TRACK_WIDTH_M
from tracking_nodes.runtime.environment import python_command
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import load_scenario

pytestmark = needs_gazebo
NOSE_M, TAIL_M = 0.21, DX.reach
OVERLAP_M = 0.7 * world.STEP_S
"""A contact is found one step late."""
LAUNCHES = [pytest.param("false", id="lockstep"), pytest.param("true", id="bridge", marks=needs_bridge)]


class Bench:
    """A simulator alone, whose first robot is driven."""

    def __init__(self, **settings):
        self.simulator = Simulator(Simulator.defaults.updated(Gazebo.simulator_settings | settings))
        self.recording = Recording()
        for output in self.simulator.outputs:
            output.send = self.recording[output.topic].append
        self.simulator.start()

    def drive(self, v, w, seconds):
        simulator = self.simulator
        for _ in range(round(seconds / STEP_S)):
            simulator.receive(simulator.inputs[0], Command(simulator.now, v, w))
            simulator.now += STEP_S
            simulator.timers[-1][1]()

    def last(self, topic, robot="robot"):
        return self.recording[f"/{robot}/{topic}"][-1]

    def touched(self, robot="robot"):
        return {each.value for each in self.recording[f"/{robot}/contact"]}


@pytest.fixture
def bench():
    with ExitStack() as running:

        def start(**settings):
            running.callback((made := Bench(**settings)).simulator.stop)
            return made

        yield start


def test_the_wheels_follow_their_commands_within_a_pioneers_limits(bench):
    robot = bench(arena=(-30, -30, 30, 30), imu_turn_noise=0, imu_turn_bias=0, imu_acceleration_noise=0)
    fastest_turn = 0.7 / (TRACK_WIDTH_M / 2)
    obeyed = [(command, command) for command in ((0.5, 0), (-0.3, 0), (0, 1), (0, -1), (0.4, 0.8), (0.4, -0.8))]
    for command, (v, w) in [*obeyed, ((3, 0), (0.7, 0)), ((0, 6), (0, fastest_turn)), ((0, 0), (0, 0))]:
        robot.drive(*command, 2)
        first = robot.last("truth")
        robot.drive(*command, 0.5)
        last, imu = robot.last("truth"), robot.last("imu")
        chord = 2 * v / w * math.sin(w / 4) if w else v / 2
        assert math.hypot(last.x - first.x, last.y - first.y) == pytest.approx(abs(chord), rel=0.01, abs=1e-3)
        assert math.remainder(last.yaw - first.yaw, math.tau) == pytest.approx(w / 2, rel=0.01, abs=1e-3)
        for each in (last, robot.last("odom")):
            assert (each.v, each.w) == pytest.approx((v, w), rel=0.01, abs=1e-3)
        assert (imu.turn_rate[2], *imu.acceleration) == pytest.approx((w, 0, v * w, 9.8), rel=0.01, abs=0.01)
    odom = robot.last("odom")
    assert (odom.v, odom.w) == (0, 0)
    assert (odom.x, odom.y, odom.yaw) == pytest.approx((last.x, last.y, last.yaw), abs=0.02)
    robot.drive(0.7, 0, 1)
    assert robot.last("truth").v == pytest.approx(0.6, rel=0.01)
    robot.drive(0, 0, 1.5)
    robot.drive(0, 3, 0.5)
    assert robot.last("truth").w == pytest.approx(1.5, rel=0.01)


def test_wheel_errors_and_the_imu_act_as_in_the_built_in_simulator(bench):
    errors = {"wheel_scale_error": 0.05, "wheel_mismatch": 0.03, "track_error": 0.05, "seed": 3}
    robots = [bench(**errors, physics=physics) for physics in ("builtin", "gazebo")]
    for robot in robots:
        robot.drive(0.4, 0, 4)
        robot.drive(0.3, 1, 3)
        robot.drive(0.5, -0.5, 0.2)
    for topic in ("truth", "odom"):
        ours, theirs = ([getattr(each.last(topic), name) for name in ("x", "y", "yaw", "v", "w")] for each in robots)
        assert ours == pytest.approx(theirs, abs=0.01)
    assert abs(robots[1].last("truth").yaw - robots[1].last("odom").yaw) > 0.05
    ours, theirs = ([*each.last("imu").acceleration, *each.last("imu").turn_rate] for each in robots)
    assert ours == pytest.approx(theirs, abs=0.02)


def test_a_wall_stops_the_robot_upright_and_presses_its_bumper(bench):
    robot = bench(arena=(-1.5, -1, 1.5, 1), imu_turn_noise=0, imu_turn_bias=0)
    for speed, place, bumpers in ((0.7, 1.5 - NOSE_M, (1, 0)), (-0.7, -1.5 + TAIL_M, (0, 1))):
        robot.drive(speed, 0, 7)
        pushed_to = robot.last("odom")
        robot.drive(speed, 0, 1)
        status = robot.last("pioneer_status")
        assert robot.last("truth").x == pytest.approx(place, abs=OVERLAP_M)
        assert (status.front_bumpers, status.rear_bumpers, status.left_stalled) == (*bumpers, True)
        assert robot.last("odom").x == pytest.approx(pushed_to.x, abs=0.002)
    pitch = np.cumsum([each.turn_rate[1] * STEP_S for each in robot.recording["/robot/imu"]])
    assert np.abs(pitch).max() < math.radians(1)
    assert robot.touched() == {"wall"}
    robot.drive(0.2, 0, 3)
    assert robot.last("pioneer_status").rear_bumpers == robot.last("pioneer_status").left_stalled == 0


@pytest.mark.parametrize(
    ("room", "kind"),
    [
        ({"obstacle_discs": (1.3, 0, 0.3)}, "obstacle"),
        ({"obstacle_polygons": (1, -1, 2, 0, 1, 1, 1, -1)}, "obstacle"),
        ({"map": walled((6, 4), [(1, -1, 1.2, 1)], (-3, -2))}, "wall"),
    ],
)
def test_obstacles_and_a_maps_walls_are_solid_and_where_the_sensors_see_them(bench, tmp_path, room, kind):
    room = {name: str(write_map(tmp_path, value)) if name == "map" else value for name, value in room.items()}
    robot = bench(**room, laser=True, laser_noise=0, sonar=True)
    robot.drive(0.7, 0, 3)
    assert robot.last("truth").x == pytest.approx(1 - NOSE_M, abs=OVERLAP_M)
    assert robot.last("scan").ranges[180] == pytest.approx(NOSE_M, abs=OVERLAP_M)
    assert min(each.range for each in robot.recording["/robot/sonar"]) < 0.06
    assert robot.touched() == {kind}


def test_robots_meet_each_other_and_what_is_put_in_their_way(bench):
    robot = bench(robot_names=("robot", "other"), starts=(0, 0, 0, 1, 0, math.pi))
    robot.drive(0.3, 0, 3)
    assert robot.last("truth", "other").x - robot.last("truth").x == pytest.approx(2 * NOSE_M, abs=OVERLAP_M)
    assert robot.touched() == robot.touched("other") == {"robot"}
    for drive in robot.simulator.drives.values():
        drive.surroundings.add(Obstacle(((-0.5, 0),), 0.3), visible=False)
    robot.drive(-0.3, 0, 5)
    assert robot.last("truth").x > -0.2 + TAIL_M - 0.01
    assert robot.touched() == {"robot", "hidden obstacle"}


def test_the_score_takes_contacts_from_the_physics():
    # Each guard believes in a larger room than there is.
    values = {"backend": "gazebo", "duration": 8, "simulator.arena": "-4,-3,2.8,3"}
    scenario = load_scenario("pursuit", values)
    assert safety(scenario, run_offline(scenario))["left_arena"]


def test_a_seed_repeats_exactly():
    def paths(seed):
        values = {
            "backend": "gazebo",
            "duration": 6,
            "seed": seed,
            "wheel_slip": 0.005,
            "simulator.arena": "-4,-3,2.8,3",
        }
        recording = run_offline(load_scenario("pursuit", values))
        return [
            recording[f"/{robot}/{topic}"] for robot in ("pursuer", "evader") for topic in ("truth", "imu", "contact")
        ]

    assert paths(1) == paths(1) != paths(2)


def test_a_hunts_rover_enters_the_room():
    recording = run_offline(load_scenario("hunt", {"backend": "gazebo", "duration": 25, "without": "bearings,network"}))
    assert recording["/rover/truth"][-1].x > -2.8
    assert not recording["/rover/contact"]


def test_faults_strike_robots_in_gazebo():
    values = {"duration": 10, "review_setup": False}  # whether wrong ranges raise a doubt turns on centimetres
    trials = [run_with_faults("pursuit", values | {"backend": each}, 0)[:2] for each in ("gazebo", "emulated")]
    theirs, ours = (judge(*trial) for trial in trials)
    assert trials[0][1].robots["pursuer"].drive.inertial is not None
    assert theirs["distance_m"] == pytest.approx(ours["distance_m"], rel=0.1)
    assert ours["distance_m"] > 0.5


def test_gazebo_has_only_loopback_and_its_end_is_named(bench):
    robot = bench()
    gazebo = robot.simulator.physics.lockstep.gazebo
    if gazebo.is_confined:
        assert os.readlink(f"/proc/{gazebo.process.pid}/ns/net") != os.readlink("/proc/self/ns/net")
        with open(f"/proc/{gazebo.process.pid}/net/route") as routes:
            assert not routes.readlines()[1:]
    gazebo.process.kill()
    with pytest.raises(InputError, match="Gazebo was killed"):
        robot.drive(0, 0, 0.1)


@pytest.mark.parametrize("bridged", LAUNCHES)
def test_a_pursuit_over_dds(tracking, tmp_path, bridged):
    settings = ["backend:=gazebo", f"gazebo_bridge:={bridged}", "time_scale:=20"]
    summary = tracking("launch", "pursuit", *settings, "--out", tmp_path / "run")
    assert (summary["backend"], summary["captured"]) == ("gazebo", True)
    assert not (summary["collision"] or summary["left_arena"] or summary["warnings"])
    truth = read_recording(tmp_path / "run" / "bag")["/pursuer/truth"]
    assert truth[0].time == pytest.approx(0.1)


def test_time_waits_for_a_node_in_another_process(probe):
    with Launch(load_scenario("pioneer", {"backend": "gazebo", "processes": True, "time_scale": 5})) as launch:
        truth = probe.listen("/robot/truth", Odometry)
        probe.spin_until(lambda: truth and truth[-1].time > 5)
        launch.processes["/robot/guard"].send_signal(signal.SIGSTOP)
        stopped_at, deadline = truth[-1].time, time.monotonic() + 1.5
        probe.spin_until(lambda: time.monotonic() > deadline)
        assert truth[-1].time < stopped_at + 0.5
        launch.processes["/robot/guard"].send_signal(signal.SIGCONT)
        probe.spin_until(lambda: truth[-1].time > stopped_at + 2)


@needs_bridge
def test_behind_the_bridge_the_limits_and_bumpers_work_and_time_waits_for_gazebo(probe):
    scenario = load_scenario("pioneer", {"backend": "gazebo", "gazebo_bridge": True, "arena": "-1,-1,1,1"})
    scenario.nodes[:] = [*scenario.nodes_of("simulator"), *scenario.nodes_of("gazebo_driver")]
    scenario.nodes[0].settings["wait_for"] = ["/robot/gazebo_driver"]
    truth, status = probe.listen("/robot/truth", Odometry), probe.listen("/robot/pioneer_status", PioneerStatus)
    command = probe.talker("/robot/cmd_vel", Command)
    with Launch(scenario) as launch:
        for w in (6, -6):
            end = (truth[-1].time if truth else 0) + 4
            probe.spin_until(lambda: truth and truth[-1].time > end, meanwhile=lambda: command(Command(0, 0, w)))  # noqa: B023
            assert truth[-1].w == pytest.approx(math.copysign(0.7 / (TRACK_WIDTH_M / 2), w), rel=0.01)
        probe.spin_until(lambda: truth[-1].w == 0)
        probe.spin_until(lambda: status[-1].rear_bumpers, meanwhile=lambda: command(Command(0, -0.3, 0)))
        launch.processes["gazebo"].send_signal(signal.SIGSTOP)
        stopped_at, deadline = truth[-1].time, time.monotonic() + 2
        probe.spin_until(lambda: time.monotonic() > deadline)
        assert truth[-1].time < stopped_at + 0.5


@pytest.mark.parametrize("bridged", LAUNCHES)
def test_a_killed_launch_leaves_nothing_running(tmp_path, bridged):
    def descendants(pid):
        return [each for child in children(pid) for each in (child, *descendants(child))]

    words = ["launch", "pioneer", "backend:=gazebo", f"gazebo_bridge:={bridged}", "--out", str(tmp_path / "run")]
    deadline = time.monotonic() + 120
    with subprocess.Popen(python_command("tracking_nodes.cli", *words, call="main()")) as launch:
        while not (tmp_path / "run" / "bag").exists():
            assert launch.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        started = descendants(launch.pid)
        launch.send_signal(signal.SIGKILL)
    assert len(started) >= 2
    while any(map(is_running, started)):
        assert time.monotonic() < deadline
        time.sleep(0.1)
