"""A log folder of CSV files as a `RangeLog`."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import ACCELERATION, ANGLE, LENGTH, NAME, SPEED, TIME, TURN_RATE, Table
from tracking_nodes.files.folders import POSE_EXTRAS, POSITION_COLUMNS, LogFolder
from tracking_nodes.files.names import resolve_name, resolve_number
from tracking_nodes.files.plausibility import check_log
from tracking_nodes.files.tables import Positions, header_with, read_table
from tracking_nodes.files.text import TextFile
from tracking_nodes.localization.files.range_table import read_ranges
from tracking_nodes.localization.files.range_units import check_ranges
from tracking_nodes.localization.files.serial_capture import Capture, read_capture
from tracking_nodes.localization.log import IMU, IMU_AXES, ODOMETRY, POSES, RANGES, TRUTH, RangeLog, structured

_POSES = POSITION_COLUMNS | {"yaw": ANGLE}
_SPEEDS = {"time": TIME, "v": SPEED, "w": TURN_RATE}
_IMU = {axis: ACCELERATION if axis.startswith("a") else TURN_RATE for axis in IMU_AXES}
_SIGMAS = {"sigma_x": LENGTH, "sigma_y": LENGTH, "sigma_yaw": ANGLE}
_DIFFERENCES = {
    "time": TIME,
    "beacon": NAME.also("id b", "anchor b"),
    "reference": NAME.also("reference id", "reference anchor", "ref", "ref id", "master", "id a", "anchor a"),
    "difference": LENGTH.also("tdoa", "range difference", "distance difference", "distance diff", "diff"),
}
_ON_ONE_CLOCK = ("ranges.csv", "tdoa.csv", "odometry.csv")
_RESTART_S = 1.0
_MOST_RESTARTS = 100


def read_folder(
    folder: LogFolder, beacons: Positions, tags: Positions, robots: Collection[str] = (), may_be_empty: bool = False
) -> RangeLog:
    """Rows arrive at their stamps. At equal stamps the order is IMU, ranges, differences, odometry."""
    health, path = folder.health, folder.find("ranges.csv")
    differences = folder.read("tdoa.csv", lambda file: _read_differences(file, health))
    if differences and not len(differences["time"]) and path is None and not may_be_empty:
        raise InputError(f"{folder.find('tdoa.csv')} has a header but no differences; add them")
    may_be_empty = may_be_empty or bool(differences and len(differences["time"]))
    if path is None and not may_be_empty:
        raise folder.lacks("ranges.csv")
    heard = Table(time=np.empty(0), beacon=np.empty(0, str))
    if path:
        capture = folder.read_as("ranges.csv", path, lambda file: _read_ranges(file, [*beacons, *robots], health))
        heard, beacons = capture.ranges, beacons or capture.beacons
    path = path or folder.path / "ranges.csv"
    if not len(heard["time"]) and not may_be_empty:
        raise InputError(f"{path} has a header but no ranges; add them")
    found = {
        "ranges.csv": heard,
        "tdoa.csv": differences,
        "odometry.csv": folder.read("odometry.csv", lambda file: _read_odometry(file, health)),
        "imu.csv": folder.read("imu.csv", lambda file: _read_imu(file, health), lenient=True),
    }
    tables, truth = {file: table for file, table in found.items() if table}, folder.truth()
    named = {(folder.find(file) or path).name: table for file, table in tables.items()}
    check_log(named | truth, health, required=tuple((folder.find(file) or path).name for file in _ON_ONE_CLOCK))
    rows = {
        file: structured(dtype, **(table := tables.get(file, {"time": np.empty(0)})), arrival=table["time"])
        for file, dtype in (("imu.csv", IMU), ("ranges.csv", RANGES), ("tdoa.csv", RANGES), ("odometry.csv", ODOMETRY))
    }
    for file in tables.keys() & {"ranges.csv", "tdoa.csv"}:
        _respell(rows[file], tables[file], beacons, tags, robots)
    imu, ranges, tdoa, odometry = _in_order(rows, health)
    if "odometry.csv" in tables:
        complete_odometry(odometry, tables["odometry.csv"])

    remedy = f"end the header in {path.name} with the unit: range_cm or range_mm, or range_m if it is right"
    if entry := heard.with_unit("range", "cm"):
        remedy += f"; or give such a name by {folder.names.plus(entry)}"
    check_ranges(ranges, beacons, "range" in heard.stated, remedy, health)
    if differences:
        remedy = "give lengths, and end the header with the unit: difference_m, difference_cm or difference_mm"
        check_ranges(tdoa, beacons, "difference" in differences.stated, remedy, health)
        ranges = np.concatenate([ranges, tdoa])
    poses = structured(TRUTH, **next(iter(truth.values()), {"time": []}))
    poses, name = poses[np.argsort(poses["time"], kind="stable")], folder.path.resolve().name
    return RangeLog(name, ranges, odometry, truth=poses, beacons=beacons, tags=tags, health=health, imu=imu)


def _respell(rows: Array, heard: Table, beacons: Positions, tags: Positions, robots: Collection[str]) -> None:
    """A bare number may stand for a beacon such as `A3`, unless the log also calls beacons by their full names."""
    resolve_beacon = resolve_number if set(heard["beacon"].tolist()).isdisjoint(beacons) else resolve_name
    for name in heard.keys() & {"beacon", "reference", "tag"}:
        known, resolve = (tags, resolve_name) if name == "tag" else (beacons, resolve_beacon)
        spellings, which = np.unique(heard[name], return_inverse=True)
        names = [
            mate
            if (mate := resolve_name(each, robots)) in robots and (each == mate or each not in known)
            else resolve(each, known)
            for each in spellings.tolist()
        ]
        rows[name] = np.array(names, object)[which]


def with_poses(log: RangeLog, path: Path | TextFile) -> RangeLog:
    """The log with a table of another localizer's poses, each arriving before the first message with a later stamp."""
    table = read_table(path, POSITION_COLUMNS, POSE_EXTRAS | _SIGMAS, health=log.health)
    what, rows = ("the ranges", log.ranges) if len(log.ranges) else ("the odometry", log.odometry)
    clock = Table(time=np.unique(rows["time"]))
    clock.stated = frozenset({"time"})
    check_log({what: clock, Path(path.name).name: table}, log.health, required=(Path(path.name).name,))
    poses = structured(POSES, **table, arrival=table["time"])
    for axis, name in enumerate(_SIGMAS):
        poses["covariance"][:, axis, axis] = np.nan_to_num(table.get(name, 0.0)) ** 2
    poses = poses[np.argsort(poses["time"], kind="stable")]
    others = [log.imu, log.ranges, log.tdoa, log.odometry, log.initial_poses]
    arrivals = np.full(max(each["order"].max(initial=0) for each in others) + 1, -np.inf)
    for each in others:
        arrivals[each["order"]] = each["arrival"]
    places = np.searchsorted(np.maximum.accumulate(arrivals), poses["time"])
    poses["order"] = places + np.arange(len(poses))
    for each in others:
        each["order"] += np.searchsorted(places, each["order"], side="right")
    return replace(log, poses=poses)


