"""A robot's recent measurements of known points, which odometry carries to the present as rows for a fit."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import RANGE, Event
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import LISTENER
from tracking_nodes.localization.models.measurement import MOST_VALUES
from tracking_nodes.localization.models.sighting import TURNED
from tracking_nodes.localization.solvers.fit import Fit, Row

MOST_HEARD = 48
EVERYWHERE = -1


class Heard(Struct):
    time: float
    model: int
    stretch: int
    """Of the path, or EVERYWHERE."""
    reckoned: Array = shaped(3)
    """The sum of odometry's steps at that time."""
    cost: float
    """Of the filter's failure to explain it."""
    row: Row


class Search(Struct):
    """For a pose at `time`, from what was heard `since`."""

    time: float
    since: float
    here: Array = shaped(3)
    has_odometry: bool
    count: int
    rows: Array = shaped(MOST_HEARD, of=Row)
    heard: Array = shaped(MOST_HEARD, of=int)
    """Where each row came from."""
    fit: Fit


@inner
def remember(heard: Array, event: Event, x: float, y: float, yaw: float, stretch: int) -> Heard:
    """Keep a link's newest measurement from each stretch of the path, or its newest two from EVERYWHERE."""
    place, twin = 0, -1
    for i in range(MOST_HEARD):
        if heard[i].row.source == event.source and heard[i].model == event.model and heard[i].stretch == stretch:
            if twin >= 0 or stretch != EVERYWHERE:
                place = twin if twin >= 0 and heard[twin].time <= heard[i].time else i
                break
            twin = i
        if heard[i].time < heard[place].time:
            place = i
    kept: Heard = heard[place]
    kept.time, kept.model, kept.stretch = event.time, event.model, stretch
    kept.reckoned[0], kept.reckoned[1], kept.reckoned[2] = x, y, yaw
    kept.row.source, kept.row.group, kept.row.sigma = event.source, event.group, event.sigma
    for i in range(MOST_VALUES):
        kept.row.values[i] = event.values[i]
    return kept


@inner
def prepare(search: Search, time: float, here: Array, has_odometry: bool) -> None:
    search.time, search.has_odometry = time, has_odometry
    search.since = time - (priors.OLDEST_S if has_odometry else priors.OLDEST_WITHOUT_ODOMETRY_S)
    for i in range(3):
        search.here[i] = here[i]


@inner
def gather(heard: Array, config: Configuration, search: Search, only_ranges: bool) -> int:
    """Fill and count the rows, each from where its point of the robot was, in the base's present frame."""
    here, search.count = search.here, 0
    cos, sin = math.cos(here[2]), math.sin(here[2])
    for i in range(MOST_HEARD):
        kept: Heard = heard[i]
        if kept.time < search.since or (only_ranges and kept.model != RANGE):
            continue
        search.rows[search.count], search.heard[search.count] = kept.row, i
        row: Row = search.rows[search.count]
        dx, dy, turn = kept.reckoned[0] - here[0], kept.reckoned[1] - here[1], kept.reckoned[2] - here[2]
        forward, left = row.values[LISTENER], row.values[LISTENER + 1]
        row.values[LISTENER] = cos * dx + sin * dy + math.cos(turn) * forward - math.sin(turn) * left
        row.values[LISTENER + 1] = cos * dy - sin * dx + math.sin(turn) * forward + math.cos(turn) * left
        row.model, row.values[TURNED] = config.models[kept.model], 0.0 if row.inward else turn
        carried = priors.CARRYING_ERROR * (math.hypot(dx, dy) + abs(turn) / 2)
        if not search.has_odometry:
            carried = priors.UNSEEN_SPEED * (search.time - kept.time)
        row.place_variance += carried * carried
        row.yaw_variance += 0.0 if row.inward else carried * carried / 4
        search.count += 1
    return search.count
