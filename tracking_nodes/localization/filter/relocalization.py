"""Finding the robot: at the start, and whenever the measurements stop fitting.

A candidate pose comes from the recent ranges or sightings, or from outside. The first one starts the filter.
A later one replaces the estimate only if the measurements go on contradicting that, so a burst of wrong ones passes.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import RANGE, Event
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.odometry import OdometryTracker
from tracking_nodes.localization.filter.start import Candidate, take_fix
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import DISTANCE, RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.models.state import X, Y, Z
from tracking_nodes.localization.multilateration import FOUND, LEAST_RANGES, locate
from tracking_nodes.localization.recent import EVERYWHERE, MOST_HEARD, Heard, Search, gather, remember
from tracking_nodes.localization.resection import resect
from tracking_nodes.localization.solvers.fit import begin, free
from tracking_nodes.localization.solvers.kalman import Gaussian

_MISFIT_MEMORY, _RETRY_S, _QUICK_RETRY_S = 8.0, 0.5, 0.1
_CONFIRMING_BEACONS = 5
"""The first fix waits for so many, or for one less if each is heard twice: no one outlier can make those."""


class Relocalizer(Struct):
    heard: Array = shaped(MOST_HEARD, of=Heard)
    misfit: float
    """The running share of rejected measurements."""
    noted_at: float
    fitted_at: float
    fitted_for: float
    tried_at: float
    resected_at: float
    sighted_since: float
    """Infinite before the first sighting."""
    contradicted_since: float
    """Infinite while there is no candidate."""
    candidate: Candidate
    disputes: int
    disputed_at: float
    relocalizations: int


@inner
def note_fit(finder: Relocalizer, time: float, inlier: float) -> None:
    finder.misfit += (1 - inlier - finder.misfit) / _MISFIT_MEMORY
    finder.fitted_for += min(time - finder.noted_at, 1.0) * (finder.misfit < priors.LOST)
    finder.noted_at = time
    if finder.misfit < priors.FITTING:
        finder.fitted_at, finder.contradicted_since = time, math.inf


@inner
def note(finder: Relocalizer, event: Event, odometry: OdometryTracker, inlier: float, innovation: float) -> None:
    """Keep a range or a sighting. Sightings are kept all along the path, since few landmarks may be in view."""
    here, stretch = odometry.reckoned, EVERYWHERE
    if event.model != RANGE:
        stretch, finder.sighted_since = (
            int(odometry.travelled / priors.SAME_PLACE_M),
            min(finder.sighted_since, event.time),
        )
    remember(finder.heard[:], event, here[0], here[1], here[2], stretch).cost = _cost_of(inlier, innovation)


@inner
def hears_ranges(finder: Relocalizer, time: float) -> bool:
    """While it does, only they may overrule the filter; two sensors that disagree would otherwise take turns."""
    heard = False
    for i in range(MOST_HEARD):
        heard |= finder.heard[i].model == RANGE and time - finder.heard[i].time < priors.SETTLED_S
    return heard


@inner
def _cost_of(inlier: float, residual: float) -> float:
    return (1 - inlier) * (priors.LONG_COST if residual > 0 else 1.0)


@inner
def _fix(finder: Relocalizer, config: Configuration, belief: Gaussian, search: Search, rejects: bool) -> bool:
    """Whether the ranges give a fix, which is then in `search`. It finds their scale and bias too, and the height."""
    rows, fit, farthest = search.rows[: gather(finder.heard[:], config, search, True)], search.fit, 0.0
    begin(fit)
    # A scale that was learned stays: were it free, any three beacons would fit some pose.
    scale_variance = belief.covariance[RANGE_SCALE, RANGE_SCALE]
    scale_variance = scale_variance if is_settled(finder) else config.prior_variance[1, RANGE_SCALE]
    free(fit, RANGE_SCALE, belief.mean[RANGE_SCALE], scale_variance)
    free(fit, RANGE_BIAS, belief.mean[RANGE_BIAS], belief.covariance[RANGE_BIAS, RANGE_BIAS])
    free(fit, Z, belief.mean[Z], belief.covariance[Z, Z])
    if locate(fit, rows, LEAST_RANGES if rejects else len(rows)) != FOUND:
        return False
    for row in rows:
        farthest = max(farthest, row.kept * row.values[DISTANCE])
    spread = fit.solutions[fit.best].covariance
    return math.sqrt(spread[X, X] + spread[Y, Y]) < priors.WIDEST_ARC * farthest


@inner
def _support(finder: Relocalizer, search: Search, mapped: int) -> tuple[bool, float]:
    """Whether a fix is confirmed, and how much better than the filter it explains the links.

    It is not while a further beacon is to be expected: five ranges can hide a wrong one while their scale is unknown.
    """
    beacons, twice, gain, repeated, at_once = 0.0, True, 0.0, False, True
    for i in range(search.count):
        row, same_beacon, same_link = search.rows[i], 0, 0
        for j in range(search.count):
            same_beacon += search.rows[j].kept and search.rows[j].group == row.group
            same_link += search.rows[j].source == row.source
        if row.kept:
            beacons, twice = beacons + 1 / same_beacon, twice and same_beacon > 1
        heard: Heard = finder.heard[search.heard[i]]
        gain += (heard.cost - _cost_of(row.kept, row.kept_residual)) / same_link
        repeated, at_once = repeated or same_link > 1, at_once and heard.time == search.time
    enough = round(beacons) >= (min(mapped, _CONFIRMING_BEACONS - 1) if twice else _CONFIRMING_BEACONS)
    return enough and (repeated or at_once or search.count >= mapped), gain


@inner
def find_first_fix(finder: Relocalizer, config: Configuration, belief: Gaussian, search: Search) -> bool:
    """Whether the recent ranges give a fix to start from."""
    if search.time - finder.tried_at < _RETRY_S:
        return False
    if not _fix(finder, config, belief, search, True):
        finder.tried_at = search.time if search.count >= LEAST_RANGES else finder.tried_at
        return False
    finder.contradicted_since = min(finder.contradicted_since, search.time)
    take_fix(finder.candidate, search.fit)
    return (
        _support(finder, search, config.beacons)[0] or search.time - finder.contradicted_since >= priors.CONFIRMATION_S
    )


@inner
def find_better_fix(finder: Relocalizer, config: Configuration, belief: Gaussian, search: Search) -> bool:
    """Whether the recent ranges give a fix that explains them better than the filter does."""
    if search.time - finder.tried_at < (_RETRY_S if is_settled(finder) else _QUICK_RETRY_S):
        return False
    finder.tried_at = search.time
    # Ranges from before the trouble mislead if the robot was carried away, so they serve only if they all fit.
    for rejects in (False, True):
        search.since = max(search.since, finder.fitted_at + 1e-6) if rejects else search.since
        if _fix(finder, config, belief, search, rejects):
            _, gain = _support(finder, search, config.beacons)
            if gain >= priors.LEAST_GAIN or (gain > 2 * priors.LONG_COST and finder.misfit > 1 - priors.FITTING):
                take_fix(finder.candidate, search.fit)
                return True
    if search.time - finder.disputed_at > priors.PATIENCE_S:
        finder.contradicted_since = math.inf
    return False


@inner
def find_by_sightings(finder: Relocalizer, config: Configuration, search: Search) -> bool:
    """Whether those since the filter last fitted give a pose."""
    if search.time - finder.resected_at < _RETRY_S:
        return False
    finder.resected_at, search.since = search.time, max(search.since, finder.fitted_at + 1e-6)
    found = resect(finder.heard[:], config, search, search.time - finder.sighted_since)
    if found:
        take_fix(finder.candidate, search.fit)
    return found


@inner
def doubt_given_pose(finder: Relocalizer) -> None:
    """It has yet to fit, and the first ranges after it may overrule it."""
    finder.misfit, finder.tried_at = max(finder.misfit, priors.LOST), -math.inf
    for i in range(MOST_HEARD):
        finder.heard[i].time = -math.inf


@inner
def is_settled(finder: Relocalizer) -> bool:
    return finder.fitted_for >= priors.SETTLED_S


@inner
def overrules(finder: Relocalizer, time: float) -> bool:
    """Note that a candidate contradicts the filter. Returns whether candidates have done so for long enough."""
    if finder.contradicted_since == math.inf:
        finder.contradicted_since = time
        finder.disputes += 1
    finder.disputed_at = time
    return time - finder.contradicted_since >= priors.PATIENCE_S * min(finder.fitted_for / priors.SETTLED_S, 1.0)
