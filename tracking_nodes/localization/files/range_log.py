"""Reads a drive among range beacons from a log folder or a bag."""

from pathlib import Path

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.bags import Bag, is_bag
from tracking_nodes.files.folders import find_file
from tracking_nodes.files.tables import Positions, read_positions
from tracking_nodes.localization.files.range_bag import RangeBag
from tracking_nodes.localization.files.range_folder import read_folder, with_poses
from tracking_nodes.localization.files.range_records import RangeLog, RangeLogSettings

__all__ = ["RangeLog", "RangeLogSettings", "read_range_log"]


def read_range_log(path: Path, settings: RangeLogSettings | None = None, need_beacons: bool = True) -> RangeLog:
    """The log at `path`. Without `need_beacons`, one that has no beacon map is read too.

    The map and the listeners come from the first of: the settings, a file in the log's folder, what a filter recorded
    in the bag, a file beside the bag.
    """
    settings, health = settings or RangeLogSettings(), Health()
    inside = path if path.is_dir() else None
    beacons = _positions(settings.beacons, inside, "beacon", health)
    tags = _positions(settings.tags, inside, "tag", health)
    if is_bag(path, "ranges.csv"):
        with Bag(path, health) as bag:
            source, beside = RangeBag(bag, settings), path.resolve().parent
            beacons = beacons or source.setup.beacons or _positions("", beside, "beacon", health)
            tags = tags or (source.setup.tags if source.setup.beacons else _positions("", beside, "tag", health))
            log = source.read(beacons, tags, need_beacons)
    elif path.is_dir():
        log = read_folder(path, beacons, tags, health)
    else:
        problem = "is neither a bag nor a folder" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}; give a bag, or the folder that holds ranges.csv")
    if settings.poses:
        poses = Path(settings.poses).expanduser()
        if inside and (truth := find_file(inside, "truth.csv")) and truth.resolve() == poses.resolve():
            raise InputError(f"{poses} is the log's truth, which cannot be fused too; rename it to fuse it")
        log = with_poses(log, poses)
    if need_beacons:
        _check_map(path, log)
    return log


def _positions(chosen: str, folder: Path | None, what: str, health: Health) -> Positions:
    file = Path(chosen).expanduser() if chosen else folder and find_file(folder, f"{what}s.csv")
    return read_positions(file, what, health) if file else {}


def _check_map(path: Path, log: RangeLog) -> None:
    heard = set(log.ranges["beacon"])
    if not heard & set(log.beacons):
        names = ", ".join(sorted(heard)[:8])
        problem = f"a map of other beacons ({', '.join(list(log.beacons)[:8])})" if log.beacons else "no beacon map"
        raise InputError(
            f"{path} has ranges to {names}, but {problem}; "
            "give beacons:=FILE with the columns beacon,x,y,z, or find the positions with 'tracking survey'"
        )
