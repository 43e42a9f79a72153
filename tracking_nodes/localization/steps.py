"""The pose filter from one odometry message to the next, with the measurements that fall between them."""

import math
from typing import Any

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.bank import regroup, take_fix, take_range
from tracking_nodes.localization.compiled import inner
from tracking_nodes.localization.kalman import Triple, coast, drive, forget, velocity, wrapped
from tracking_nodes.localization.recovery import judge, remember, slot_of, start_at, start_from_ranges
from tracking_nodes.localization.state import (
    BEACON,
    COVARIANCE,
    DIRECT,
    DISTANCE,
    ESTIMATE_WIDTH,
    GIVEN_POSE,
    INNOVATION,
    JOURNAL_LENGTH,
    KIND,
    LAG,
    LOG_LIKELIHOOD,
    ODOMETRY,
    OUTCOME_WIDTH,
    POSE,
    RANGE,
    SEARCHING,
    SERIAL,
    TAG,
    TICK,
    TIME,
    VELOCITY,
    VELOCITY_COVARIANCE,
    VX,
    YAW,
    X,
    Y,
)

_TWIST_SMOOTHING_S = 0.05
_SPEED_MEMORY_S = 60.0
_RESTART_S = 0.5
_UNKNOWN_HEADING = math.pi**2
_UNSEEN_ERROR, _UNSEEN_DRIFT = 0.05, 0.005
"""Of odometry while it is silent: a share of the distance, and rad/s."""


@inner
def _odometry_step(memory: Any, event: Array, lag: float) -> tuple[Triple, bool]:
    """The step since the last odometry, along the heading halfway, and whether the odometry jumped instead.

    In place of a jump, as when a driver restarts or a counter wraps, the robot is taken to have kept its speed.
    """
    last, seconds = memory.odometry, event[TIME] - memory.odometry_time
    dx, dy, turn = event[POSE] - last[0], event[POSE + 1] - last[1], wrapped(event[POSE + 2] - last[2])
    cos, sin = math.cos(last[2] + turn / 2), math.sin(last[2] + turn / 2)
    last[0], last[1], last[2], memory.odometry_time = event[POSE], event[POSE + 1], event[POSE + 2], event[TIME]
    if seconds == math.inf:
        return (0.0, 0.0, 0.0), False
    length, lengths, turns, twist = math.sqrt(dx * dx + dy * dy), memory.last_lengths, memory.last_turns, memory.twist
    # Little is allowed for a step that ends on the very origin.
    slack = 0.1 if abs(last[0]) + abs(last[1]) + abs(last[2]) < 1e-6 else 1.0
    usual_length = max(min(lengths[0], lengths[1]), abs(twist[0]) * seconds)
    usual_turn = max(min(turns[0], turns[1]), abs(twist[2]) * seconds)
    jumped = length > 3 * usual_length + slack * (0.15 + 2 * seconds)
    jumped |= abs(turn) > 3 * usual_turn + slack * (0.3 + 4 * seconds)
    # A driver that has restarted begins there too, after a silence in which any step would seem possible.
    jumped |= slack < 1 and seconds > _RESTART_S and length + abs(turn) > 1e-6
    lengths[0], lengths[1], turns[0], turns[1] = length, lengths[0], abs(turn), turns[0]
    if jumped:
        memory.odometry_jumps += 1
        seconds = min(seconds, 1.0)
        return (twist[0] * seconds, twist[1] * seconds, twist[2] * seconds), True
    step = (cos * dx + sin * dy, cos * dy - sin * dx, turn)
    # Odometry that runs ahead, as commanded speeds do, is smoothed by as much as it leads.
    for i in range(3):
        twist[i] += (step[i] - twist[i] * seconds) / (seconds + max(_TWIST_SMOOTHING_S, -lag))
    memory.top_speed = max(abs(twist[0]), memory.top_speed * (1 - min(seconds, 1.0) / _SPEED_MEMORY_S))
    return step, False


@inner
def _move(banks: Array, model: Any, memory: Any, step: Triple, share: float, seconds: float) -> None:
    part = (share * step[0], share * step[1], share * step[2])
    for bank in banks:
        for k in range(bank.count):
            level = model.level[SEARCHING if bank.searching else k]
            if memory.coasting:
                coast(bank.mean[k], bank.covariance[k], model, level[0], seconds)
            else:
                drive(bank.mean[k], bank.covariance[k], model, level, part, seconds)
    pose = memory.reckoned
    cos, sin = math.cos(pose[2] + part[2] / 2), math.sin(pose[2] + part[2] / 2)
    pose[0] += cos * part[0] - sin * part[1]
    pose[1] += sin * part[0] + cos * part[1]
    pose[2] += part[2]


