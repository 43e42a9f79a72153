"""One member of the joint filter: placing it, moving it by its odometry, and reading its pose."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.events import ODOMETRY, Estimate
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.output import lasting_share, write_pose
from tracking_nodes.localization.filter.start import place_at
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.motion import NOISES, SLIP_X, SLIP_Y
from tracking_nodes.localization.models.state import COS, MOVING, SIN, VX, VY, X, Y, heading_is_known, to_map
from tracking_nodes.localization.models.unit_heading import UNIT_HEADING_SIGMA
from tracking_nodes.localization.models.wheel_odometry import wheel_odometry
from tracking_nodes.localization.team.joint_ekf import (
    BLOCK,
    MOST_MEMBERS,
    POSE,
    STATES,
    clear_jacobian,
    predict,
    project,
    reset,
    update,
)
from tracking_nodes.localization.team.memory import Member, Team

_NEGLIGIBLE_CORRECTION, _KNOWN_HEADING_SQUARE = 0.003, 0.5
_SPEED_ERROR, _LEAST_SPEED_ERROR = 0.1, 0.005
"""Of the velocity from odometry: a share of it, and m/s."""


@inner
def unpack(team: Team, slot: int) -> None:
    """Put a member's mean into `team.state`, as the models take it."""
    for k in range(BLOCK):
        team.state[STATES[k]] = team.joint.mean[slot * BLOCK + k]


@inner
def _unpack_pose_covariance(team: Team, slot: int) -> None:
    for i in range(POSE):
        for j in range(POSE):
            team.gaussian.covariance[STATES[i], STATES[j]] = team.joint.covariance[slot * BLOCK + i, slot * BLOCK + j]


@inner
def position_variance(team: Team, slot: int) -> float:
    """The sum over both axes."""
    first = slot * BLOCK
    return team.joint.covariance[first + X, first + X] + team.joint.covariance[first + Y, first + Y]


@inner
def forget_fresh(member: Member) -> None:
    for i in range(POSE):
        for j in range(POSE):
            member.fresh[0, i, j] = member.fresh[1, i, j] = 0.0


@inner
def place(team: Team, config: Configuration, slot: int, tape: Array) -> None:
    """Put a member at `team.candidate`, independent of the others. One that was located keeps its calibration."""
    joint, belief, first = team.joint, team.gaussian, slot * BLOCK
    member: Member = team.members[slot]
    joint.size = max(joint.size, first + BLOCK)
    for i in range(MOVING):
        belief.mean[i] = 0.0
        for j in range(MOVING):
            belief.covariance[i, j] = 0.0
    place_at(belief, team.candidate)
    reset(joint, slot, not member.located, tape)
    forget_fresh(member)
    for i in range(POSE):
        joint.mean[first + i] = member.centre[i] = belief.mean[STATES[i]]
        for j in range(POSE):
            joint.covariance[first + i, first + j] = belief.covariance[STATES[i], STATES[j]]
    if not member.located:
        for k in range(POSE, BLOCK):
            joint.covariance[first + k, first + k] = config.prior_variance[1, STATES[k]]
    member.located = True


@inner
def recentre(team: Team, slot: int, tape: Array) -> None:
    """Carry a member's covariance to its corrected pose, so that a turn of the whole team stays the same error.

    No observation between robots shows such a turn, but a plain EKF comes to believe that it does (Huang, Trawny,
    Mourikis and Roumeliotis, 2011). This step makes the filter an invariant one (Barrau and Bonnabel, 2017).
    """
    joint, centre, first = team.joint, team.members[slot].centre, slot * BLOCK
    dx, dy = joint.mean[first] - centre[0], joint.mean[first + 1] - centre[1]
    dcos, dsin = joint.mean[first + 2] - centre[2], joint.mean[first + 3] - centre[3]
    if abs(dx) + abs(dy) + abs(dcos) + abs(dsin) < _NEGLIGIBLE_CORRECTION:
        return
    square = centre[2] ** 2 + centre[3] ** 2
    if square > _KNOWN_HEADING_SQUARE:
        for i, turned in enumerate((-dy, dx, -dsin, dcos)):
            for k in range(BLOCK):
                joint.step.jacobian[i, k] = i == k
            for source in range(NOISES):
                joint.step.noise[source, i] = 0.0
            joint.step.mean[i] = joint.mean[first + i]
            joint.step.jacobian[i, 2] -= turned * centre[3] / square
            joint.step.jacobian[i, 3] += turned * centre[2] / square
        predict(joint, slot, tape)
    for i in range(POSE):
        centre[i] = joint.mean[first + i]


