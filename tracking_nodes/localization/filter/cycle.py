"""The filter's cycle: predict to each event, mix the modes, update, and relocalize if need be."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.events import (
    BEARING,
    GIVEN_POSE,
    MEASUREMENT,
    ODOMETRY,
    RANGE,
    SIGHTED_RANGE,
    UNIT_HEADING,
    Event,
)
from tracking_nodes.localization.filter import relocalization, start
from tracking_nodes.localization.filter.clock import begin_round, is_pseudo
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.heading import forget_if_too_short
from tracking_nodes.localization.filter.imm import MOST_MODES, blend, combine, marginal, mix
from tracking_nodes.localization.filter.measurement_update import measure
from tracking_nodes.localization.filter.memory import Memory, Scratch, Step
from tracking_nodes.localization.filter.odometry import advance_pose, part_of, take_odometry
from tracking_nodes.localization.filter.round_fix import fix_round
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.measurement import linearize_into
from tracking_nodes.localization.models.process import move
from tracking_nodes.localization.models.state import AXLE_X, AXLE_Y, LAG, MOVING, VX, VY, Z, heading_is_known
from tracking_nodes.localization.models.unit_heading import UNIT_HEADING_SIGMA
from tracking_nodes.localization.recent import prepare
from tracking_nodes.localization.solvers.kalman import predict, project, update

_MIXING_PERIOD_S, _SILENCE_S, _DISTRUST_TIME_S = 0.2, 3.0, 30.0


@inner
def _record_step(memory: Memory, config: Configuration, scratch: Scratch, starts: bool, steps: Array) -> None:
    if memory.steps < len(steps):
        step: Step = steps[memory.steps]
        step.time, step.starts = memory.time, starts
        part_of(scratch.part, 1.0, scratch.part.seconds, step.motion)
        for i in range(config.modelled):
            step.state[i], step.variance[i] = 0.0, scratch.gaussian.covariance[i, i]
        for k in range(MOST_MODES):
            step.probability[k] = weight = memory.imm.probability[k]
            for i in range(config.modelled):
                step.state[i] += weight * memory.imm.modes[k].mean[i]
    memory.steps += 1


@inner
def _predict(memory: Memory, config: Configuration, scratch: Scratch) -> None:
    imm, motion = memory.imm, scratch.part
    memory.travelled += priors.METRES_PER_RADIAN * abs(motion.turn)
    for k in range(MOST_MODES):
        if imm.probability[k] > 0:
            mode = imm.modes[k]
            move(
                mode.mean[:], motion, config.modes[k], heading_is_known(mode.mean, mode.covariance), scratch.transition
            )
            predict(mode, imm.size, 0, scratch.transition, scratch.rows)
            for i in range(MOVING, config.modelled):
                mode.covariance[i, i] += config.wander[i] * motion.seconds
            memory.travelled += imm.probability[k] * math.hypot(mode.mean[VX], mode.mean[VY]) * motion.seconds


@inner
def _restart_modes(memory: Memory, config: Configuration, scratch: Scratch) -> None:
    """Start every mode that suits the present inputs from the Gaussian in the scratch."""
    mix(memory.imm, scratch.gaussian, config.mode_priors[int(memory.has_odometry)], 1.0)


@inner
def _interact(memory: Memory, config: Configuration, scratch: Scratch) -> None:
    """Mix the modes, and hold their headings to the unit circle."""
    imm, seconds = memory.imm, memory.time - memory.mixed_at
    memory.mixed_at = memory.time
    combine(imm, imm.size, scratch.gaussian)
    distrusting = 0.0
    for k in range(MOST_MODES):
        distrusting += config.distrusts[k] * imm.probability[k]
        if seconds > _SILENCE_S and 0 < imm.probability[k] < priors.IMPROBABLE:
            blend(imm.modes[k], scratch.gaussian, imm.size, 1.0, imm.offset)
    if memory.has_odometry:
        memory.distrust += ((distrusting > 0.5) - memory.distrust) * min(seconds, 1.0) / _DISTRUST_TIME_S
        memory.worst_distrust = max(memory.worst_distrust, memory.distrust)
    lifetime = priors.MODE_TIME_S if memory.has_odometry else priors.MODE_TIME_WITHOUT_ODOMETRY_S
    mix(
        imm,
        scratch.gaussian,
        config.mode_priors[int(memory.has_odometry)],
        1 - math.exp(-min(seconds, _SILENCE_S) / lifetime),
    )
    for k in range(MOST_MODES):
        mode = imm.modes[k]
        if imm.probability[k] > 0:
            forget_if_too_short(mode, imm.size, config.centre[:])
        if imm.probability[k] > 0 and heading_is_known(mode.mean, mode.covariance):
            model, jacobian = config.models[UNIT_HEADING], scratch.jacobian[: imm.size]
            residual = linearize_into(model, mode.mean[:], scratch.event.values[:], scratch.linearization, jacobian)
            variance = project(mode.covariance, imm.size, scratch.jacobian, scratch.cross) + UNIT_HEADING_SIGMA**2
            update(mode, imm.size, scratch.cross, residual, variance, 1.0)


@inner
def _present_belief(memory: Memory, config: Configuration, scratch: Scratch) -> None:
    """Put the combination into the scratch; the prior, if the filter has no calibration to trust."""
    if relocalization.is_settled(memory.relocalizer):
        combine(memory.imm, config.modelled, scratch.gaussian)
    else:
        start.reset_to_prior(scratch.gaussian, config, memory.has_odometry, False)


@inner
def _start(memory: Memory, config: Configuration, scratch: Scratch) -> None:
    """Start from the relocalizer's candidate."""
    finder, belief = memory.relocalizer, scratch.gaussian
    _present_belief(memory, config, scratch)
    start.reset_to_prior(belief, config, memory.has_odometry, relocalization.is_settled(finder))
    start.place_at(belief, finder.candidate)
    if finder.sighted_since < math.inf:  # bearings would take odometry's errors in turns for an offset from the axle
        belief.covariance[AXLE_X, AXLE_X] = belief.covariance[AXLE_Y, AXLE_Y] = 0.0
    memory.started, memory.mixed_at, memory.imm.size = True, memory.time, config.modelled
    memory.clock.time = -math.inf
    finder.misfit, finder.fitted_for, finder.fitted_at = 0.0, 0.0, memory.time
    finder.contradicted_since, finder.tried_at, finder.noted_at = math.inf, memory.time, memory.time
    _restart_modes(memory, config, scratch)
    for k in range(MOST_MODES):
        if config.modes[k].climb > 0 and memory.imm.probability[k] > 0:
            memory.imm.modes[k].covariance[Z, Z] += priors.HEIGHT_SIGMA_M**2
            belief.covariance[Z, Z] = memory.imm.modes[k].covariance[Z, Z]


