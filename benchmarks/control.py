"""The control loop over DDS: its delay beside bare relays, its CPU as robots are added, and its memory over an hour."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy

from benchmarks import Result
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.message_fields import seconds
from tracking_nodes.core.records import Odometry, Ranges, Track
from tracking_nodes.ros.shell import SUBSCRIBING, message_class, new_message
from tracking_nodes.runtime.launcher import SHARED, Launch
from tracking_nodes.runtime.loopback import claim_domain
from tracking_nodes.runtime.scenario import Scenario, load_scenario

CHAIN = ("pose_filter", "pursuit", "guard")
_PAUSE_S = 0.01
_PATIENCE_S = 180.0
_TIMEOUT_S = 0.2
_WARM_UP_SAMPLES = 100


class Observer:
    """This process's node."""

    def __init__(self, context: Any) -> None:
        self.node = rclpy.create_node("benchmark", context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)

    def talker(self, topic: str, record_type: type) -> Callable[[Any], float]:
        """A function that publishes a record and returns when it did."""
        codec = codec_for_record(record_type)
        publisher = self.node.create_publisher(message_class(codec.ros_type), topic, 10)

        def publish(record: Any) -> float:
            message, start = codec.encode(record, new_message), time.perf_counter()
            publisher.publish(message)
            return start

        return publish

    def spin(self, timeout: float, until: Callable[[], object] = lambda: False) -> None:
        end = time.perf_counter() + timeout
        while not until() and (left := end - time.perf_counter()) > 0:
            self._executor.spin_once(timeout_sec=left)


@contextmanager
def observer() -> Iterator[Observer]:
    """In a domain of its own, which the launches in this context share."""
    domain, claim = claim_domain()
    os.environ["ROS_DOMAIN_ID"] = str(domain)
    context = rclpy.Context()
    context.init(args=[], domain_id=domain)
    try:
        yield Observer(context)
    finally:
        context.shutdown()
        del os.environ["ROS_DOMAIN_ID"]
        claim.close()


class Chain:
    """Odometry in at one end, and the time until a command comes out at the other."""

    def __init__(self, observer: Observer, entrance: str, exit_topic: str) -> None:
        self._observer, self._send = observer, observer.talker(entrance, Odometry)
        self._answers: list[tuple[float, float]] = []
        observer.node.create_subscription(Twist, exit_topic, self._on_command, SUBSCRIBING)

    def _on_command(self, command: Any) -> None:
        self._answers.append((time.perf_counter(), command.linear.x))

    def delay(self) -> float:
        """Infinite if no command comes in time. NaN if it is zero, which a stopped guard sends without any odometry."""
        self._observer.spin(_PAUSE_S)
        self._answers.clear()
        start = self._send(Odometry(time.time(), 0.0, 0.0, 0.0, 0.0, 0.0, "odom", "base_link"))
        self._observer.spin(_TIMEOUT_S, lambda: self._answers)
        if not self._answers:
            return math.inf
        arrival, speed = self._answers[0]
        return arrival - start if speed else math.nan


def delays(separate: bool, samples: int = 2000) -> tuple[np.ndarray, np.ndarray]:
    """Seconds from odometry to `cmd_vel`, ours and the relays'. They take turns, so any load falls on both.

    After the warm-up every sample is kept, as `Chain.delay` gives it.
    """
    values = {"backend": "hardware", "driver": "external", "ranging": "external", "processes": separate}
    scenario = load_scenario("pursuit", values)
    scenario.nodes[:] = [node for node in scenario.nodes if node.namespace == "pursuer" and node.executable in CHAIN]
    scenario.nodes_of("guard")[0].remap["odom"] = "unheard"  # it would stop this robot, which never moves
    simulator = load_scenario("pursuit", {"gap_rate": 0}).nodes_of("cricket_simulator")[0].component()
    simulator.start()
    with observer() as watcher, Launch(scenario), ExitStack() as relays:
        for first, count in [(hop, 1) for hop in range(len(CHAIN))] if separate else [(0, len(CHAIN))]:
            command = [sys.executable, "-m", "benchmarks._relays", *map(str, (first, count, len(CHAIN)))]
            relays.callback(relays.enter_context(subprocess.Popen(command)).kill)
        next(output for output in simulator.outputs if output.topic == "ranges").send = watcher.talker(
            "/pursuer/ranges", Ranges
        )
        target = watcher.talker("/evader/track", Track)
        chains = Chain(watcher, "/pursuer/odom", "/pursuer/cmd_vel"), Chain(watcher, "/bare/hop0", "/bare/cmd_vel")

        def sample() -> list[float]:
            simulator.receive(simulator.inputs[0], Odometry(time.time(), -2.0, 0.0, 0.0))
            target(Track(time.time(), 2.0, 0.5, 0.0, 0.1, np.eye(4) * 1e-4))
            return [chain.delay() for chain in chains]

        answered, deadline = 0, time.monotonic() + _PATIENCE_S
        while answered < _WARM_UP_SAMPLES:
            assert time.monotonic() < deadline, "the chain does not answer"
            answered += bool(np.isfinite(sample()).all())
        ours, bare = np.array([sample() for _ in range(samples)]).T
    return ours, bare


