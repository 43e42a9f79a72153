"""The console beside 20 robots, with its page open in Chromium: its CPU, and the time between the frames drawn."""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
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
_MOST_LATENESS_S = 0.2
_COUNT_FRAMES = """async () => {
  const { map } = await import("/page.js");
  const draw = map.draw.bind(map);
  window.drawn = new Set();
  map.draw = () => (draw(), drawn.add(map.state.frame.stamp));
}"""
_POSES = """async () => {
  const { bodies } = (await import("/page.js")).link.state.frame;
  return Object.values(bodies).filter((body) => body.kind === "pose" && !body.stale).length;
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


@contextmanager
def _program(module: str, *arguments: object) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def _cost(page: Any, pid: int) -> tuple[float, float]:
    """The process's percent of a core, and the page's milliseconds a frame."""
    samples = []
    for pause in (_SETTLING_S, _MEASURING_S):
        time.sleep(pause)
        assert page.evaluate(_POSES) == ROBOTS
        samples.append((time.monotonic(), page.evaluate("drawn.size"), sum(psutil.Process(pid).cpu_times()[:2])))
    wall, frames, cpu = (after - before for before, after in zip(*samples, strict=True))
    return 100 * cpu / wall, 1000 * wall / frames


def measure() -> Iterator[Result]:
    if not (chromium := shutil.which("chromium")):
        print("The console is left out, since Chromium is not installed", file=sys.stderr)
        return
    scenario = load_scenario("cyclic_pursuit", {"console": True, "console_port": 0})
    scenario.nodes[:] = scenario.nodes_of("console")
    with observer() as watcher, Launch(scenario) as launch, sync_playwright() as driver:
        address = _address(watcher)
        with _program("_traffic", ROBOTS) as traffic:
            traffic.stdout.readline()
            page = driver.chromium.launch(executable_path=chromium).new_page()
            page.goto(address)
            page.evaluate(_COUNT_FRAMES)
            time.sleep(_SETTLING_S)
            ours, interval = _cost(page, launch.processes["/console"].pid)
            with _program("_listener") as listener:
                assert int(listener.stdout.readline()) > 3 * ROBOTS
                bare, _ = _cost(page, listener.pid)
            traffic.kill()
            lateness = statistics.mean(map(float, traffic.stdout))
    assert lateness < _MOST_LATENESS_S, "the messages came too slowly; measure on a quieter computer"
    yield Result(f"Console's CPU, {ROBOTS} robots", ours, "% of a core", "bare rclpy, only listening", bare)
    yield Result(f"Time between frames in Chromium, {ROBOTS} robots", interval, "ms", "the robots' poses", 100.0)
