"""Faults of real processes, on pseudo-terminals and loopback. `test_faults.py` has the exact timings."""

import json
import math
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from support.devices import Pioneer, Repeating

from tracking_nodes.core.records import Command, Flag, Odometry, StampedCommand, Text, Transforms
from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.robot.messages import Battery, PioneerStatus, SonarRange
from tracking_nodes.robot.pioneer.packets import Order
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario

pytestmark = [pytest.mark.usefixtures("ros_domain"), pytest.mark.timeout(900)]

STOP_AND_CLOSE = [(Order.STOP, None), (Order.CLOSE, None)]


class Stopwatch(Repeating):
    """Measures the longest time for which this machine kept a waking thread waiting, which is no node's fault."""

    def __init__(self):
        super().__init__(self._tick, 0.005)
        self.start = self._last = time.time()
        self._stall = 0.0

    def _tick(self):
        self._stall, self._last = max(self._stall, time.time() - self._last), time.time()

    def check(self, stop_time, limit=0.5):
        print(f"{stop_time - self.start:.2f} s, of {limit} s allowed")
        # Up to four processes stand between a fault and the wheels, and each may be kept waiting.
        assert stop_time - self.start <= limit + 4 * self._stall + 0.05 * max(0, os.getloadavg()[0] - os.cpu_count())


class Chase:
    """An emulated pursuit in which the nodes to break have processes of their own."""

    def __init__(self, probe, launch):
        self.probe, self.launch = probe, launch
        self.setpoints = probe.listen("/pursuer/setpoint", StampedCommand)
        self.states = probe.listen("/pursuer/guard_state", Text, latched=True)

    def until(self, condition, meanwhile=lambda: None):
        def supervise():
            assert self.launch.poll() is None
            meanwhile()

        self.probe.spin_until(condition, timeout=240, meanwhile=supervise)

    def until_driving(self):
        since = time.time()
        self.until(lambda: self.setpoints and self.setpoints[-1].v > 0 and time.time() > since + 0.2)

    def stops_after(self, fault, limit=0.5):
        """No node is restarted meanwhile."""
        self.until_driving()
        with Stopwatch() as watch:
            fault()
            self.probe.spin_until(lambda: self.setpoints[-1].v == self.setpoints[-1].w == 0)
        watch.check(self.setpoints[-1].time, limit)

    def signal(self, name, number=signal.SIGKILL):
        return lambda: self.launch.processes[name].send_signal(number)


def test_an_emulated_pursuit_stops_at_each_fault_recovers_and_captures(probe, tmp_path):
    values = {"backend": "emulated", "duration": 0, "evader.speed": 0, "pursuer.speed": 0.02, "gap_rate": 0}
    scenario = load_scenario("pursuit", values | {"chirp_period": 0.25, "capture_distance": 3.5}, tmp_path / "bag")
    killed = ["/pursuer/pursuit", "/pursuer/pose_filter", "/evader/pose_filter"]
    apart = [*killed, "/pursuer/guard", "/pursuer/pioneer_driver", "/pursuer/cricket_driver"]
    for node in scenario.nodes:
        node.own_process = node.full_name in apart
    endings = probe.listen("/finished", Text, latched=True)
    with Launch(scenario) as launch:
        chase = Chase(probe, launch)
        for name in killed:
            chase.stops_after(chase.signal(name))
        chase.stops_after(chase.signal("/pursuer/pursuit", signal.SIGSTOP))
        chase.signal("/pursuer/pursuit", signal.SIGCONT)()

        chase.stops_after(chase.signal("/pursuer/guard"))
        chase.until(lambda: chase.states[-1].value == "stopped: held until released")
        assert chase.setpoints[-1].v == 0
        assert probe.call("/pursuer/release").success

        chase.stops_after(chase.signal("/pursuer/pioneer_driver"), limit=2.2)
        chase.stops_after(lambda: probe.call("/pursuer/unplug_pioneer"), limit=2.5)
        assert probe.call("/pursuer/replug_pioneer").success

        chase.until_driving()
        chase.signal("/pursuer/cricket_driver")()
        chase.until(lambda: launch.restarts["/pursuer/cricket_driver"])
        assert probe.set_parameter("/pursuer/pursuit", "speed", 0.5).successful
        chase.until(lambda: endings)
        assert (endings[0].value, launch.wait()) == ("capture", 0)
    recording = read_recording(tmp_path / "bag")
    pursuer, evader = (recording[f"/{robot}/truth"][-1].pose[:2] for robot in ("pursuer", "evader"))
    assert 2.8 < math.dist(pursuer, evader) < 3.6
    assert math.dist(pursuer, recording["/pursuer/pose"][-1].pose[:2]) < 0.2
    assert launch.restarts == dict.fromkeys(apart, 1)