def latency(where: str, ours: np.ndarray, bare: np.ndarray) -> Iterator[Result]:
    """A timeout ranks as the longest delay. A zero command has no delay, so it is only counted."""
    what, peer = f"Odometry to `cmd_vel`, {where}", "3 bare relays"
    for share in (50, 99):
        own, theirs = (1e3 * np.percentile(each[~np.isnan(each)], share, method="higher") for each in (ours, bare))
        yield Result(f"{what}, p{share}", own, "ms", peer, theirs)
    for name, test in ((f"no command within {_TIMEOUT_S:g} s", np.isinf), ("zero commands", np.isnan)):
        yield Result(f"{what}, {name}", test(ours).sum(), f"of {len(ours)}", peer, test(bare).sum())


def usage(scenario: Scenario, times: tuple[float, ...]) -> list[tuple[float, float, int, float]]:
    """Simulated time, CPU seconds, resident bytes and wall time of a launch in one process, at each of `times`."""
    stamps: deque[float] = deque([0.0], maxlen=1)
    with observer() as watcher, Launch(scenario) as launch:
        process, samples = psutil.Process(launch.processes[SHARED].pid), []
        latest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        topic = f"/{scenario.robots[0].name}/truth"
        watcher.node.create_subscription(
            OdometryMessage, topic, lambda m: stamps.append(seconds(m.header.stamp)), latest
        )
        for mark in times:
            while stamps[0] < mark:
                assert launch.poll() is None, "the run has ended"
                time.sleep(0.05)
                watcher.spin(0.002)
            samples.append((stamps[0], sum(process.cpu_times()[:2]), process.memory_info().rss, time.monotonic()))
    return samples


def cost_per_robot(robots: int) -> tuple[float, float]:
    """Percent of one core with every node and the simulator, and the wall seconds that a simulated one takes."""
    values = {"n": robots, "speed": 0.02, "time_scale": 1, "duration": 0}
    (start, before, _, begun), (end, after, _, ended) = usage(load_scenario("cyclic_pursuit", values), (4, 12))
    return 100 * (after - before) / (end - start) / robots, (ended - begun) / (end - start)


def memory_over_an_hour() -> tuple[float, float]:
    """Resident megabytes after five minutes and after sixty, of a recorded pursuit that never captures."""
    values = {"capture_distance": 0, "time_scale": 1000, "duration": 0}
    with tempfile.TemporaryDirectory() as folder:
        early, late = usage(load_scenario("pursuit", values, Path(folder, "bag")), (300, 3600))
    return early[2] / 1e6, late[2] / 1e6


def measure() -> Iterator[Result]:
    for separate, where in ((True, "a process each"), (False, "one process")):
        yield from latency(where, *delays(separate))
    costs = {robots: cost_per_robot(robots) for robots in (2, 5, 10, 20)}
    for robots in (2, 10, 20):
        yield Result(f"CPU per robot, {robots} robots", costs[robots][0], "% of a core", "5 robots", costs[5][0])
    yield Result("A simulated second of 20 robots in one process", costs[20][1], "s", "real time", 1.0)
    early, late = memory_over_an_hour()
    yield Result("Memory after a simulated hour, recording", late, "MB", "after 5 minutes", early)
