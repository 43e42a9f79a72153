"""Finding the robot: at the start, and whenever the ranges stop fitting.

A fix starts a second bank, which takes over only once it has predicted new measurements far better than the first.
"""

import math
from typing import Any

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.bank import LOST_HEADING, fill, take_range
from tracking_nodes.localization.compiled import inner
from tracking_nodes.localization.kalman import forget
from tracking_nodes.localization.multilateration import CENTRE_FORWARD, CENTRE_LEFT, FOUND, locate
from tracking_nodes.localization.state import (
    COVARIANCE,
    DISTANCE_SCALE,
    FIRST_SLOT,
    HEIGHT,
    MOST_BEACONS,
    MOST_ROWS,
    POSE,
    RANGE_BIAS,
    RANGE_SCALE,
    ROW_FORWARD,
    ROW_HEIGHT,
    ROW_LEFT,
    ROW_RANGE,
    ROW_SOURCE,
    ROW_USED,
    ROW_VARIANCE,
    ROW_X,
    ROW_Y,
    VX,
    VY,
    YAW,
    X,
    Y,
)

_OPENING_ODDS = -8.0
_WINNING_ODDS, _LOSING_ODDS = 4.0, -16.0
_CONTENT, _TROUBLED = 0.15, 0.35
"""Shares of rejected measurements."""
_CONFIRMATION_S = 3.0
_WINNING_MARGIN = 1.6
_PROVEN, _PERIOD_S = 2, 4.0
"""Periods that a leader must have fitted to be trusted."""
_RETRY_S, _PATIENCE_S, _TRIAL_S, _OLDEST_RANGE_S = 0.5, 6.0, 10.0, 30.0
_START_SPEED_VARIANCE = 1.0
_WIDEST_ARC = 0.7
"""In radians, of the standard deviation of a fix as seen from its farthest beacon."""


@inner
def slot_of(banks: Array, model: Any, memory: Any, beacon: int) -> int:
    """The state that holds a beacon's bias. If none does, the beacon longest unheard is parked to make room."""
    oldest = 0
    for slot in range(model.states - FIRST_SLOT):
        if memory.slot_beacon[slot] == beacon:
            memory.slot_used[slot] = memory.time
            return FIRST_SLOT + slot
        if memory.slot_used[slot] < memory.slot_used[oldest]:
            oldest = slot
    state, parked, leader = FIRST_SLOT + oldest, int(memory.slot_beacon[oldest]), banks[memory.leader]
    if state >= model.states:
        return state
    if parked >= 0 and leader.count:
        memory.parked_mean[parked] = memory.parked_variance[parked] = 0.0
        for k in range(leader.count):
            memory.parked_mean[parked] += leader.weight[k] * leader.mean[k, state]
            memory.parked_variance[parked] += leader.weight[k] * leader.covariance[k, state, state]
    for bank in banks:
        bank.unrest[state] = 0.0
        for k in range(bank.count):
            # Parking loses the correlations, which a larger variance makes up for.
            prior = model.bias_variance[0 if bank.searching else k]
            variance = 0.8 * min(memory.parked_variance[beacon], prior) + 0.2 * prior
            forget(bank.mean[k], bank.covariance[k], state, memory.parked_mean[beacon], variance)
    for i in range(2):
        kept = memory.calibration[i]
        kept[0, state], kept[1, state] = memory.parked_mean[beacon], model.prior_variance[state]
    memory.slot_beacon[oldest], memory.slot_used[oldest] = beacon, memory.time
    return state


@inner
def remember(memory: Any, beacon: int, tag: int, distance: float) -> None:
    """Keep the newest two ranges of each link, with the odometry's pose at their times."""
    recent, place, twin = memory.recent, 0, -1
    for i in range(MOST_ROWS):
        if recent[i, 1] == beacon and recent[i, 2] == tag:
            if twin >= 0:
                place = i if recent[i, 0] < recent[twin, 0] else twin
                break
            twin = i
        if recent[i, 0] < recent[place, 0]:
            place = i
    kept = memory.recent[place]
    kept[0], kept[1], kept[2], kept[3] = memory.time, beacon, tag, distance
    kept[4], kept[5], kept[6] = memory.reckoned[0], memory.reckoned[1], memory.reckoned[2]


@inner
def _calibration(model: Any, memory: Any, scratch: Any) -> None:
    """Put into the scratch Gaussian what a new start keeps: the calibration from before the trouble began."""
    mean, covariance, trusted = scratch.mean, scratch.covariance, memory.calibration[0]
    for i in range(model.states):
        for j in range(model.states):
            covariance[i, j] = 0.0
        kept = i >= DISTANCE_SCALE and memory.proven >= _PROVEN
        mean[i] = trusted[0, i] if kept else 0.0
        covariance[i, i] = trusted[1, i] + 0.05 * model.prior_variance[i] if kept else model.prior_variance[i]
    covariance[VX, VX] = covariance[VY, VY] = _START_SPEED_VARIANCE