class Teleoperation:
    def __init__(self, probe, robot):
        self.probe, self.robot = probe, robot
        self._send = probe.talker("/robot/teleop", Command)

    def send(self, v=0.2, w=0.0):
        self._send(Command(0, v, w))

    def until(self, condition, *command):
        self.probe.spin_until(condition, meanwhile=lambda: self.send(*command))

    def stops_after(self, fault, v=0.2):
        self.until(lambda: self.robot.setpoint == (0.2, 0))
        with Stopwatch() as watch:
            fault()
            self.until(lambda: self.robot.setpoint == (0, 0), v)
        watch.check(self.robot.last_driven)


def test_the_pioneer_command_drives_reconnects_and_stops_on_ctrl_c(probe, tmp_path):
    program = "from tracking_nodes.cli import main; main()"
    topics = {"odom": Odometry, "battery": Battery, "sonar": SonarRange, "pioneer_status": PioneerStatus}
    heard = {topic: probe.listen(f"/robot/{topic}", kind) for topic, kind in topics.items()}
    mounts = probe.listen("/tf_static", Transforms, latched=True)
    with Pioneer() as robot:
        words = ["launch", "pioneer", f"port:={robot.port}", "duration:=600", "--out", tmp_path / "out"]
        process, person = subprocess.Popen([sys.executable, "-c", program, *words]), Teleoperation(probe, robot)
        try:
            person.until(lambda: {(Order.VEL, -500), (Order.RVEL, 30)} <= set(robot.heard), -9, math.radians(30))
            person.until(lambda: all(heard.values()) and mounts)
            assert (heard["odom"][-1].child_frame, len(mounts[0].transforms)) == ("robot/base_link", 16)
            assert probe.node.count_publishers("/robot/cmd_vel") == 1
            person.stops_after(lambda: None, v=math.nan)

            person.until(lambda: robot.setpoint == (0.2, 0))
            with robot.lock:
                robot.line.unplug()
                robot.heard.clear()
            person.until(lambda: (Order.OPEN, None) in robot.heard)
            assert robot.heard[0] == (Order.STOP, None)
            person.stops_after(lambda: process.send_signal(signal.SIGINT))
            assert process.wait(120) == 0
        finally:
            process.kill()
    assert robot.heard[-2:] == STOP_AND_CLOSE
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["distance_m"] > 0.05


@pytest.mark.parametrize("victim", ["/recorder", "/referee", "disk"])
def test_a_node_that_cannot_restart_or_a_full_disk_ends_the_run_and_the_bag_opens(probe, tmp_path, victim):
    with Pioneer(tmp_path / "port") as robot:
        scenario = load_scenario("pioneer", {"port": robot.port}, tmp_path / "bag")
        scenario.nodes_of("referee" if victim == "/referee" else "recorder")[0].own_process = True
        person = Teleoperation(probe, robot)
        with ExitStack() as stack, Launch(scenario) as launch:
            person.until(lambda: robot.setpoint[0] and probe.node.count_subscribers("/robot/odom"))
            since = time.time()
            person.until(lambda: time.time() > since + 1.5 and robot.setpoint == (0.2, 0))
            watch = stack.enter_context(Stopwatch())
            stack.enter_context(Repeating(person.send, 0.05))
            if victim == "disk":
                size = max(file.stat().st_size for file in (tmp_path / "bag").iterdir())
                resource.prlimit(launch.processes["/recorder"].pid, resource.RLIMIT_FSIZE, (size + 100,) * 2)
            else:
                launch.processes[victim].kill()
            assert launch.wait() == (0 if victim == "disk" else -signal.SIGKILL)
    watch.check(robot.last_driven)
    assert robot.heard[-2:] == STOP_AND_CLOSE
    watch.check(2 * watch.start - read_recording(tmp_path / "bag")["/robot/odom"][-1].time, limit=1.0)


def test_an_older_false_does_not_undo_a_latched_emergency_stop(probe):
    from tracking_nodes.ros.shell import LATCHED

    buttons = [probe.talker("/emergency_stop", Flag, LATCHED) for _ in range(5)]
    for index in (0, 1, 3, 4, 2):
        buttons[index](Flag(0, index == 2))
    states = probe.listen("/robot/guard_state", Text, latched=True)
    with Launch(load_scenario("pioneer", {"backend": "sim"})):
        probe.spin_until(lambda: states and "emergency" in states[-1].value)
        assert "still true" in probe.call("/robot/release").message
        probe.spin_until(lambda: probe.call("/robot/release").success, meanwhile=lambda: buttons[2](Flag(0, False)))


def test_a_robot_that_never_answers_is_an_error(tracking, tmp_path):
    with Pioneer(tmp_path / "port") as robot, robot.lock:
        assert "no Pioneer answered" in tracking("launch", "pioneer", f"port:={robot.port}", "duration:=0.5", code=2)
