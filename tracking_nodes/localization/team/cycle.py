"""The joint filter's cycle: a step of one robot, and then what that robot has observed."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner, kernel
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.models.state import LAG, X, Y
from tracking_nodes.localization.sightings.observations import LANDMARK, Observation
from tracking_nodes.localization.team import membership
from tracking_nodes.localization.team.joint_ekf import mark
from tracking_nodes.localization.team.members import move, position_variance, unpack, write_estimate
from tracking_nodes.localization.team.memory import NO_MEMBER, OWN, Member, Step, Team
from tracking_nodes.localization.team.observation_update import weigh
from tracking_nodes.localization.team.trail import LONGEST_CARRY_S, extend

_MISFIT_MEMORY, _FITTING, _LOST = 10.0, 0.2, 0.7
_ANCHORED_S = 5.0
"""A robot whose landmarks fit does not doubt itself because a teammate does not."""
_LOST_VARIANCE = 1.0
_HYSTERESIS = 2.0
"""A ratio of variances, so that the published pose does not flicker between the two filters."""
_ALONE_S, _ALONE_PREFERENCE = 10.0, 2.0
"""After so long without a link the pose filter, which knows more models, is preferred up to this ratio of variances."""


@inner
def _is_current(member: Member, time: float) -> bool:
    return member.trail.count > 0 and abs(time - member.trail.odometry.time) < LONGEST_CARRY_S


@inner
def _note_fit(team: Team, time: float, inlier: float, of_landmark: bool) -> None:
    if of_landmark and inlier > 0.5:
        team.anchored_at = time
    if of_landmark or time - team.anchored_at > _ANCHORED_S:
        team.misfit += (1 - inlier - team.misfit) / _MISFIT_MEMORY
    if team.misfit > _LOST and not team.lost:
        team.lost, team.searching_since = True, time
    team.lost &= team.misfit > _FITTING


@inner
def _observe(team: Team, config: Configuration, step: Step, slot: int, seen: Observation, tape: Array) -> None:
    of_landmark = seen.teammate == LANDMARK
    target = NO_MEMBER if of_landmark else team.slot_of[seen.teammate]
    concerns_me, other = slot == OWN or target == OWN, target if slot == OWN else slot
    usable = _is_current(team.members[slot], seen.time) and target != slot
    usable &= of_landmark or (target != NO_MEMBER and _is_current(team.members[target], seen.time))
    if usable and concerns_me:
        if other != NO_MEMBER:
            team.members[other].linked_at = team.members[OWN].linked_at = seen.time
        if team.lost or not team.members[OWN].located:
            membership.note_sight(team, step, other, seen)
    if not usable or (concerns_me and not team.members[OWN].located):
        team.unplaced += concerns_me and not of_landmark
        return
    inlier = weigh(team, config, step, slot, target, seen, tape)
    if concerns_me:
        _note_fit(team, seen.time, inlier, of_landmark)
        team.used += not of_landmark and inlier >= 0.5
        team.rejected += not of_landmark and inlier < 0.5


@inner
def _advance(team: Team, config: Configuration, step: Step, slot: int, tape: Array) -> bool:
    """Move a member to its step. Returns false for a step that is repeated or out of order."""
    member: Member = team.members[slot]
    if step.odometry.time < member.trail.odometry.time - LONGEST_CARRY_S:  # its clock has started again
        member.trail.count, member.located = 0, False
    unpack(team, slot)
    if not extend(member.trail, step.odometry, config.odometry_timeout, team.state[LAG] if member.located else 0.0):
        return False
    for i in range(3):
        member.marker[i] = step.marker[i]
    if member.located:
        move(team, config, slot, tape)
    return True


@inner
def _take_own(team: Team, config: Configuration, step: Step, observations: Array, tape: Array) -> None:
    own, alone, time = team.members[OWN], step.estimate, step.odometry.time
    if not _advance(team, config, step, OWN, tape):
        step.located = False
        return
    for index in range(step.first, step.end):
        if observations[index].teammate != LANDMARK:
            team.wanted_at[observations[index].teammate] = time
        _observe(team, config, step, OWN, observations[index], tape)
    was_located, placed = own.located, False
    if step.located and (step.given or not own.located or (team.lost and membership.contradicts(team, OWN, alone))):
        membership.place_near(team, config, OWN, alone, False, tape)
        placed = True
    elif step.shared and (team.lost or not own.located):
        placed = membership.find_self(team, config, time, tape)
    elif step.located and membership.is_far_better(team, alone) and not membership.contradicts(team, OWN, alone):
        membership.borrow(team, OWN, alone, tape)
    if placed:
        team.relocalizations += was_located and not step.given
        team.lost, team.misfit = False, 0.0
    if not own.located:
        return

    variance = position_variance(team, OWN) + 2 * _LOST_VARIANCE * team.lost
    variance *= _ALONE_PREFERENCE if time - own.linked_at > _ALONE_S else 1.0
    own_variance = alone.covariance[X, X] + alone.covariance[Y, Y] - alone.unseen[X, X] - alone.unseen[Y, Y]
    own_variance *= (_HYSTERESIS if team.is_published else 1.0) / (1 + alone.inflation)
    team.is_published = not step.located or (variance < own_variance and own.linked_at > -math.inf)
    if team.is_published and math.isfinite(variance):
        write_estimate(team, OWN, step.estimate)
        for i in (X, Y):
            step.estimate.covariance[i, i] += _LOST_VARIANCE * team.lost
        step.located = True


@inner
def _take_report(team: Team, config: Configuration, step: Step, observations: Array, tape: Array) -> None:
    time, slot = step.odometry.time, team.slot_of[step.robot]
    for index in range(step.first, step.end):
        if observations[index].teammate == team.robot:
            team.wanted_at[step.robot] = time
            team.unplaced += slot == NO_MEMBER and not step.located
    if slot == NO_MEMBER and step.located:
        slot = membership.admit(team, step)
    if slot == NO_MEMBER:
        return
    member: Member = team.members[slot]
    was_silent = time - member.trail.odometry.time > config.odometry_timeout
    if not _advance(team, config, step, slot, tape):
        return
    if step.located and (not member.located or was_silent or membership.contradicts(team, slot, step.estimate)):
        membership.place_near(team, config, slot, step.estimate, True, tape)
    elif not member.located:
        team.slot_of[step.robot], member.robot, member.linked_at = NO_MEMBER, NO_MEMBER, -math.inf
        return
    else:
        for index in range(step.first, step.end):
            _observe(team, config, step, slot, observations[index], tape)
    if step.located and membership.is_far_better(team, step.estimate):
        membership.borrow(team, slot, step.estimate, tape)


@kernel
def run(teams: Array, configs: Array, steps: Array, observations: Array, tape: Array) -> None:
    """Take steps in order of arrival through each robot's `Team`, its own first. A `tape` is for one `Team`."""
    config: Configuration = configs[0]
    for index in range(len(steps)):
        step: Step = steps[index]
        for i in range(len(teams)):
            if teams[i].robot == step.robot:
                _take_own(teams[i], config, step, observations, tape)
                if teams[i].members[OWN].located:
                    mark(teams[i].joint, index, tape)
        if step.shared:
            for i in range(len(teams)):
                if teams[i].robot != step.robot:
                    _take_report(teams[i], config, step, observations, tape)