def _in_order(files: dict[str, Array], health: Health) -> list[Array]:
    """Each file's rows sorted by time, and numbered across the files."""
    runs = _runs({file: rows["time"] for file, rows in files.items()}, health)
    parts, begins = [], []
    for file, rows in files.items():
        what = "range" if file == "ranges.csv" else file.removesuffix(".csv")
        health.count(f"{what} rows out of time order", (np.diff(rows["time"]) < 0).sum())
        names = (rows["tag"].astype(str), rows["beacon"].astype(str)) if what == "range" else ()
        order = np.lexsort((*names, rows["time"], runs[file]))
        parts.append(rows[order])
        runs[file] = runs[file][order]
        later = (np.diff(parts[-1]["time"], prepend=-np.inf) != 0) | (np.diff(runs[file], prepend=0) != 0)
        begins.append(later | (what not in ("range", "tdoa")))
    merged = np.lexsort((np.concatenate([rows["time"] for rows in parts]), np.concatenate(list(runs.values()))))
    numbers = np.empty(len(merged), np.int64)
    numbers[merged] = np.cumsum(np.concatenate(begins)[merged]) - 1
    for rows, own in zip(parts, np.split(numbers, np.cumsum([len(rows) for rows in parts])), strict=False):
        rows["order"] = own
    return parts