@inner
def move(team: Team, config: Configuration, slot: int, tape: Array) -> None:
    """Predict a member by the last step of its trail."""
    joint, step, noise, first = team.joint, team.transition, team.wheel_noise, slot * BLOCK
    member: Member = team.members[slot]
    recentre(team, slot, tape)
    along, around = math.exp(member.log_levels[0] / 2), math.exp(member.log_levels[1] / 2)
    noise.distance, noise.turn, noise.veer = (
        along * team.wheels.distance,
        around * team.wheels.turn,
        around * team.wheels.veer,
    )
    unpack(team, slot)
    _unpack_pose_covariance(team, slot)
    known = heading_is_known(team.gaussian.mean, team.gaussian.covariance)
    wheel_odometry(team.state[:], member.trail.motion, noise, known, step)
    for i in range(POSE):
        member.centre[i] += step.mean[STATES[i]] - joint.mean[first + i]
        joint.step.mean[i] = step.mean[STATES[i]]
        for k in range(BLOCK):
            joint.step.jacobian[i, k] = (
                step.jacobian[STATES[i], STATES[k]] if STATES[k] < step.jacobian.shape[1] else 0.0
            )
    for group in range(2):
        _carry_fresh(member.fresh[group], joint.step.jacobian, joint.rows)
    for source in range(NOISES):
        group = 0 if source in (SLIP_X, SLIP_Y) else 1
        for i in range(POSE):
            joint.step.noise[source, i] = spread = step.noise[source, STATES[i]]
            for j in range(POSE if spread else 0):
                member.fresh[group, i, j] += spread * step.noise[source, STATES[j]]
    predict(joint, slot, tape)
    for k in range(POSE, BLOCK):
        joint.covariance[first + k, first + k] += config.wander[STATES[k]] * member.trail.motion.seconds
    if known:
        _hold_to_circle(team, slot, tape)


@inner
def _carry_fresh(fresh: Array, transition: Array, room: Array) -> None:
    """Q ← F Q Fᵀ."""
    for source, target in ((fresh[:], room[:]), (room[:], fresh[:])):
        for i in range(POSE):
            for j in range(POSE):
                total = 0.0
                for k in range(POSE):
                    total += transition[i, k] * source[j, k]
                target[i, j] = total


@inner
def _hold_to_circle(team: Team, slot: int, tape: Array) -> None:
    """The pose filter's unit heading, applied only once the heading vector may have left the circle."""
    joint, i = team.joint, slot * BLOCK + 2
    length, p = math.hypot(joint.mean[i], joint.mean[i + 1]) + 1e-12, joint.covariance
    cos, sin = joint.mean[i] / length, joint.mean[i + 1] / length
    radial = cos * cos * p[i, i] + 2 * cos * sin * p[i, i + 1] + sin * sin * p[i + 1, i + 1]
    if radial + (1 - length) ** 2 > (UNIT_HEADING_SIGMA / 3) ** 2:
        clear_jacobian(joint, slot, slot)
        joint.jacobian[i], joint.jacobian[i + 1] = cos, sin
        update(joint, 1 - length, project(joint) + UNIT_HEADING_SIGMA**2, 1.0, tape)


@inner
def write_widened(team: Team, out: Estimate) -> None:
    """The pose in `team.state` and `team.gaussian`, with an allowance for the errors of the team that last."""
    lasting = weighed = 0.0
    for slot in range(MOST_MEMBERS):
        for kind in range(len(team.members[slot].noise)):
            noise = team.members[slot].noise[kind]
            lasting += noise.white.redundancy * lasting_share(noise)
            weighed += noise.white.redundancy
    out.inflation = priors.SIGHTINGS_INFLATION * lasting / (weighed + 1)
    out.unseen[X, X] = out.unseen[X, Y] = out.unseen[Y, X] = out.unseen[Y, Y] = 0.0
    write_pose(team.state[:], team.gaussian.covariance[:], SIN + 1, out)


@inner
def write_estimate(team: Team, slot: int, out: Estimate) -> None:
    state, trail = team.state, team.members[slot].trail
    unpack(team, slot)
    _unpack_pose_covariance(team, slot)
    forward, left = trail.odometry.speeds[0], trail.odometry.speeds[1]
    state[VX], state[VY] = to_map(state, forward, left)
    out.time, out.kind = trail.odometry.time, ODOMETRY
    write_widened(team, out)
    turning = team.gaussian.covariance[COS, COS] + team.gaussian.covariance[SIN, SIN]
    variance = (_SPEED_ERROR**2 + turning) * (forward * forward + left * left) + _LEAST_SPEED_ERROR**2
    out.velocity_covariance[0, 0] = out.velocity_covariance[1, 1] = variance
    out.velocity_covariance[0, 1] = out.velocity_covariance[1, 0] = 0.0