@inner
def _open(bank: Any, banks: Array, model: Any, memory: Any, scratch: Any) -> None:
    """Start a bank from the scratch Gaussian."""
    searching = scratch.covariance[YAW, YAW] > LOST_HEADING and not memory.coasting
    fill(bank, model, scratch.mean, scratch.covariance, searching)
    bank.mixed_at, bank.misfit, bank.correlation, bank.power, bank.repeats = memory.time, 0.0, 0.0, 0.3, 1.0
    for i in range(MOST_BEACONS):
        bank.reflected[i] = bank.residual[i] = banks[0].blame[i] = banks[1].blame[i] = 0.0
    bank.too_short = 0.0
    for i in range(model.states):
        bank.unrest[i] = 0.0
    memory.odds, memory.margin, memory.tried_at = _OPENING_ODDS, 0.0, memory.time


@inner
def start_at(bank: Any, banks: Array, model: Any, memory: Any, scratch: Any, event: Array) -> None:
    """Start `bank` from the pose and covariance of an event."""
    _calibration(model, memory, scratch)
    place = COVARIANCE
    for i in range(3):
        scratch.mean[i] = event[POSE + i]
        for j in range(i, 3):
            scratch.covariance[i, j] = scratch.covariance[j, i] = event[place]
            place += 1
    scratch.covariance[YAW, YAW] = min(scratch.covariance[YAW, YAW], math.pi**2)
    _open(bank, banks, model, memory, scratch)


@inner
def _gather(model: Any, memory: Any, scratch: Any, beacons: Array, tags: Array, since: float, scale: float) -> int:
    """Fill the scratch rows with the recent ranges, carried to the present by odometry. Returns their number."""
    mean, covariance, here = scratch.mean, scratch.covariance, memory.reckoned
    cos, sin = math.cos(here[2]), math.sin(here[2])
    count = 0
    for i in range(MOST_ROWS):
        kept, row = memory.recent[i], scratch.rows[count]
        age = memory.time - kept[0]
        if kept[0] < since or age > (2.0 if memory.coasting else _OLDEST_RANGE_S):
            continue
        beacon, tag, dx, dy = beacons[int(kept[1])], tags[int(kept[2])], kept[4] - here[0], kept[5] - here[1]
        turn_cos, turn_sin = math.cos(kept[6] - here[2]), math.sin(kept[6] - here[2])
        row[ROW_X], row[ROW_Y], row[ROW_HEIGHT] = beacon[0], beacon[1], beacon[2] - tag[2] - mean[HEIGHT]
        row[ROW_FORWARD] = cos * dx + sin * dy + turn_cos * tag[0] - turn_sin * tag[1]
        row[ROW_LEFT] = cos * dy - sin * dx + turn_sin * tag[0] + turn_cos * tag[1]
        row[ROW_RANGE], row[ROW_SOURCE] = (kept[3] - mean[RANGE_BIAS]) / (1 + scale), i
        carried = 0.25 * age * age if memory.coasting else 0.01 * (dx * dx + dy * dy)
        shared = covariance[RANGE_BIAS, RANGE_BIAS] + covariance[RANGE_SCALE, RANGE_SCALE] * kept[3] * kept[3]
        row[ROW_VARIANCE] = model.range_sigma * model.range_sigma + carried + shared / 4
        count += 1
    return count


@inner
def _confirmed(rows: Array, mapped: int) -> bool:
    """Whether one outlier cannot have made the fix: it rests on five beacons, or on two ranges to each of four."""
    beacons, alone = 0.0, False
    for row in rows:
        same = 0.0
        for other in rows:
            same += other[ROW_USED] * (other[ROW_X] == row[ROW_X] and other[ROW_Y] == row[ROW_Y])
        if row[ROW_USED]:
            beacons, alone = beacons + 1 / same, alone or same == 1
    return beacons > 4.5 or (not alone and beacons > min(mapped, 4) - 0.5)


