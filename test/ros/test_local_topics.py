"""Nodes that share a process, over real DDS; and messages without a stamp that have waited."""

import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from tracking_nodes.core.records import Command, PoseEstimate, Text, Track
from tracking_nodes.ros.queue_delay import QueueDelay

NODES = """
import numpy as np
from tracking_nodes.core.component import Component
from tracking_nodes.core.records import PoseEstimate, Text, Track
from tracking_nodes.core.settings import Settings

class Source(Component):
    defaults = Settings()
    def __init__(self, *arguments):
        super().__init__(*arguments)
        track = self.output("track", Track, "")
        self.input("pose", PoseEstimate, "", lambda pose: track(Track(self.now, pose.x, 0, 0, 0, np.eye(4), "abc")))

class Reader(Component):
    defaults = Settings()
    def __init__(self, *arguments):
        super().__init__(*arguments)
        heard = self.output("heard", Text, "")
        self.input("track", Track, "", lambda track: heard(Text(self.now, f"{self.name} {track.x:g}")))
"""


@contextmanager
def running(*nodes):
    specs = [(executable, ["--ros-args", *arguments.split()]) for executable, arguments in nodes]
    program = f"from tracking_nodes.ros.process import run_nodes; run_nodes({specs!r})"
    with subprocess.Popen([sys.executable, "-c", program]) as process:
        try:
            yield process
        finally:
            process.kill()


def test_each_reader_gets_each_message_once_from_within_and_from_outside_and_shows_in_the_graph(probe, tmp_path):
    (file := tmp_path / "nodes.py").write_text(NODES)
    heard, outside = probe.listen("/heard", Text), probe.listen("/track", Track)
    poses, tracks = probe.talker("/pose", PoseEstimate), probe.talker("/track", Track)

    def send(x):
        poses(PoseEstimate(1, x, 0, 0, np.eye(3)))
        tracks(Track(1, -x, 0, 0, 0, np.eye(4)))

    def by(name):
        return [int(each.value.split()[1]) for each in heard if each.value.startswith(name)]

    with running((f"{file}:Source", ""), *((f"{file}:Reader", f"-r __node:={name}") for name in "ab")):
        probe.spin_until(lambda: {1, -1} <= set(by("a")) & set(by("b")) & {t.x for t in outside}, 90, lambda: send(1))
        for x in range(2, 12):
            send(x)
        probe.spin_until(lambda: {11, -11} <= set(by("a")) & set(by("b")))
        probe.spin(0.3)
        readers = {each.node_name for each in probe.node.get_subscriptions_info_by_topic("/track")}
    assert readers == {"a", "b", "probe"}
    for values in (by("a"), by("b"), [each.x for each in outside]):
        assert [x for x in values if x > 1] == [-x for x in values if x < -1] == list(range(2, 12))


def test_twists_that_queued_while_the_guard_was_held_up_are_not_executed(probe):
    sent, keys = probe.listen("/cmd_vel", Command), probe.talker("/command", Command)
    with running(("guard", "-p require_pose:=false -p stamped_command:=false")) as guard:
        probe.spin_until(lambda: sent and sent[-1].v > 0, meanwhile=lambda: keys(Command(0, 0.1, 0)))
        probe.spin_until(lambda: sent[-1].v == 0)
        guard.send_signal(signal.SIGSTOP)
        probe.spin(0.5, lambda: keys(Command(0, -0.3, 0)))
        probe.spin(0.5)
        guard.send_signal(signal.SIGCONT)
        probe.spin(0.5)
        probe.spin_until(lambda: sent[-1].v > 0, meanwhile=lambda: keys(Command(0, 0.1, 0)))
    assert min(each.v for each in sent) == 0


@pytest.mark.parametrize("offset", [0, 3600, -3600])
def test_a_backlog_shows_on_any_senders_clock_and_a_step_of_that_clock_passes(offset):
    queue = QueueDelay()

    def delays(sent, taken):
        return [queue.of(each + offset, now, now) for each, now in zip(sent, taken, strict=True)]

    times = 1e4 + np.arange(0, 15, 0.1)
    assert max(delays(times, times + 0.005)) < 1e-6
    assert min(delays(times + 15, np.full(len(times), 1e4 + 90))) > 59
    after_step = delays(times + 85, times + 90)
    assert after_step[0] > 4.8
    assert after_step[-1] < 1e-6
