"""A log folder of CSV files as a `RangeLog`."""

from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import ANGLE, LENGTH, NAME, SPEED, TURN_RATE
from tracking_nodes.files.folders import POSITION_COLUMNS, find_file
from tracking_nodes.files.names import resolve_name
from tracking_nodes.files.tables import Positions, Table, has_columns, read_table
from tracking_nodes.files.text import load
from tracking_nodes.localization.files.range_records import ODOMETRY, RANGES, TRUTH, RangeLog, structured
from tracking_nodes.localization.files.range_units import check_clocks, check_ranges, check_speeds

_TIME = POSITION_COLUMNS["time"]
_YAW = ANGLE.also("theta", "heading")
_POSES = {"time": _TIME, "x": LENGTH, "y": LENGTH, "yaw": _YAW}
_SPEEDS = {"time": _TIME, "v": SPEED.also("speed"), "w": TURN_RATE.also("omega", "yaw rate", "turn rate")}
_RANGES = {
    "time": _TIME,
    "beacon": NAME.also("beacon id", "anchor", "anchor id", "id"),
    "range": LENGTH.also("distance"),
}
_RESTART_S = 1.0
_MOST_RESTARTS = 100


def read_folder(folder: Path, beacons: Positions, tags: Positions, health: Health) -> RangeLog:
    """Rows arrive at their stamps. At equal stamps the ranges form one message, which comes before the odometry."""
    tables = _read_tables(folder, health)
    check_clocks(tables, health)
    moves, heard = tables.get("odometry.csv"), tables["ranges.csv"]
    ranges = structured(RANGES, time=heard["time"], arrival=heard["time"], range=heard["range"], tag="")
    for name, known in (("beacon", beacons), ("tag", tags)):
        if name in heard:
            spellings, which = np.unique(heard[name], return_inverse=True)
            ranges[name] = np.array([resolve_name(each, known) for each in spellings.tolist()], object)[which]

    odometry_run, ranges_run = _runs(np.empty(0) if moves is None else moves["time"], heard["time"], health)
    rows = np.lexsort((ranges["tag"].astype(str), ranges["beacon"].astype(str), ranges["time"], ranges_run))
    ranges, ranges_run = ranges[rows], ranges_run[rows]
    odometry = np.empty(0, ODOMETRY)
    if moves is not None:
        health.count("odometry rows out of time order", (np.diff(moves["time"]) < 0).sum())
        odometry = _odometry(moves, np.lexsort((moves["time"], odometry_run)))
    health.count("range rows out of time order", (np.diff(heard["time"]) < 0).sum())

    merged = np.lexsort((np.append(ranges["time"], odometry["time"]), np.append(ranges_run, odometry_run)))
    begins = np.ones(len(merged), bool)
    begins[1 : len(ranges)] = (np.diff(ranges["time"]) != 0) | (np.diff(ranges_run) != 0)
    order = np.empty(len(merged), np.int64)
    order[merged] = np.cumsum(begins[merged]) - 1
    ranges["order"], odometry["order"] = np.split(order, [len(ranges)])

    remedy = "call the column of ranges.csv range_cm or range_mm, or range_m if it is right"
    check_ranges(ranges, beacons, "range" in heard.stated, remedy, health)
    truth = structured(TRUTH, **{"time": [], "yaw": np.nan, **tables.get("truth.csv", {})})
    truth = truth[np.argsort(truth["time"], kind="stable")]
    return RangeLog(folder.resolve().name, ranges, odometry, truth=truth, beacons=beacons, tags=tags, health=health)


def _read_tables(folder: Path, health: Health) -> dict[str, Table]:
    path = find_file(folder, "ranges.csv")
    if path is None:
        raise InputError(f"{folder} holds neither a bag nor ranges.csv; add that file, with time,beacon,range")
    tables = {"ranges.csv": read_table(path, _RANGES, {"tag": NAME.also("tag id", "listener")}, health=health)}
    if not len(tables["ranges.csv"]["time"]):
        raise InputError(f"{path} has a header but no rows; add the ranges")
    if path := find_file(folder, "odometry.csv"):
        file = load(path)
        columns = _SPEEDS if not has_columns(file, _POSES) and has_columns(file, {"v": _SPEEDS["v"]}) else _POSES
        tables["odometry.csv"] = read_table(file, columns, health=health)
    if path := find_file(folder, "truth.csv"):
        tables["truth.csv"] = read_table(path, POSITION_COLUMNS, {"yaw": _YAW}, health=health)
    for name in ("odometry.csv", "truth.csv"):
        if name in tables:
            check_speeds(name, tables[name], health)
    return tables


def _runs(odometry: Array, ranges: Array, health: Health) -> tuple[Array, Array]:
    """For each row, how often the clock had started again. Only a step back that both files share counts."""
    steps_back = [np.diff(time, prepend=time[:1]) < -_RESTART_S for time in (odometry, ranges)]
    restarts = int(steps_back[0].sum())
    if 0 < restarts == steps_back[1].sum() <= min(_MOST_RESTARTS, len(odometry) / 10):
        runs = np.split(odometry, np.flatnonzero(steps_back[0]))
        # Parts that merely stand in the wrong order do not cover the same time twice.
        if sum(np.ptp(run) for run in runs) > np.ptp(odometry) + _RESTART_S:
            health.warn("restarts", f"the log's clock starts again {restarts} time(s); each part is replayed in turn")
            return np.cumsum(steps_back[0]), np.cumsum(steps_back[1])
    return np.zeros(len(odometry), int), np.zeros(len(ranges), int)


def _odometry(table: Table, rows: Array) -> Array:
    """Poses and speeds, from whichever of the two the table has. A speed holds up to its row's time."""
    odometry = structured(ODOMETRY, **table, arrival=table["time"])[rows]
    elapsed = np.diff(odometry["time"], prepend=odometry["time"][:1]).clip(0)
    if "x" in table:
        dx, dy, turn = (np.diff(odometry[name], prepend=odometry[name][:1]) for name in ("x", "y", "yaw"))
        heading = odometry["yaw"] - wrap(turn) / 2
        rate = np.divide(1, elapsed, out=np.zeros(len(elapsed)), where=elapsed > 0)
        odometry["v"], odometry["w"] = (dx * np.cos(heading) + dy * np.sin(heading)) * rate, wrap(turn) * rate
    else:
        turn = odometry["w"] * elapsed
        chord, heading = odometry["v"] * elapsed * np.sinc(turn / (2 * np.pi)), np.cumsum(turn) - turn / 2
        odometry["x"], odometry["y"] = np.cumsum(chord * np.cos(heading)), np.cumsum(chord * np.sin(heading))
        odometry["yaw"] = wrap(np.cumsum(turn))
    return odometry