@inner
def start_from_ranges(
    bank: Any, banks: Array, model: Any, memory: Any, scratch: Any, beacons: Array, tags: Array
) -> None:
    """Start `bank` from a Bancroft fix of the recent ranges, if they give one."""
    _calibration(model, memory, scratch)
    mean, covariance, fix = scratch.mean, scratch.covariance, scratch.solution[0]
    first = not banks[memory.leader].count
    # A rival is tested before it is believed. The first start is not, so it waits a little for ranges that confirm it,
    # and tries scales for them. Older ranges help a rival only if the robot was not carried off: then they all agree.
    found = confirmed = False
    rows = scratch.rows[:0]
    for attempt in range(4 if first else 2):
        stretch = (0.0, 1.5, -1.5, 0.0)[attempt] * math.sqrt(covariance[RANGE_SCALE, RANGE_SCALE]) if first else 0.0
        since = memory.content_at if attempt and not first else -math.inf
        count = _gather(model, memory, scratch, beacons, tags, since, mean[RANGE_SCALE] + stretch)
        rows = scratch.rows[:count]
        if count >= 3:
            memory.tried_at = memory.time
        found = locate(rows, min(count, 3) if first or attempt else count, scratch.solution) == FOUND
        # Beacons that are close together give only a ring, which no Gaussian can stand for.
        arc = 0.0
        for i in range(count):
            arc = max(arc, _WIDEST_ARC * rows[i, ROW_USED] * rows[i, ROW_RANGE])
        found = found and fix[3] + fix[6] < arc * arc
        confirmed = found and (not first or _confirmed(rows, len(beacons)))
        if confirmed:
            break
    if found and not confirmed:
        memory.fixed_at, memory.tried_at = min(memory.fixed_at, memory.time), -math.inf
    if not (confirmed or (found and memory.time - memory.fixed_at >= _CONFIRMATION_S)):
        return

    # The fix only says where to linearise. The ranges themselves then weigh the headings and shape the covariance.
    reach = 0.0
    for row in rows:
        forward, left = row[ROW_FORWARD] - fix[CENTRE_FORWARD], row[ROW_LEFT] - fix[CENTRE_LEFT]
        reach += (forward * forward + left * left) / len(rows)
    forward, left = fix[CENTRE_FORWARD], fix[CENTRE_LEFT]
    mean[X], mean[Y], mean[YAW] = fix[0], fix[1], fix[2]
    covariance[X, X] = covariance[Y, Y] = 16 * (fix[3] + fix[6]) + reach + 0.2 * (forward * forward + left * left)
    covariance[YAW, YAW] = min(4 * fix[8], math.pi**2) if memory.coasting else math.pi**2
    _open(bank, banks, model, memory, scratch)
    for k in range(bank.count):
        cos, sin = math.cos(bank.mean[k, YAW]), math.sin(bank.mean[k, YAW])
        bank.mean[k, X] -= cos * forward - sin * left
        bank.mean[k, Y] -= sin * forward + cos * left
    unguarded, memory.unguarded = memory.unguarded, 1  # the fix has already judged them
    for row in rows:
        kept = memory.recent[int(row[ROW_SOURCE])]
        index = int(kept[1])
        if row[ROW_USED] and memory.time - kept[0] < (0.2 if memory.coasting else _OLDEST_RANGE_S):
            beacon_place = (beacons[index, 0], beacons[index, 1], beacons[index, 2])
            listener = (row[ROW_FORWARD], row[ROW_LEFT], tags[int(kept[2]), 2])
            slot = slot_of(banks, model, memory, index)
            take_range(
                bank, model, memory, scratch, index, slot, beacon_place, listener, kept[3], 9.0, scratch.outcome[0]
            )
    memory.unguarded = unguarded


@inner
def _note_good_fit(leader: Any, model: Any, memory: Any) -> None:
    """A lost filter bends its calibration, so that is trusted only once a whole period of good fit has followed it."""
    memory.content_at, memory.unguarded = memory.time, 0
    if memory.time - memory.period_from < _PERIOD_S:
        return
    trusted, present = memory.calibration[0], memory.calibration[1]
    unbroken = memory.period_from > -math.inf
    memory.period_from, memory.proven = memory.time, memory.proven + unbroken
    for i in range(model.states):
        if unbroken:
            trusted[0, i], trusted[1, i] = present[0, i], present[1, i]
        present[0, i] = present[1, i] = 0.0
        for k in range(leader.count):
            present[0, i] += leader.weight[k] * leader.mean[k, i]
            present[1, i] += leader.weight[k] * leader.covariance[k, i, i]


@inner
def judge(banks: Array, model: Any, memory: Any, evidence: float) -> bool:
    """Add a measurement's log odds for the challenger and settle the contest. Returns whether a new start is due."""
    leader, challenger = banks[memory.leader], banks[1 - memory.leader]
    if challenger.count:
        # A reflection gives the same false evidence again and again, so more than one beacon must speak for a change.
        memory.odds += evidence
        if memory.margin < (_WINNING_MARGIN if memory.proven >= _PROVEN else _WINNING_MARGIN / 3):
            memory.odds = min(memory.odds, _OPENING_ODDS + 2)
        if memory.proven >= _PROVEN and leader.misfit < 0.8 and leader.too_short < 0.08:
            waited = (memory.time - memory.tried_at) / _PATIENCE_S  # it may all be reflections, and they pass
            memory.odds = min(memory.odds, _OPENING_ODDS + 2 + waited * waited * (_WINNING_ODDS - _OPENING_ODDS - 2))
        if memory.odds > _WINNING_ODDS:
            leader.count, memory.leader = 0, 1 - memory.leader
            memory.recoveries += 1
            # If the trusted calibration is itself the trouble, repeated starts give it up.
            memory.proven = min(memory.proven, _PROVEN + 2) - (memory.proven > 0)
            return False
        if memory.odds < _LOSING_ODDS or memory.time - memory.tried_at > _TRIAL_S:
            challenger.count = 0
    troubled = not leader.count or (leader.misfit > _TROUBLED and not memory.unguarded)
    if troubled:
        memory.period_from = -math.inf
    elif leader.misfit < _CONTENT:
        _note_good_fit(leader, model, memory)
    return troubled and not challenger.count and memory.time - memory.tried_at >= _RETRY_S
