"""One observation through the joint filter, by the pose filter's models, and what is learned from it."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.events import BEARING, RANGE, SIGHTED_RANGE
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.noise_estimation import observe_white, white_ratio
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER
from tracking_nodes.localization.models.measurement import MOST_VALUES, CompiledModel, linearize_at
from tracking_nodes.localization.models.outliers import inlier_probability
from tracking_nodes.localization.models.sighting import ANGLE, TURNED
from tracking_nodes.localization.models.state import X, Y, set_gradient, to_map
from tracking_nodes.localization.sightings.observations import LANDMARK, Observation
from tracking_nodes.localization.solvers.kalman import second_order_variance
from tracking_nodes.localization.team.joint_ekf import BLOCK, POSE, STATES, clear_jacobian, project, update
from tracking_nodes.localization.team.members import forget_fresh, recentre, unpack
from tracking_nodes.localization.team.memory import NO_MEMBER, REMEMBERED_LINKS, Member, Step, Team
from tracking_nodes.localization.team.settings import MOST_ROBOTS
from tracking_nodes.localization.team.trail import reckoned_at, to_base

_SHORTEST_PERIOD_S = 0.005
_UNREPORTED_SPEED = 0.15
"""In m/s: how far a teammate may stray from its last reported motion."""
_HASH_STRIDE = 7
_NEGLIGIBLE = 1e-4
_LEVEL_PRIOR_WEIGHT, _LEVEL_MEMORY, _LARGEST_NIS, _LEAST_INLIER = 4.0, 30.0, 9.0, 0.3
_LOG_LEVELS = (-4.0, 5.0)


@inner
def point_at(member: Member, time: float, forward: float, left: float) -> tuple[float, float, float]:
    """Where a point of the member was at that time, and how it was turned, in its base's present frame."""
    x, y, yaw = reckoned_at(member.trail, time, forward, left)
    return to_base(member.trail, x, y, yaw)


@inner
def is_part_of(model: int, seen: Observation) -> bool:
    """Whether an observation has a measurement of that model. A range with a bearing is a sighting's."""
    has_bearing = math.isfinite(seen.values[ANGLE])
    return (model == RANGE) != has_bearing and math.isfinite(seen.values[ANGLE if model == BEARING else DISTANCE])


@inner
def _linearize(team: Team, sensor: CompiledModel, slot: int, target: int, seen: Observation) -> float:
    """The residual. A teammate is a landmark whose place is a state."""
    joint, values, state = team.joint, team.values, team.state
    for i in range(MOST_VALUES):
        values[i] = seen.values[i]
    here = point_at(team.members[slot], seen.time, values[LISTENER], values[LISTENER + 1])
    values[LISTENER], values[LISTENER + 1], values[TURNED] = here
    forward = left = 0.0
    if target != NO_MEMBER:
        marker = team.members[target].marker
        forward, left, _ = point_at(team.members[target], seen.time, marker[0], marker[1])
        unpack(team, target)
        dx, dy = to_map(state, forward, left)
        values[BEACON], values[BEACON + 1] = state[X] + dx, state[Y] + dy
        values[BEACON + 2] = values[LISTENER + 2] if math.isfinite(values[ANGLE]) else marker[2]
    unpack(team, slot)
    found = team.linearization
    linearize_at(sensor, state[:], values[:], found)
    clear_jacobian(joint, slot, slot if target == NO_MEMBER else target)
    for k in range(BLOCK):
        joint.jacobian[slot * BLOCK + k] = found.jacobian[STATES[k]]
    if target != NO_MEMBER:
        set_gradient(found.target[0], found.target[1], forward, left, values)
        for k in range(POSE):
            joint.jacobian[target * BLOCK + k] = values[STATES[k]]
    return team.linearization.residual


