"""Who is in a robot's joint filter, and where each is first put.

A teammate's own estimate may rest on this robot's measurements, so it only says where to linearize. The exception is
one far better than anything in the filter, which must rest on something else: it is taken at half its weight, as
covariance intersection would (Julier and Uhlmann, 1997).
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.events import BEARING, RANGE, SIGHTED_RANGE, Estimate
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import BEACON, LISTENER
from tracking_nodes.localization.models.state import COS, SIN, X, Y, to_map
from tracking_nodes.localization.recent import prepare, remember
from tracking_nodes.localization.resection import resect
from tracking_nodes.localization.sightings.observations import Observation
from tracking_nodes.localization.team.joint_ekf import BLOCK, MOST_MEMBERS, clear_jacobian, project, update
from tracking_nodes.localization.team.members import place, position_variance, unpack
from tracking_nodes.localization.team.memory import NO_MEMBER, OWN, Member, Step, Team
from tracking_nodes.localization.team.observation_update import is_part_of, point_at
from tracking_nodes.localization.team.trail import reckoned_at

LINKED_S, _STALE_S = 2.0, 10.0
"""A robot that was linked with this one so recently takes the place of a member that has not been for so long."""
_WIDENING, _LEAST_POSITION_SIGMA, _LEAST_YAW_SIGMA = 4.0, 0.3, 0.05
_BORROWING_RATIO, _BORROWED_INFLATION = 4.0, 2.0
"""Of variances."""
_CONTRADICTION = 5.0**2
_RETRY_S = 0.4


@inner
def is_far_better(team: Team, estimate: Estimate) -> bool:
    """Than every member's position."""
    best = math.inf
    for slot in range(MOST_MEMBERS):
        if team.members[slot].located:
            best = min(best, position_variance(team, slot))
    return _BORROWING_RATIO * (estimate.covariance[X, X] + estimate.covariance[Y, Y]) < best


@inner
def admit(team: Team, step: Step) -> int:
    """The slot that a robot outside the filter gets, or NO_MEMBER."""
    time, slot = step.odometry.time, 1
    for other in range(2, MOST_MEMBERS):
        if team.members[other].linked_at < team.members[slot].linked_at:
            slot = other
    member: Member = team.members[slot]
    if member.robot != NO_MEMBER:
        if time - team.wanted_at[step.robot] > LINKED_S:
            return NO_MEMBER
        if time - member.linked_at < _STALE_S and not is_far_better(team, step.estimate):
            return NO_MEMBER
        team.slot_of[member.robot] = NO_MEMBER
    team.slot_of[step.robot], member.robot, member.located = slot, step.robot, False
    member.linked_at, member.trail.count = max(team.wanted_at[step.robot], time - _STALE_S), 0
    for group in range(2):
        member.log_levels[group] = member.level_weights[group] = 0.0
    for kind in range(len(member.noise)):
        member.noise[kind].white.squares = member.noise[kind].white.redundancy = 0.0
    return slot


@inner
def contradicts(team: Team, slot: int, estimate: Estimate) -> bool:
    dx, dy = estimate.pose[X] - team.joint.mean[slot * BLOCK + X], estimate.pose[Y] - team.joint.mean[slot * BLOCK + Y]
    variance = position_variance(team, slot) + estimate.covariance[X, X] + estimate.covariance[Y, Y]
    return not dx * dx + dy * dy < _CONTRADICTION * variance / 2


@inner
def place_near(team: Team, config: Configuration, slot: int, estimate: Estimate, widen: bool, tape: Array) -> None:
    candidate = team.candidate
    for i in range(3):
        candidate.pose[i] = estimate.pose[i]
        for j in range(3):
            candidate.covariance[i, j] = estimate.covariance[i, j] * (_WIDENING if widen else 1.0)
        candidate.covariance[i, i] += widen * (_LEAST_POSITION_SIGMA if i < 2 else _LEAST_YAW_SIGMA) ** 2
    place(team, config, slot, tape)


