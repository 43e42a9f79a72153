"""The console beside 20 robots, with its page open in Chromium: its CPU, and the time between the frames drawn."""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import psutil
from playwright.sync_api import sync_playwright

from benchmarks import Result
from benchmarks.control import observer
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.records import Diagnostics
from tracking_nodes.ros.shell import SUBSCRIBING, message_class
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario

ROBOTS = 20
_SETTLING_S, _MEASURING_S, _PATIENCE_S = 8.0, 15.0, 300.0
_COUNT_FRAMES = """async () => {
  const { map } = await import("/page.js");
  const draw = map.draw.bind(map);
  window.drawn = new Set();
  map.draw = () => (draw(), drawn.add(map.state.frame.stamp));
}"""
_PROGRESS = """async () => {
  const { bodies } = (await import("/page.js")).link.state.frame;
  const poses = Object.values(bodies).filter((body) => body.kind === "pose");
  return [poses.length, Math.max(...poses.map((body) => body.time)), drawn.size];
}"""


def _address(watcher: Any) -> str:
    codec, found = codec_for_record(Diagnostics), []

    def on_status(message: Any) -> None:
        if address := codec.decode(message, 0.0).values.get("address"):
            found.append(address)

    hearing = watcher.node.create_subscription(message_class(codec.ros_type), "/diagnostics", on_status, SUBSCRIBING)
    watcher.spin(_PATIENCE_S, lambda: found)
    watcher.node.destroy_subscription(hearing)
    return found[0]


def _cost(page: Any, pid: int) -> tuple[float, float]:
    """Percent of a core, and milliseconds a frame. CPU is per simulated second, so that lag does not flatter it."""
    samples = []
    for pause in (_SETTLING_S, _MEASURING_S):
        time.sleep(pause)
        robots, simulated, frames = page.evaluate(_PROGRESS)
        assert robots == ROBOTS
        samples.append((time.monotonic(), simulated, frames, sum(psutil.Process(pid).cpu_times()[:2])))
    wall, simulated, frames, cpu = (after - before for before, after in zip(*samples, strict=True))
    print(f"The simulation ran at {simulated / wall:.2f} of real time.", file=sys.stderr)
    return 100 * cpu / simulated, 1000 * wall / frames


def measure() -> Iterator[Result]:
    values = {"n": ROBOTS, "speed": 0.02, "time_scale": 1, "duration": 0, "console": True, "console_port": 0}
    with observer() as watcher, Launch(load_scenario("cyclic_pursuit", values)) as launch, sync_playwright() as driver:
        address = _address(watcher)
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(address)
        page.evaluate(_COUNT_FRAMES)
        deadline = time.monotonic() + _PATIENCE_S
        while page.evaluate(_PROGRESS)[0] < ROBOTS:
            assert time.monotonic() < deadline, "the robots were not all localized"
            time.sleep(1)
        ours, interval = _cost(page, launch.processes["/console"].pid)
        command = [sys.executable, "-m", "benchmarks._listener"]
        with subprocess.Popen(command, env=launch.environment, stdout=subprocess.PIPE) as listener:
            try:
                assert listener.stdout and int(listener.stdout.readline()) > 2 * ROBOTS
                bare, _ = _cost(page, listener.pid)
            finally:
                listener.kill()
    yield Result(f"Console's CPU, {ROBOTS} robots", ours, "% of a core", "bare rclpy, only listening", bare)
    yield Result(f"Time between frames in Chromium, {ROBOTS} robots", interval, "ms", "the robots' poses", 100.0)