@inner
def _silence(team: Team, robot: int, model: int, seen: Observation) -> float:
    """Since this link was last heard. A range between two radios is one link, whichever of them reports it."""
    first, second = robot, MOST_ROBOTS + seen.source if seen.teammate == LANDMARK else seen.teammate
    if model == RANGE:
        first, second = min(first, second), max(first, second)
    place = ((second * MOST_ROBOTS + first) * _HASH_STRIDE + model) % REMEMBERED_LINKS
    silence, team.heard_at[place] = abs(seen.time - team.heard_at[place]), seen.time
    return max(silence, _SHORTEST_PERIOD_S)


@inner
def _learn_levels(member: Member, jacobian: Array, variance: float, nis: float, inlier: float) -> None:
    """Covariance matching, by the measurements whose variance is mostly odometry's since the one before."""
    for group in range(2):
        share = 0.0
        for i in range(POSE):
            for j in range(POSE):
                share += jacobian[i] * member.fresh[group, i, j] * jacobian[j] / variance
        weight = min(share, 1.0) ** 2 * max(inlier, _LEAST_INLIER)
        member.level_weights[group] = min(member.level_weights[group] + weight, _LEVEL_MEMORY)
        change = weight * (min(nis, _LARGEST_NIS) - 1) / (member.level_weights[group] + _LEVEL_PRIOR_WEIGHT)
        member.log_levels[group] = min(max(member.log_levels[group] + change, _LOG_LEVELS[0]), _LOG_LEVELS[1])


@inner
def _relative_covariance(p: Array, slot: int, target: int, i: int, j: int) -> float:
    """Of the observer's position less the target's."""
    a, b = slot * BLOCK, target * BLOCK
    return p[a + i, a + j] + (p[b + i, b + j] - p[a + i, b + j] - p[b + i, a + j] if target != NO_MEMBER else 0.0)


@inner
def weigh(
    team: Team, config: Configuration, step: Step, slot: int, target: int, seen: Observation, tape: Array
) -> float:
    """Update by an observation of the member in `slot`. Returns the least probability that a part is no outlier."""
    joint, least = team.joint, 1.0
    member: Member = team.members[slot]
    for kind, model in enumerate((RANGE, SIGHTED_RANGE, BEARING)):
        if not is_part_of(model, seen):
            continue
        sensor: CompiledModel = config.models[model]
        sigma = step.bearing_sigma if model == BEARING else step.range_sigma
        recentre(team, slot, tape)
        recentre(team, slot if target == NO_MEMBER else target, tape)
        innovation, white = _linearize(team, sensor, slot, target, seen), white_ratio(member.noise[kind]) * sigma**2
        p, found = joint.covariance, team.linearization
        xx, yy = _relative_covariance(p, slot, target, X, X), _relative_covariance(p, slot, target, Y, Y)
        variance = project(joint) + white
        variance += second_order_variance(xx, _relative_covariance(p, slot, target, X, Y), yy, found)
        if target != NO_MEMBER:
            strayed = _UNREPORTED_SPEED * max(seen.time - team.members[target].trail.odometry.time, 0.0)
            variance += strayed**2 * (found.target[0] ** 2 + found.target[1] ** 2)
        inlier = inlier_probability(sensor, innovation, variance, sigma, sensor.outlier_rate)
        if not math.isfinite(inlier + variance):
            return 0.0
        least = min(least, inlier)
        redundancy = min(white / variance, 1.0)
        observe_white(member.noise[kind], inlier, redundancy * innovation / sigma, 0.0, redundancy)
        _learn_levels(member, joint.jacobian[slot * BLOCK :], variance, innovation**2 / variance, inlier)
        if target != NO_MEMBER:
            _learn_levels(
                team.members[target], joint.jacobian[target * BLOCK :], variance, innovation**2 / variance, inlier
            )
        repeated = white * priors.REPEATING_S / _silence(team, step.robot, model, seen)
        if least <= _NEGLIGIBLE:  # a range that is so far off was to something else, and so was its bearing
            break
        update(joint, innovation, variance + repeated, inlier, tape)
    if least > 0.5:
        forget_fresh(member)
        if target != NO_MEMBER:
            forget_fresh(team.members[target])
    return least
