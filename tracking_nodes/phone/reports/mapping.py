"""Builds, extends or corrects a radio map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import setting
from tracking_nodes.phone.area import Area, Plan
from tracking_nodes.phone.files.floor_plans import plan_beside, read_plan
from tracking_nodes.phone.files.radio_store import AreaChoice, RadioStore
from tracking_nodes.phone.files.recordings import each_usable, read_survey, recordings
from tracking_nodes.phone.reports.plots import busiest_floor, draw_area
from tracking_nodes.phone.survey import FARTHEST_M, Survey
from tracking_nodes.reports.report import COLOURS, Report

_MOST_FLOORS_DRAWN = 12


@dataclass(frozen=True)
class MappingSettings(AreaChoice):
    plan: str = setting("", "", "a floor plan: a PNG or JPEG picture, or a competition floor's folder", path=True)
    plan_bounds: tuple[float, ...] = setting(
        (), "m", "the plan's edges: x_min, y_min, x_max, y_max", low=-FARTHEST_M, high=FARTHEST_M
    )
    plan_floor: tuple[int, ...] = setting((), "", "the plan's floor; by default the survey's", low=-999, high=999)
    find_plan: bool = setting(True, "", "without `plan`, take a competition floor's files from beside the traces")

    def check(self) -> None:
        edges = self.plan_bounds
        if edges and (len(edges) != 4 or edges[0] >= edges[2] or edges[1] >= edges[3]):
            raise InputError(f"plan_bounds is {list(edges)}; write x_min,y_min,x_max,y_max, such as 0,0,30,20")


@dataclass(frozen=True)
class RemovalSettings(AreaChoice):
    point: tuple[float, ...] = setting((), "m", "x, y of the point to remove", low=-FARTHEST_M, high=FARTHEST_M)
    floor: tuple[int, ...] = setting((), "", "its floor, if the area has several", low=-999, high=999)


def remove_point(map_file: Path, settings: RemovalSettings) -> str:
    """Returns what was done, in words. No other point is ever taken in place of one that is not there."""
    if len(settings.point) != 2:
        raise InputError("name the point to remove as point:=X,Y, such as point:=3.5,8")
    store = RadioStore(map_file)
    area, (x, y) = store.load(store.choose(settings.area)), settings.point
    area.require_fingerprints()
    if len(floors := settings.floor or area.floors) != 1:
        raise InputError(f"{area.name!r} has the floors {', '.join(map(str, area.floors))}; choose one with floor:=N")
    if (floor := floors[0]) not in area.floors:
        raise unknown("floor", floor, map(str, area.floors))
    where = f"at {x:.1f}, {y:.1f} on floor {floor} of {area.name!r}"
    if removed := store.remove_point(area.name, floor, x, y):
        return f"Fingerprints removed {where}: {removed}"
    nearest = min(area.points(floor), key=lambda point: math.dist(point, (x, y)), default=None)
    hint = f"the nearest is point:={nearest[0]},{nearest[1]}" if nearest else "that floor has none"
    raise InputError(f"there is no fingerprint {where}; {hint}")


def build_map(paths: Sequence[Path], map_file: Path, settings: MappingSettings) -> Report:
    if not (paths or settings.plan or settings.plan_bounds):
        raise InputError("there is nothing to add; name traces, tables or folders, or give plan:=FILE")
    if map_file.exists():
        RadioStore(map_file, create=True).choose(settings.area, may_be_new=True)
    health = Health()
    surveys = dict(each_usable(recordings(paths, health), lambda path: read_survey(path, health), "Reading", health))
    plans = {} if settings.plan or settings.plan_bounds or not settings.find_plan else _plans_beside(surveys, health)
    given = _given_plan(settings)

    store = RadioStore(map_file, create=True)
    name = store.choose(settings.area, may_be_new=True)
    before = store.load(name)
    plans = {floor: plan for floor, plan in plans.items() if floor not in before.plans}
    if given:
        known = Area(name, list(surveys.values())) if surveys else before
        plans[settings.plan_floor[0] if settings.plan_floor else busiest_floor(known)] = given
    added = store.add(name, surveys.values(), plans)
    health.count("surveys that the map held already", len(surveys) - len(added))
    return _report(store.load(name), map_file, len(added), health)


def _given_plan(settings: MappingSettings) -> Plan | None:
    edges = settings.plan_bounds
    bounds = (edges[0], edges[1], edges[2], edges[3]) if edges else None
    return read_plan(Path(settings.plan).expanduser(), bounds) if settings.plan else bounds and Plan(bounds)


def _plans_beside(surveys: dict[Path, Survey], health: Health) -> dict[int, Plan]:
    plans = {}
    folders = {survey.fingerprints[0].floor: plan_beside(path) for path, survey in surveys.items() if len(survey.path)}
    for floor, folder in folders.items():
        try:
            if folder:
                plans[floor] = read_plan(folder, None)
        except InputError as problem:
            health.warn(f"plan {floor}", f"the plan beside the traces is not used: {problem}")
    return plans


def _report(area: Area, map_file: Path, added: int, health: Health) -> Report:
    report = Report(f"Radio map of {area.name}", f"The area {area.name!r} of {map_file}.")
    offset = area.calibration.heading_offset
    report.summary = {
        "area": area.name,
        "surveys_added": added,
        "surveys": len(area.surveys),
        "fingerprints": len(area.fingerprints),
        "access_points": len(area.radio_map.columns) if area.fingerprints else 0,
        "floors": len(area.floors),
        "floor_plans": len(area.plans),
        "step_constant": area.calibration.step_constant,
        "heading_offset_deg": None if offset is None else math.degrees(offset),
    }
    points = report.summary["access_points"]
    report.answer = f"The map of {area.name!r} holds {len(area.fingerprints)} fingerprints of {points} access points."
    for floor in area.floors[:_MOST_FLOORS_DRAWN]:
        with report.plot(f"Floor {floor}", "Each dot is a fingerprint.", height=5.5) as axes:
            draw_area(axes, area, floor, COLOURS[0])
    report.health(health)
    return report