@inner
def _measure(
    banks: Array, model: Any, memory: Any, scratch: Any, beacons: Array, tags: Array, event: Array, outcomes: Array
) -> bool:
    """Take in one measurement. Returns whether a new start is due."""
    leader, own, other = banks[memory.leader], scratch.outcome[memory.leader], scratch.outcome[1 - memory.leader]
    if event[KIND] == RANGE:
        index, tag = int(event[BEACON]), int(event[TAG])
        remember(memory, index, tag, event[DISTANCE])
        slot, gap = slot_of(banks, model, memory, index), memory.time - memory.heard_at[index]
        beacon = (beacons[index, 0], beacons[index, 1], beacons[index, 2])
        listener = (tags[tag, 0], tags[tag, 1], tags[tag, 2])
        for b in range(2):
            if banks[b].count:
                outcome = scratch.outcome[b]
                take_range(
                    banks[b], model, memory, scratch, index, slot, beacon, listener, event[DISTANCE], gap, outcome
                )
                blame = (1 - outcome[DIRECT]) * (1 if outcome[INNOVATION] > 0 else 2)
                change = (blame - banks[b].blame[index]) * 0.7
                banks[b].blame[index] += change
                memory.margin += change if b == memory.leader else -change
        memory.heard_at[index] = memory.time
        if leader.count:
            memory.rejected_share += (min(leader.misfit, 0.5) - memory.rejected_share) / 300
            memory.rejected_ranges += own[DIRECT] < 0.5
            memory.rejected_lately[index] += (1 - own[DIRECT] - memory.rejected_lately[index]) / 30
            if 0 <= event[SERIAL] < len(outcomes):
                for i in range(OUTCOME_WIDTH):
                    outcomes[int(event[SERIAL]), i] = own[i]
    else:
        for b in range(2):
            if banks[b].count:
                take_fix(banks[b], model, scratch, event, scratch.outcome[b])
        memory.margin += other[DIRECT] - own[DIRECT]
        memory.rejected_fixes += leader.count > 0 and own[DIRECT] < 0.5
    return judge(banks, model, memory, (other[LOG_LIKELIHOOD] - own[LOG_LIKELIHOOD]) / leader.repeats)


@inner
def advance(
    banks: Array,
    model: Any,
    memory: Any,
    scratch: Any,
    beacons: Array,
    tags: Array,
    journal: Array,
    end: int,
    outcomes: Array,
) -> None:
    """Apply the journal from the cursor through `end`, which is the next odometry or tick."""
    last = journal[end % JOURNAL_LENGTH]
    step, jumped = (0.0, 0.0, 0.0), False
    if last[KIND] == ODOMETRY:
        step, jumped = _odometry_step(memory, last, banks[memory.leader].mean[1, LAG])
    elif not memory.coasting:
        for bank in banks:
            for k in range(bank.count):
                vx, vy, xx, _, yy = velocity(bank.mean[k], bank.covariance[k], memory.twist, memory.coasting)
                for axis in range(2):
                    forget(bank.mean[k], bank.covariance[k], VX + axis, vy if axis else vx, xx + yy + 0.01)
        memory.coasting = 1
        memory.twist[0] = memory.twist[1] = memory.twist[2] = 0.0
    if memory.time == -math.inf:
        memory.time = last[TIME]
    span = last[TIME] - memory.time

    for place in range(memory.cursor, end + 1):
        event = journal[place % JOURNAL_LENGTH]
        seconds = event[TIME] - memory.time
        if seconds > 0:
            _move(banks, model, memory, step, seconds / span, seconds)
            memory.time = event[TIME]
        if place == end:
            break
        for bank in banks:
            if bank.count:
                regroup(bank, model, scratch, memory.time, memory.coasting)
        given = event[KIND] == GIVEN_POSE
        if given or _measure(banks, model, memory, scratch, beacons, tags, event, outcomes):
            challenging = banks[memory.leader].count > 0 and not given
            bank = banks[1 - memory.leader if challenging else memory.leader]
            following = journal[(place + 1) % JOURNAL_LENGTH]
            if event[KIND] != RANGE:
                banks[1 - memory.leader].count = 0
                start_at(bank, banks, model, memory, scratch, event)
                bank.misfit = memory.unguarded
                memory.proven *= not given
            elif following[KIND] != RANGE or following[TIME] > event[TIME]:
                start_from_ranges(bank, banks, model, memory, scratch, beacons, tags)
    memory.cursor = end + 1

    resumed = memory.coasting and last[KIND] == ODOMETRY
    # One step over a long silence hides the path that was driven, and with it most of the odometry's error.
    length = abs(step[0]) + abs(step[1])
    unseen = span if span > model.odometry_timeout and length + abs(step[2]) > 0 and not resumed else 0.0
    if resumed or jumped or unseen:
        doubt = min(span, 1.0) ** 2 * 0.1 * (resumed or jumped)
        astray = _UNSEEN_ERROR * max(memory.top_speed * span, length) if unseen else 0.0
        askew = min(_UNSEEN_DRIFT * unseen, 1.0)
        for bank in banks:
            for k in range(bank.count):
                if resumed and model.listeners == 1:
                    bank.mean[k, YAW] += step[2]
                    bank.covariance[k, YAW, YAW] += _UNKNOWN_HEADING if jumped else 0.02
                for i in range(3):
                    bank.covariance[k, i, i] += doubt + (askew * askew if i == YAW else astray * astray)
        memory.coasting = 0


