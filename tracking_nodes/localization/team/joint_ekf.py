"""The joint EKF's state. Each member has a block of states: its pose, then its calibration.

Every operation can be written to a tape, which the smoother reads backwards.
"""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.motion import NOISES
from tracking_nodes.localization.solvers import kalman

MOST_MEMBERS = 6
POSE = 4
_CALIBRATION = (s.Z, s.DISTANCE_SCALE, s.TURN_SCALE, s.DRIFT, s.CURL, s.LAG)
_PARAMETERS = 9
STATES = np.array([s.X, s.Y, s.COS, s.SIN, *_CALIBRATION, *range(s.FIRST_PARAMETER, s.FIRST_PARAMETER + _PARAMETERS)])
"""Those of the pose filter that a block holds. The parameters are those of ranges and of sightings."""
BLOCK = len(STATES)
SIZE = MOST_MEMBERS * BLOCK
PREDICTION, RESET, UPDATE, ROW = range(4)


class Entry(Struct):
    """Of the tape."""

    kind: int
    slots: Array = shaped(2, of=int)
    """The members concerned. A ROW has the step and the state instead."""
    shift: float
    """ν / S of an UPDATE; the mean of a ROW; for a RESET, 1 if it is of the calibration too."""
    precision: float
    jacobian: Array = shaped(2, BLOCK)
    numbers: Array = shaped(SIZE)
    """F of a PREDICTION, K of an UPDATE, or a ROW of P."""


class MemberStep(Struct):
    """A `Transition` of one member's pose."""

    mean: Array = shaped(POSE)
    jacobian: Array = shaped(POSE, BLOCK)
    noise: Array = shaped(NOISES, POSE)


class Joint(Struct):
    size: int
    entries: int
    mean: Array = shaped(SIZE)
    covariance: Array = shaped(SIZE, SIZE)
    step: MemberStep
    slots: Array = shaped(2, of=int)
    jacobian: Array = shaped(SIZE)
    """H, which is zero outside the blocks of `slots`."""
    cross: Array = shaped(SIZE)
    rows: Array = shaped(POSE, SIZE)


@inner
def _record(joint: Joint, kind: int, tape: Array) -> Entry:
    joint.entries += 1
    tape[joint.entries - 1].kind = kind
    return tape[joint.entries - 1]


@inner
def predict(joint: Joint, slot: int, tape: Array) -> None:
    """One member, by `joint.step`."""
    kalman.predict(joint, joint.size, slot * BLOCK, joint.step, joint.rows)
    if joint.entries < len(tape):
        entry = _record(joint, PREDICTION, tape)
        entry.slots[0] = slot
        for i in range(POSE * BLOCK):
            entry.numbers[i] = joint.step.jacobian[i // BLOCK, i % BLOCK]


@inner
def reset(joint: Joint, slot: int, with_calibration: bool, tape: Array) -> None:
    """Forget a member's pose, so that it is zero and independent of all else."""
    for k in range(BLOCK if with_calibration else POSE):
        kalman.decay(joint, joint.size, slot * BLOCK + k, 0.0, 0.0)
    if joint.entries < len(tape):
        entry = _record(joint, RESET, tape)
        entry.slots[0], entry.shift = slot, with_calibration


@inner
def clear_jacobian(joint: Joint, slot: int, other: int) -> None:
    joint.slots[0], joint.slots[1] = slot, other
    for i in range(SIZE):
        joint.jacobian[i] = 0.0


@inner
def project(joint: Joint) -> float:
    return kalman.project(joint.covariance, joint.size, joint.jacobian, joint.cross)


@inner
def update(joint: Joint, innovation: float, variance: float, inlier: float, tape: Array) -> None:
    """After `project`."""
    kalman.update(joint, joint.size, joint.cross, innovation, variance, inlier)
    if joint.entries < len(tape):
        entry = _record(joint, UPDATE, tape)
        entry.shift, entry.precision = inlier * innovation / variance, inlier / variance
        for i in range(joint.size):
            entry.numbers[i] = entry.precision * joint.cross[i]
        for side in range(2):
            entry.slots[side] = joint.slots[side]
            for k in range(BLOCK):
                entry.jacobian[side, k] = joint.jacobian[joint.slots[side] * BLOCK + k]


@inner
def mark(joint: Joint, step: int, tape: Array) -> None:
    """Ask the smoother for the first member's pose as of now."""
    for i in range(POSE):
        if joint.entries < len(tape):
            entry = _record(joint, ROW, tape)
            entry.slots[0], entry.slots[1], entry.shift = step, i, joint.mean[i]
            for j in range(joint.size):
                entry.numbers[j] = joint.covariance[i, j]