@inner
def borrow(team: Team, slot: int, estimate: Estimate, tape: Array) -> None:
    """Update a member's position by its own estimate, along the axes of that one's ellipse."""
    joint, p = team.joint, estimate.covariance
    angle = math.atan2(2 * p[X, Y], p[X, X] - p[Y, Y]) / 2
    for axis in (angle, angle + math.pi / 2):
        cos, sin = math.cos(axis), math.sin(axis)
        clear_jacobian(joint, slot, slot)
        joint.jacobian[slot * BLOCK + X], joint.jacobian[slot * BLOCK + Y] = cos, sin
        dx, dy = estimate.pose[X] - joint.mean[slot * BLOCK + X], estimate.pose[Y] - joint.mean[slot * BLOCK + Y]
        variance = _BORROWED_INFLATION * (cos * cos * p[X, X] + 2 * cos * sin * p[X, Y] + sin * sin * p[Y, Y])
        update(joint, cos * dx + sin * dy, project(joint) + max(variance, 1e-8), 1.0, tape)


@inner
def note_sight(team: Team, step: Step, other: int, seen: Observation) -> None:
    """Keep an observation between this robot and a landmark or the member `other`, to find this robot by."""
    own, event, inward = team.members[OWN], team.event, step.robot != team.robot
    values, travelled, facing, place_variance, yaw_variance = event.values, own.trail.odometry.travelled, 0.0, 0.0, 0.0
    for i in range(len(values)):
        values[i] = seen.values[i]
    event.time, event.source, team.searching_since = seen.time, seen.source, min(team.searching_since, seen.time)
    if other != NO_MEMBER:
        member, state, p, first = team.members[other], team.state, team.joint.covariance, other * BLOCK
        point = (values[LISTENER], values[LISTENER + 1]) if inward else (member.marker[0], member.marker[1])
        forward, left, turned = point_at(member, seen.time, point[0], point[1])
        unpack(team, other)
        dx, dy = to_map(state, forward, left)
        values[BEACON], values[BEACON + 1], values[BEACON + 2] = state[X] + dx, state[Y] + dy, values[LISTENER + 2]
        event.source, travelled = -1 - inward - 2 * member.robot, travelled + member.trail.odometry.travelled
        facing, place_variance = math.atan2(state[SIN], state[COS]) + turned, position_variance(team, other) / 2
        if inward:
            values[LISTENER], values[LISTENER + 1] = own.marker[0], own.marker[1]
            yaw_variance = p[first + 2, first + 2] + p[first + 3, first + 3]
    x, y, yaw = reckoned_at(own.trail, seen.time, 0.0, 0.0)
    for model in (RANGE, SIGHTED_RANGE, BEARING):
        if is_part_of(model, seen):
            event.model, event.sigma = model, step.bearing_sigma if model == BEARING else step.range_sigma
            row = remember(team.heard[:], event, x, y, yaw, int(travelled / priors.SAME_PLACE_M)).row
            row.inward, row.facing, row.place_variance, row.yaw_variance = inward, facing, place_variance, yaw_variance


@inner
def find_self(team: Team, config: Configuration, time: float, tape: Array) -> bool:
    """Place this robot by the observations kept, if they suffice."""
    if abs(time - team.tried_at) < _RETRY_S:
        return False
    team.tried_at = time
    prepare(team.search, time, team.members[OWN].trail.odometry.reckoned, True)
    team.search.since = max(team.search.since, team.searching_since)
    if not resect(team.heard[:], config, team.search, time - team.searching_since):
        return False
    best, found = team.search.fit.solutions[team.search.fit.best], team.estimate
    for i in range(3):
        found.pose[i] = best.unknowns[i]
        for j in range(3):
            found.covariance[i, j] = best.covariance[i, j]
    place_near(team, config, OWN, found, True, tape)
    return True