@inner
def describe(banks: Array, model: Any, memory: Any, estimate: Array) -> None:
    """Write the moments of all hypotheses, the challenger's by its odds, as a row of estimates."""
    rival = 1 / (1 + math.exp(-memory.odds)) if banks[1 - memory.leader].count else 0.0
    for i in range(ESTIMATE_WIDTH):
        estimate[i] = 0.0
    estimate[TIME], estimate[KIND] = memory.time, TICK if memory.coasting else ODOMETRY
    leader, best = banks[memory.leader], 0
    for k in range(leader.count):
        if leader.weight[k] > leader.weight[best]:
            best = k
    origin = (leader.mean[best, X], leader.mean[best, Y], leader.mean[best, YAW])
    for b in range(2):
        bank = banks[b]
        for k in range(bank.count):
            mean, p = bank.mean[k], bank.covariance[k]
            weight = bank.weight[k] * (1 - rival if b == memory.leader else rival)
            vx, vy, xx, xy, yy = velocity(mean, p, memory.twist, memory.coasting)
            # The state keeps the odometry's time, and the estimate the ranges'.
            rates = (vx, vy, memory.twist[2]) if not memory.coasting else (0.0, 0.0, 0.0)
            offset = (
                mean[X] + mean[LAG] * rates[0] - origin[0],
                mean[Y] + mean[LAG] * rates[1] - origin[1],
                wrapped(mean[YAW] + mean[LAG] * rates[2] - origin[2]),
            )
            place = COVARIANCE
            for i in range(3):
                estimate[POSE + i] += weight * offset[i]
                for j in range(i, 3):
                    lagged = rates[i] * (p[LAG, j] + rates[j] * p[LAG, LAG]) + rates[j] * p[LAG, i]
                    estimate[place] += weight * (p[i, j] + lagged + offset[i] * offset[j])
                    place += 1
            moments = (vx, vy, xx + vx * vx, xy + vx * vy, yy + vy * vy)
            for i in range(5):
                estimate[VELOCITY + i] += weight * moments[i]
    place = COVARIANCE
    for i in range(3):
        for j in range(i, 3):
            estimate[place] -= estimate[POSE + i] * estimate[POSE + j]
            place += 1
        estimate[VELOCITY_COVARIANCE + i] -= estimate[VELOCITY + i // 2] * estimate[VELOCITY + (i + 1) // 2]
    for i in range(3):
        estimate[POSE + i] += origin[i]
    if memory.coasting and model.listeners == 1:
        estimate[POSE + 2] = math.atan2(estimate[VELOCITY + 1], estimate[VELOCITY])
        estimate[COVARIANCE + 2], estimate[COVARIANCE + 4], estimate[COVARIANCE + 5] = 0.0, 0.0, _UNKNOWN_HEADING
    estimate[POSE + 2] = wrapped(estimate[POSE + 2])
