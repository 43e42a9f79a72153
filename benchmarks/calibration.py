"""What the competition of explanations costs, on a lab whose anchors have offsets."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

from benchmarks import Result
from benchmarks._labs import generator
from benchmarks._real_logs import ROOT, Log
from benchmarks._release import RELEASE, check_out, run_in
from benchmarks.release import replay_time
from tracking_nodes.localization.reports.calibration import calibrate

_LONGER = 8


def _cpu(call: Callable[[], object]) -> float:
    call()
    start = time.process_time()
    call()
    return time.process_time() - start


def measure() -> Iterator[Result]:
    if not (rooms := generator("rooms")):
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder, lab = Path(scratch), rooms.make_lab({"offsets"}, 1)
        log, seconds = Log("offsets", folder / "drive", {"range_sigma": lab.sigma}), rooms.DRIVE_S
        rooms.write(lab, rooms.make_drive(lab, 0), log.path, False)
        with mock.patch.object(rooms, "DRIVE_S", _LONGER * seconds):
            rooms.write(lab, rooms.make_drive(lab, 0), folder / "long", False)
        short, long = (_cpu(lambda path=path: calibrate(path, log.settings)) for path in (log.path, folder / "long"))  # type: ignore[misc]
        yield Result(
            f"`calibrate` of {_LONGER * seconds:.0f} s, without drawing",
            long,
            "s",
            f"{_LONGER} of {seconds:.0f} s",
            _LONGER * short,
        )

        trees = ROOT, check_out(folder / "release")
        ours, theirs = (min(replay_time(log, folder, False, tree) for _ in range(3)) for tree in trees)
        yield Result("The whole `replay`, with its report", ours, "s", RELEASE, theirs)
        yield Result("The whole `calibrate`", replay_time(log, folder, False, ROOT, "calibrate"), "s", "`replay`", ours)
        messages = sum(len((log.path / name).read_text().splitlines()) - 1 for name in ("ranges.csv", "odometry.csv"))
        ours, theirs = (
            100 * run_in(tree, "_timings.py", (str(log.path), log.settings))[1] * messages / seconds for tree in trees
        )
        yield Result("The node, without DDS", ours, "% of a core", RELEASE, theirs)
