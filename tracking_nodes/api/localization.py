"""The pose filter without ROS: over a whole log, or a message at a time."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from tracking_nodes.api.results import Columns, Result
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Motion, Odometry, PoseEstimate, Ranges, Track
from tracking_nodes.core.tdoa import TDOA_TOPIC, RangeDifferences
from tracking_nodes.files.estimates import COLUMNS
from tracking_nodes.files.given_tables import GivenFolder, GivenLog
from tracking_nodes.files.tables import Positions, read_positions
from tracking_nodes.localization.nodes.pose_filter import PoseFilter
from tracking_nodes.localization.sensors import added_sensors
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.parameter_files import chosen_values

Table = Any
"""A file's path, a DataFrame, a structured array or a dict of arrays."""

_TOPICS = {Odometry: "odom", Ranges: "ranges", RangeDifferences: TDOA_TOPIC, Motion: "imu", PoseEstimate: "initialpose"}


class LocalizationResult(Result):
    """`table` has the columns of `estimate.csv`."""

    def __init__(self, table: Columns, make_report: Callable[[], Report]) -> None:
        super().__init__(make_report)
        self.table = table


def localize(
    ranges: Table,
    beacons: Table = None,
    *,
    odometry: Table = None,
    tags: Table = None,
    imu: Table = None,
    tdoa: Table = None,
    truth: Table = None,
    smooth: bool = False,
    params: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> LocalizationResult:
    """What `tracking replay` makes of these tables, or of one robot's log folder or bag in the place of `ranges`.

    `beacons` and `tags` may also be `{name: (x, y, z)}`, and `compare` may be `{name: table}`.
    """
    from tracking_nodes.localization.reports.drive import estimate_rows
    from tracking_nodes.localization.reports.replay import defaults, estimate, report_robot

    given = {"ranges": ranges, "beacons": beacons, "odometry": odometry, "tags": tags, "imu": imu, "tdoa": tdoa}
    tables = {name: table for name, table in (given | {"truth": truth}).items() if table is not None}
    if isinstance(settings.get("compare"), Mapping):
        if taken := settings["compare"].keys() & {*given, "truth"}:
            raise InputError(f"compare has a table called {taken.pop()}, as one of the log's is; rename it")
        tables |= settings["compare"]
        settings["compare"] = list(settings["compare"])
    if ranges is None and tdoa is None:
        raise InputError("there is nothing to localize by; give ranges, or tdoa=")
    log: Path | GivenLog = GivenLog(tables)
    if isinstance(ranges, str | os.PathLike) and _is_whole_log(Path(ranges)):
        log, files = (
            Path(tables.pop("ranges")),
            {name: tables.pop(name) for name in ("beacons", "tags") if name in tables},
        )
        if tables or not all(isinstance(each, str | os.PathLike) for each in files.values()):
            raise InputError(f"{log} is a whole log, and takes no table but the paths of beacons and tags")
        settings |= {str(name): os.fspath(path) for name, path in files.items()}
    found = estimate(log, chosen_values(defaults, Path(params) if params else None, settings), smooth)
    table = dict(zip(COLUMNS, estimate_rows(found.estimates).T, strict=True))
    return LocalizationResult(table, partial(report_robot, found))


def _is_whole_log(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".mcap", ".db3", ".bag")


class _FilterWithPlaces(PoseFilter):
    given: GivenLog

    def read_places(self) -> tuple[Positions, Positions]:
        folder = GivenFolder(self.given, self.health)
        beacons, tags = (
            folder.read(f"{what}s.csv", partial(_positions, what, self.health)) for what in ("beacon", "tag")
        )
        return (beacons, tags or {}) if beacons else super().read_places()


def _positions(what: str, health: Health, file: Any) -> Positions:
    return read_positions(file, what, health)


class Localizer:
    """The node `pose_filter`, with its settings. `beacons` and `tags` are as for `localize`."""

    def __init__(
        self,
        beacons: Table = None,
        *,
        tags: Table = None,
        params: str | os.PathLike[str] | None = None,
        **settings: Any,
    ) -> None:
        self.pose: PoseEstimate | None = None
        """The latest estimate; None before the first fix."""
        self.track: Track | None = None
        """The same with its velocity."""
        values = chosen_values(PoseFilter.defaults, Path(params) if params else None, settings)
        self._node = node = _FilterWithPlaces(PoseFilter.defaults.updated(values | {"publish_tf": False}))
        node.given = GivenLog({"beacons": beacons, "tags": tags})
        node.start()
        for output in (each for each in node.outputs if each.topic in ("pose", "track")):
            output.send = partial(setattr, self, output.topic)
        by_topic = {port.topic: port for port in node.inputs}
        added = {sensor.topic for sensor in added_sensors(node.settings)}
        # The user's own sensors are known by their records, unless one of the usual inputs has the same.
        own = {port.record_type: port for port in node.inputs if port.topic in added}
        self._ports = own | {record_type: by_topic[topic] for record_type, topic in _TOPICS.items()}
        self._last_calls = [float("-inf")] * len(node.timers)

    def feed(self, message: Any) -> PoseEstimate | None:
        """Take one record. Returns the pose that it has brought, if any."""
        if (port := self._ports.get(type(message))) is None:
            names = ", ".join(each.__name__ for each in self._ports)
            raise InputError(f"a Localizer cannot take the type {type(message).__name__}; give one of {names}")
        node, before = self._node, self.pose
        if port.topic == "ranges" and isinstance(message.ranges, Mapping):
            raise InputError("Ranges holds a mapping; write Ranges(time, [Range(beacon, metres), …])")
        node.now = message.time
        node.receive(port, message)
        for index, (period, handler) in enumerate(node.timers):
            if abs(node.now - self._last_calls[index]) >= period:
                self._last_calls[index] = node.now
                handler()
        return None if self.pose is before else self.pose

    @property
    def warnings(self) -> list[str]:
        """Those that stand now, as on `/diagnostics`."""
        return list(self._node.health.warnings.values())

    @property
    def findings(self) -> list[dict[str, Any]]:
        """What seems wrong with the set-up, as in `summary.json`."""
        return [asdict(each) | {"subjects": list(each.subjects)} for each in self._node.health.findings.values()]
