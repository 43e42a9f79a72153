"""Which robots a team's log has: a folder with a log folder for each, or a bag with a namespace for each."""

from pathlib import Path

from tracking_nodes.core.records import Odometry, Ranges
from tracking_nodes.files.bags import Bag, is_bag
from tracking_nodes.files.folders import find_file
from tracking_nodes.localization.sightings.records import Sightings
from tracking_nodes.localization.team.records import TeamReport


def robot_folders(path: Path) -> list[str]:
    """None unless `path` is a team log, which has no measurements of its own."""
    try:
        if find_file(path, "ranges.csv") or find_file(path, "tdoa.csv") or is_bag(path):
            return []
        folders = [each for each in sorted(path.iterdir()) if each.is_dir() and not each.name.startswith(".")]
        return [each.name for each in folders if find_file(each, "ranges.csv") or find_file(each, "odometry.csv")]
    except OSError:
        return []


def siblings(path: Path) -> list[str]:
    """The robots of the team log that this folder is part of, if it is."""
    parent = path.absolute().parent
    robots = robot_folders(parent) if find_file(parent, "beacons.csv") else []
    return robots if path.absolute().name in robots else []


def namespaces(bag: Bag, *record_types: type) -> set[str]:
    """Those with a topic of these types; by default, with odometry."""
    return {topic.rpartition("/")[0].strip("/") for topic in bag.topics_of(*record_types or (Odometry,))} - {""}


def robots_in_bag(path: Path, only_if_together: bool) -> list[str]:
    """Robots that merely share a bag are a team only if it has their reports, or their sightings."""
    with Bag(path) as bag:
        found = sorted(namespaces(bag) & namespaces(bag, Ranges, Sightings))
        together = len(found) > 1 and bool(namespaces(bag, TeamReport, Sightings))
        return found if together or not only_if_together else []


def robots_without_measurements(path: Path) -> list[str]:
    """Those of a team's bag that have odometry alone."""
    with Bag(path) as bag:
        measuring = namespaces(bag) & namespaces(bag, Ranges, Sightings)
        in_team = measuring and namespaces(bag, TeamReport, Sightings)
        return sorted(namespaces(bag) - measuring) if in_team else []