@inner
def _take_rows_of_fix(memory: Memory, config: Configuration, scratch: Scratch) -> None:
    """They tie the new pose to the calibration, if carrying has not doubled their variance. The fit has judged them."""
    memory.gating, event = False, scratch.event
    for i in range(scratch.search.count):
        row, heard = scratch.search.rows[i], memory.relocalizer.heard[scratch.search.heard[i]]
        if row.kept and row.variance < 2 * row.sigma**2:
            event.model, event.source, event.group, event.sigma = heard.model, row.source, heard.row.group, row.sigma
            for k in range(len(row.values)):
                event.values[k] = row.values[k]
            measure(memory, config, event, scratch, scratch.outcome)


@inner
def _locates(event: Event) -> bool:
    """Whether it is a measurement of a known point, from which a pose can be found."""
    return event.kind == MEASUREMENT and event.model in (RANGE, SIGHTED_RANGE, BEARING) and not is_pseudo(event)


@inner
def _take(memory: Memory, config: Configuration, scratch: Scratch, event: Event, outcomes: Array) -> None:
    """Weigh a measurement, and tell the relocalizer how it fitted."""
    inlier = innovation = 0.0
    if memory.started:
        outcome = outcomes[event.serial] if 0 <= event.serial < len(outcomes) else scratch.outcome
        measure(memory, config, event, scratch, outcome)
        inlier, innovation = outcome.inlier, outcome.innovation
        sets_clock = is_pseudo(event) and event.source == memory.clock.first
        if config.models[event.model].resets < 0 and not sets_clock:  # those say nothing of where the robot is
            relocalization.note_fit(memory.relocalizer, memory.time, inlier)
            memory.gating |= memory.relocalizer.misfit < priors.FITTING
    if _locates(event):
        relocalization.note(memory.relocalizer, event, memory.odometry, inlier, innovation)


