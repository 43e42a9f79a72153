"""Reads a drive among range beacons from a log folder or a bag."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.bags import Bag, is_bag
from tracking_nodes.files.folders import LogFolder, find_file
from tracking_nodes.files.given_tables import GivenFolder, GivenLog
from tracking_nodes.files.naming import Names, Unnamed, proposing, without_unit
from tracking_nodes.files.tables import Positions, read_positions
from tracking_nodes.files.text import TextFile
from tracking_nodes.files.unused import listed
from tracking_nodes.localization.files.other_localizers import read_others
from tracking_nodes.localization.files.partial_positions import read_partial_positions
from tracking_nodes.localization.files.range_bag import RangeBag
from tracking_nodes.localization.files.range_folder import read_folder, with_poses
from tracking_nodes.localization.files.range_topics import check_numbering
from tracking_nodes.localization.files.sensor_records import sensor_in_bag, sensor_in_folder
from tracking_nodes.localization.files.team_log import namespaces, siblings
from tracking_nodes.localization.log import RangeLog
from tracking_nodes.localization.sensors import Sensor
from tracking_nodes.localization.settings import CalibratedSettings, RangeLogSettings

__all__ = ["RangeLog", "RangeLogSettings", "read_range_log"]

_TOPICS = ("ranges", "odometry", "truth", "imu", "poses")


def read_range_log(
    path: Path | GivenLog,
    settings: RangeLogSettings | None = None,
    need_beacons: bool = True,
    team: Collection[str] = (),
    sensors: Sequence[Sensor] = (),
) -> RangeLog:
    """The log at `path`. Without `need_beacons`, one is read too whose map is missing, or NaN where blank.

    The map and the listeners come from the first of: the settings, a file in the log's folder, what a filter recorded
    in the bag, a file beside the bag or in the team log. A robot of a `team` need not have measured anything,
    and a log with another localizer's poses or with `sensors` needs no ranges.
    """
    given = settings or RangeLogSettings()
    return proposing(lambda names: _read(path, given, names, need_beacons, team, sensors), Names.parse(given.names))


def _read(
    given: Path | GivenLog,
    settings: RangeLogSettings,
    names: Names,
    need_beacons: bool,
    team: Collection[str],
    sensors: Sequence[Sensor],
) -> RangeLog:
    health = Health()
    folder = GivenFolder(given, health, names) if isinstance(given, GivenLog) else LogFolder(given, health, names)
    path = folder.path
    beacons, tags = (
        _positions(settings.beacons, folder, "beacon", not need_beacons),
        _positions(settings.tags, folder, "tag"),
    )
    if isinstance(settings, CalibratedSettings) and settings.calibration and path.is_dir():
        for replaced in filter(None, (find_file(path, name) for name in ("beacons.csv", "tags.csv"))):
            folder.use(replaced)
    if is_bag(path, "ranges.csv", "tdoa.csv") and not (
        names.file("ranges") and (path / names.file("ranges")).is_file()
    ):
        with Bag(path, health) as bag:
            # The parts of a recording may each have a copy of the map.
            first = bag.files[0].parent
            around = first if first.parent == path and find_file(first, "beacons.csv") else path.resolve().parent
            beside = LogFolder(around, health, names)
            source = RangeBag(
                bag,
                _named_in_bag(settings, folder),
                sensors,
                lambda: beacons or _positions("", beside, "beacon", not need_beacons),
            )
            beacons = beacons or source.setup.beacons or _positions("", beside, "beacon", not need_beacons)
            tags = tags or (source.setup.tags if source.setup.beacons else _positions("", beside, "tag"))
            log = source.read(beacons, tags, need_beacons)
            log.added.extend(sensor_in_bag(bag, source.namespace, sensor) for sensor in sensors)
            robots = {*team, *source.setup.settings.get("teammates", ()), *namespaces(bag)} - set(beacons)
            for file in bag.files:
                folder.use(file)
    elif path.is_dir() or isinstance(given, GivenLog):
        if robots := set(siblings(path) if path.is_dir() else ()):
            whole = LogFolder(path.absolute().parent, health, names)
            beacons, tags = (
                beacons or _positions("", whole, "beacon", not need_beacons),
                tags or _positions("", whole, "tag"),
            )
        robots |= set(team)
        log = read_folder(folder, beacons, tags, robots, may_be_empty=bool(team or settings.poses or sensors))
        log.added.extend(sensor_in_folder(folder, sensor) for sensor in sensors)
    else:
        problem = "is neither a bag nor a folder" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}; give a bag, or the folder that holds ranges.csv")
    if (of_tdoa := log.ranges["reference"] != "").any():
        log = replace(log, ranges=log.ranges[~of_tdoa], tdoa=log.ranges[of_tdoa])
    if robots:
        of_robots = np.array([name in robots for name in log.ranges["beacon"].tolist()], bool)
        log = replace(log, ranges=log.ranges[~of_robots], teammates=log.ranges[of_robots])
        health.count("ranges and sightings of teammates, skipped", 0 if team else of_robots.sum())
    if settings.poses:
        poses = Path(settings.poses).expanduser()
        if (truth := find_file(path, "truth.csv")) and truth.resolve() == poses.resolve():
            raise InputError(f"{poses} is the log's truth, which cannot be fused too; rename it to fuse it")
        log = folder.read_as("poses.csv", poses, partial(with_poses, log))
    if not log.tags and len(listeners := {*log.ranges["tag"], *log.tdoa["tag"]}) > 1:
        message = f"the listeners {listed(sorted(listeners))} are all put at the robot's origin; give tags:=FILE"
        health.warn("listeners", message)
    if need_beacons and not team and len(log.teammates) and not (len(log.ranges) or len(log.poses) or sensors):
        raise InputError(f"{log.name} has measured only its teammates; replay the whole team's log instead")
    if need_beacons and len(log.ranges) + len(log.tdoa) and not (team and log.beacons):
        _check_map(folder, log)
    log = replace(log, others=read_others(settings.compare, folder))
    if path.is_dir():
        if not need_beacons:  # the survey reads it
            folder.find("baselines.csv")
        folder.warn_of_the_rest()
    return log


def _named_in_bag(settings: RangeLogSettings, folder: LogFolder) -> RangeLogSettings:
    """In a bag, a table is a topic, and a column of the ranges is a field of their messages."""
    names, fields = folder.names, []
    for column, path in names.columns("ranges").items():
        name, unit = without_unit(column)
        fields += [f"{name}={path}", *([f"unit={unit}"] if unit else [])]
    values = {f"{table}_topic": names.file(table) for table in _TOPICS} | {
        "range_fields": ",".join(dict.fromkeys(fields))
    }
    folder.note_use(*_TOPICS)
    return settings.updated({name: value for name, value in values.items() if value})


def _positions(chosen: str, folder: LogFolder, what: str, for_survey: bool = False) -> Positions:
    def read(file: TextFile) -> Positions:
        return read_partial_positions(file, folder.health) if for_survey else read_positions(file, what, folder.health)

    name = f"{what}s.csv"
    return folder.read_as(name, Path(chosen).expanduser(), read) if chosen else folder.read(name, read) or {}


def _check_map(folder: LogFolder, log: RangeLog) -> None:
    heard = {*log.ranges["beacon"], *log.tdoa["beacon"], *log.tdoa["reference"]}
    if not heard & set(log.beacons):
        problem = f"a map of other beacons ({listed(log.beacons)})" if log.beacons else "no beacon map"
        unread = "".join(
            f" ({text})" for text in log.health.warnings.values() if text.startswith("not used as beacons")
        )
        likely = folder.likely() if folder.path.is_dir() and not log.beacons else {}
        raise Unnamed(
            f"{folder.path} has ranges to {listed(sorted(heard))}, but {problem}{unread}; "
            "give beacons:=FILE with the columns beacon,x,y,z, or find the positions with 'tracking survey'",
            likely if "beacons" in likely else {},
        )
    check_numbering(heard, log.beacons)
