"""Reading tables and bags, and how a replay's time and memory grow with its log."""

import csv
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import Reader

from benchmarks import Result, best_time
from tracking_nodes.files.columns import NUMBER
from tracking_nodes.files.message_types import typestore
from tracking_nodes.files.results import write_results
from tracking_nodes.files.tables import read_table, write_positions, write_table
from tracking_nodes.localization.files.range_log import read_range_log
from tracking_nodes.localization.reports import replay as ranges

_bags = runpy.run_path(str(Path(__file__).parents[1] / "test" / "support" / "bags.py"))
_PEAK_MEMORY = """
import atexit, re, sys
from tracking_nodes.cli import main
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
main(sys.argv[1:])
"""


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_positions(folder / "beacons.csv", "beacon", _bags["BEACONS"])
        yield _table(folder / "fingerprints.csv")
        yield from _growth(folder)
        yield _memory(folder)


def _table(path: Path) -> Result:
    levels = np.random.default_rng(0).integers(-100, -30, (520, 5000))
    write_table(path, {f"WAP{number}": column for number, column in enumerate(levels)})

    def with_csv() -> object:
        with path.open() as file:
            return np.array(list(csv.reader(file))[1:], float)

    ours = best_time(lambda: read_table(path, {"WAP0": NUMBER}, others=NUMBER), 3)
    return Result("Read a table of 5,000 × 520", ours, "s", "csv and NumPy", best_time(with_csv, 3))


def _growth(folder: Path) -> Iterator[Result]:
    short, long = (_bags["write_bag"](folder / f"{minutes}", _bags["drive"](60 * minutes)) for minutes in (10, 100))

    def with_rosbags() -> None:
        with Reader(short) as reader:
            for connection, _, data in reader.messages():
                typestore().deserialize_cdr(data, connection.msgtype)

    reading = [best_time(lambda bag=bag: read_range_log(bag), 2) for bag in (short, long)]
    yield Result(
        "Read a bag of 10 minutes into arrays", reading[0], "s", "rosbags, decoding only", best_time(with_rosbags, 2)
    )
    yield Result("Read a bag of 100 minutes", reading[1], "s", "12 times that of 10 minutes", 12 * reading[0])
    replays = [
        best_time(lambda bag=bag: write_results(folder, ranges.replay(bag, {}, False).files()), 1)
        for bag in (short, long)
    ]
    yield Result("Replay it, with plots", replays[1], "s", "12 times that of 10 minutes", 12 * replays[0])


def _memory(folder: Path) -> Result:
    image = _bags["empty_message"]("sensor_msgs/msg/Image", typestore())
    image.data = np.random.default_rng(0).integers(0, 256, 640 * 480 * 3, np.uint8)

    def entries() -> Iterator[tuple[str, float, object]]:
        for topic, arrival, record in _bags["drive"](140):
            yield topic, arrival, record
            if topic == "/odom":
                yield "/camera/image", arrival, image

    bag = _bags["write_bag"](folder / "images", entries())
    command = [sys.executable, "-c", _PEAK_MEMORY, "replay", str(bag), "--out", str(folder / "replayed")]
    peak = int(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1]) * 1024 / 1e6
    size = sum(file.stat().st_size for file in bag.iterdir()) / 1e6
    return Result("Peak memory in replaying a bag that is mostly images", peak, "MB", "the bag's size", size)