@inner
def _calls_for_start(memory: Memory, config: Configuration, scratch: Scratch, event: Event) -> bool:
    finder, search, by_ranges = memory.relocalizer, scratch.search, event.kind == MEASUREMENT and event.model == RANGE
    if event.kind != GIVEN_POSE and memory.started:
        lost = memory.gating and finder.misfit > priors.LOST
        if not lost or (not by_ranges and relocalization.hears_ranges(finder, memory.time)):
            return False
    prepare(search, memory.time, memory.odometry.reckoned, memory.has_odometry)
    if by_ranges:
        _present_belief(memory, config, scratch)
        if not memory.started:
            return relocalization.find_first_fix(finder, config, scratch.gaussian, search)
        if not relocalization.find_better_fix(finder, config, scratch.gaussian, search):
            return False
    elif event.kind != MEASUREMENT:
        start.take_pose(finder.candidate, event)
    elif not relocalization.find_by_sightings(finder, config, search):
        return False
    if event.kind == GIVEN_POSE or not memory.started:
        return True
    overruled = relocalization.overrules(finder, memory.time)
    finder.relocalizations += overruled
    return overruled


@inner
def advance(
    memory: Memory, config: Configuration, scratch: Scratch, ring: Array, end: int, outcomes: Array, steps: Array
) -> None:
    """Apply the events of `ring` from the cursor through `end`, which is the next odometry or tick."""
    last: Event = ring[end % len(ring)]
    whole, imm = scratch.whole, memory.imm
    whole.forward_speed = whole.left_speed = 0.0
    part_of(whole, 0.0, 0.0, whole)
    if last.kind == ODOMETRY:
        lag, _ = marginal(imm, LAG)
        take_odometry(memory.odometry, last, config.odometry_timeout, lag, whole)
    # Odometry that returns is used from its next message on, since constant velocity has covered most of this step.
    if last.kind != ODOMETRY or memory.time == -math.inf:
        _use_odometry(memory, config, scratch, last.kind == ODOMETRY)
    if memory.time == -math.inf:
        first = end if last.kind == ODOMETRY else memory.cursor
        while ring[first % len(ring)].time == -math.inf:  # a pose that was given before any message has no time
            first += 1
        memory.time = ring[first % len(ring)].time
    span = last.time - memory.time

    for place in range(memory.cursor, end + 1):
        event: Event = ring[place % len(ring)]
        seconds = event.time - memory.time
        if seconds > 0:
            part_of(whole, memory.has_odometry * seconds / span, seconds, scratch.part)
            advance_pose(memory.odometry.reckoned, scratch.part.forward, scratch.part.left, scratch.part.turn)
            memory.time = event.time
            if memory.started:
                _predict(memory, config, scratch)
                _record_step(memory, config, scratch, False, steps)
        if place == end:
            break
        if event.kind == MEASUREMENT:
            if memory.started and memory.time - memory.mixed_at >= _MIXING_PERIOD_S:
                _interact(memory, config, scratch)
            if memory.started and seconds > 0 and not memory.has_odometry:
                fix_round(imm, config, ring, place, scratch.search, memory.round)
            if memory.started and is_pseudo(event):
                if event.time != memory.clock.time:
                    setter = begin_round(imm, config, ring, place, scratch.search, memory.clock)
                    _take(memory, config, scratch, ring[setter % len(ring)], outcomes)
                if event.source == memory.clock.first:
                    continue
            _take(memory, config, scratch, event, outcomes)
            following: Event = ring[(place + 1) % len(ring)]
            goes_on = _locates(following) and following.time == event.time
            if not _locates(event) or (goes_on and (following.model == RANGE) == (event.model == RANGE)):
                continue
        if _calls_for_start(memory, config, scratch, event):
            afresh = event.kind == GIVEN_POSE or not memory.started
            _start(memory, config, scratch)
            if afresh:  # a relocalization more often mends the filter's mistake than follows a robot that was carried
                _record_step(memory, config, scratch, True, steps)
            if event.kind == MEASUREMENT:
                _take_rows_of_fix(memory, config, scratch)
            memory.gating = config.gates_from_start or event.kind != GIVEN_POSE
            memory.relocalizer.misfit = not memory.gating
            if event.kind == GIVEN_POSE:
                relocalization.doubt_given_pose(memory.relocalizer)
    memory.cursor = end + 1
    _use_odometry(memory, config, scratch, last.kind == ODOMETRY)


@inner
def _use_odometry(memory: Memory, config: Configuration, scratch: Scratch, present: bool) -> None:
    if present != memory.has_odometry:
        memory.has_odometry = present
        if memory.started:
            combine(memory.imm, memory.imm.size, scratch.gaussian)
            _restart_modes(memory, config, scratch)
