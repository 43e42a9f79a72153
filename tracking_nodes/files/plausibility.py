"""Finds columns that are not in metres, seconds and radians although their headers name no unit, in any kind of log.

What cannot be right is refused; what is only unlikely draws a warning. A header with a unit says that it is right.
"""

from collections.abc import Mapping

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import Table
from tracking_nodes.files.naming import Unnamed

LONGEST_RANGE = 150.0  # m
SMALL_UNITS = "centimetres or millimetres; if so, call the columns x_cm and y_cm, or _mm, and if not, x_m and y_m"
_FASTEST = 15.0  # m/s
_FASTEST_TURN = 10.0  # rad/s
_LONGEST_STEP = 4.0  # s
_SPEED_OVER = 0.5  # s
_EARLIEST_EPOCH = 1e8  # s
_ENOUGH_ROWS = 20
_MOST_REPEATS = 1.8  # rows for each time, of one source
_UNLIKELY_MOUNT, _IMPOSSIBLE_MOUNT = 4.0, 25.0  # m from a robot's origin
_MOST_COMPARED = 500


def check_log(tables: Mapping[str, Table], health: Health, required: tuple[str, ...] = ()) -> None:
    """Check tables by their files' names. The first sets the clock; a `required` one that is off it is refused."""
    tables = {file: table for file, table in tables.items() if len(table["time"])}
    times = {file: np.unique(table["time"]) for file, table in tables.items()}
    spans = [float(np.ptp(time)) for time in times.values()]
    for file, table in tables.items():
        _check_steps(file, table, times[file], spans, health)
        _check_speeds(file, table, health)
    for first, clock in list(times.items())[:1]:
        for file, time in times.items():
            if min(len(time), len(clock)) > 1 and (time[0] > clock[-1] or time[-1] < clock[0]):
                message = (
                    f"{file} runs from {time[0]:.1f} to {time[-1]:.1f} s and {first} from {clock[0]:.1f} to "
                    f"{clock[-1]:.1f} s; put both on one clock, in seconds"
                )
                _refuse_or_warn(f"clock {file}", message, file in required, health)


def _refuse_or_warn(
    key: str, message: str, refuse: bool, health: Health, mend: Mapping[str, str] | None = None
) -> None:
    if refuse:
        raise Unnamed(message, mend)
    health.warn(key, message)


def _sources(table: Table) -> Array:
    """A number for each row's beacon and listener, or its sensor."""
    sources = np.zeros(len(table["time"]), int)
    for values in table.values():
        if values.dtype.kind == "U":
            names, which = np.unique(values, return_inverse=True)
            sources = sources * len(names) + which
    return sources


def _check_steps(file: str, table: Table, times: Array, spans: list[float], health: Health) -> None:
    rows, step = len(table["time"]), float(np.median(np.diff(times))) if len(times) > 1 else np.inf
    distinct = 1 + np.count_nonzero(
        np.diff(np.sort(_sources(table) * len(times) + np.searchsorted(times, table["time"])))
    )
    slow = step > _LONGEST_STEP
    if rows > max(_ENOUGH_ROWS, _MOST_REPEATS * distinct) and not (slow and len(times) > _ENOUGH_ROWS):
        message = (
            f"{file} has only {len(times)} different time(s) in {rows} rows, such as {times[0]:.12g}; equal times "
            "look rounded, as a spreadsheet leaves them; save them again with all their digits"
        )
        lost = slow and (times[0] > _EARLIEST_EPOCH or max(spans) > np.ptp(times))
        _refuse_or_warn(f"equal times {file}", message, bool(lost), health)
    elif slow and len(times) > 1 and "time" not in table.stated:
        unit, words = ("ms", "milli") if step < 2e3 else ("us", "micro") if step < 2e6 else ("ns", "nano")
        message = (
            f"{file}: 'time' advances by {step:.4g} a row, which looks like {words}seconds; "
            f"call it time_{unit}, or time_s if it is right"
        )
        certain = len(times) > _ENOUGH_ROWS and (step > 2e3 or any(0 < 100 * span < np.ptp(times) for span in spans))
        _refuse_or_warn(f"unit {file} time", message, bool(certain), health, table.with_unit("time", unit))


def _check_speeds(file: str, table: Table, health: Health) -> None:
    def warn(name: str, speeds: Array, limit: float, unit: str, suspicion: str) -> None:
        speeds = np.abs(speeds[np.isfinite(speeds)])
        if name not in table.stated and len(speeds) and (speed := np.quantile(speeds, 0.9)) > limit:
            health.warn(f"unit {file} {name}", f"{file} moves at {speed:.0f} {unit}, which looks like {suspicion}")

    if "x" in table:
        sources = _sources(table)
        rows = np.lexsort((table["time"], sources))
        # Stamps that are taken on arrival come in bursts, so a speed is measured over more than one step.
        ticks = np.floor(table["time"][rows] / _SPEED_OVER)
        rows = rows[(np.diff(ticks, append=np.inf) != 0) | (np.diff(sources[rows], append=-1) != 0)]
        dx, dy, elapsed = (np.diff(table[name][rows]) for name in ("x", "y", "time"))
        steps = (elapsed > _SPEED_OVER / 2) & (np.diff(sources[rows]) == 0)
        warn("x", np.hypot(dx, dy)[steps] / elapsed[steps], _FASTEST, "m/s", SMALL_UNITS)
    if "v" in table:
        warn("v", table["v"], _FASTEST, "m/s", "centimetres or millimetres; if so, call the column v_cm_s or v_mm_s")
    for name in {"w", "wx", "wy", "wz"} & set(table):
        warn(name, table[name], _FASTEST_TURN, "rad/s", f"degrees; if so, call the column {name}_deg_s")
    if {"ax", "ay", "az"} <= set(table) - table.stated:
        size = np.sqrt(table["ax"] ** 2 + table["ay"] ** 2 + table["az"] ** 2)
        if np.mean(np.abs(size - 1) < 0.2) > 0.8:
            health.warn(f"unit {file} a", f"{file}: the acceleration is about 1, which looks like g; call it ax_g, …")


def check_spacing(file: str, table: Table, health: Health) -> None:
    """Warn if sensors stand farther from their neighbours than a small robot's sensors reach."""
    _, rows = np.unique(table["sensor"], return_index=True)
    places = np.unique(table["x"][rows] + 1j * table["y"][rows])
    if "x" not in table.stated and len(places) > 1:
        spacing = np.median([np.partition(np.abs(places - each), 1)[1] for each in places[:_MOST_COMPARED]])
        if spacing > LONGEST_RANGE:
            message = f"{file}: neighbouring sensors are {spacing:.0f} m apart, which looks like {SMALL_UNITS}"
            health.warn(f"unit {file} x", message)


def check_mounts(file: str, table: Table, health: Health) -> None:
    """Refuse or warn of listeners that are too far from the origin to be on a robot."""
    for axis in (axis for axis in "xyz" if axis in table and axis not in table.stated):
        if (far := np.abs(np.nan_to_num(table[axis])).max(initial=0)) > _UNLIKELY_MOUNT:
            message = (
                f"{file} puts a listener {far:g} m from the robot's origin, which looks like centimetres or "
                f"millimetres; call the column {axis}_cm or {axis}_mm, or {axis}_m if it is right"
            )
            _refuse_or_warn(f"unit {file} {axis}", message, far > _IMPOSSIBLE_MOUNT, health)