def _read_ranges(file: TextFile, beacons: Collection[str], health: Health) -> Capture:
    return read_capture(file, beacons, health) or Capture(read_ranges(file, beacons, health), {})


def _read_odometry(file: TextFile, health: Health) -> Table:
    columns = _SPEEDS if not header_with(file, _POSES) and header_with(file, {"v": SPEED}) else _POSES
    if columns is _POSES and (head := header_with(file, {"time": TIME})) and not head.header.candidates("x", LENGTH):
        likely = head.header.guesses(_POSES | _SPEEDS)
        columns = _SPEEDS if "v" in likely and "x" not in likely else _POSES
    return read_table(file, columns, _SPEEDS | {"vy": SPEED}, health=health)


def _read_differences(path: TextFile, health: Health) -> Table:
    """With the difference under `range`, as `RANGES` has it."""
    table = read_table(path, _DIFFERENCES, {"tag": NAME}, health=health)
    table["range"] = table.pop("difference")
    return table


def _read_imu(path: TextFile, health: Health) -> Table:
    table = read_table(path, {"time": TIME}, _IMU, health=health)
    if len(table) == 1:
        raise InputError(
            f"{path} has none of the columns {', '.join(_IMU)}; name its axes so, or give names:=imu.wz=HEADER"
        )
    return table


def _runs(times: dict[str, Array], health: Health) -> dict[str, Array]:
    """For each row, how often the clock had started again. Only a step back that odometry and ranges share counts."""
    steps_back = {file: np.diff(time, prepend=time[:1]) < -_RESTART_S for file, time in times.items()}
    odometry, restarts = times["odometry.csv"], int(steps_back["odometry.csv"].sum())
    if (
        0
        < restarts
        == max(steps_back["ranges.csv"].sum(), steps_back["tdoa.csv"].sum())
        <= min(_MOST_RESTARTS, len(odometry) / 10)
    ):
        runs = np.split(odometry, np.flatnonzero(steps_back["odometry.csv"]))
        # Parts that merely stand in the wrong order do not cover the same time twice.
        if sum(np.ptp(run) for run in runs) > np.ptp(odometry) + _RESTART_S:
            health.warn("restarts", f"the log's clock starts again {restarts} time(s); each part is replayed in turn")
            return {file: np.cumsum(steps) for file, steps in steps_back.items()}
    return {file: np.zeros(len(time), int) for file, time in times.items()}


def complete_odometry(odometry: Array, table: Collection[str]) -> None:
    """Fill in the poses or the speeds, whichever is not in `table`. A speed holds up to its row's time."""
    elapsed = np.diff(odometry["time"], prepend=odometry["time"][:1]).clip(0)
    if "x" in table:
        dx, dy, turn = (np.diff(odometry[name], prepend=odometry[name][:1]) for name in ("x", "y", "yaw"))
        heading = odometry["yaw"] - wrap(turn) / 2
        rate = np.divide(1, elapsed, out=np.zeros(len(elapsed)), where=elapsed > 0)
        for name, change in (("v", dx * np.cos(heading) + dy * np.sin(heading)), ("w", wrap(turn))):
            if name not in table:
                odometry[name] = change * rate
    else:
        turn = odometry["w"] * elapsed
        chord, heading = odometry["v"] * elapsed * np.sinc(turn / (2 * np.pi)), np.cumsum(turn) - turn / 2
        odometry["x"], odometry["y"] = np.cumsum(chord * np.cos(heading)), np.cumsum(chord * np.sin(heading))
        odometry["yaw"] = wrap(np.cumsum(turn))
