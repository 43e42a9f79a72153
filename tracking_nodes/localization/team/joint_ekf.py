"""The algebra of the joint EKF. Each member has a block of states: its pose, then its calibration.

Every operation can be written to a tape, which the smoother reads backwards.
"""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.filter.vectors import LANES, scale_and_add
from tracking_nodes.localization.models import state as s

MOST_MEMBERS = 6
POSE = 4
_CALIBRATION = (s.Z, s.DISTANCE_SCALE, s.TURN_SCALE, s.DRIFT, s.CURL, s.LAG)
_PARAMETERS = 9
STATES = np.array([s.X, s.Y, s.COS, s.SIN, *_CALIBRATION, *range(s.FIRST_PARAMETER, s.FIRST_PARAMETER + _PARAMETERS)])
"""Those of the pose filter that a block holds. The parameters are those of ranges and of sightings."""
BLOCK = len(STATES)
SIZE = -(-MOST_MEMBERS * BLOCK // LANES) * LANES
PREDICTION, UPDATE, ROW = range(3)


class Entry(Struct):
    """Of the tape."""

    kind: int
    slots: Array = shaped(2, of=int)
    """The members concerned. A ROW has the step and the state instead."""
    shift: float
    """ν / S of an UPDATE; the mean of a ROW; for a PREDICTION, 1 if the calibration stays."""
    precision: float
    jacobian: Array = shaped(2, BLOCK)
    numbers: Array = shaped(SIZE)
    """F of a PREDICTION, K of an UPDATE, or a ROW of P."""


class Joint(Struct):
    size: int
    entries: int
    mean: Array = shaped(SIZE)
    covariance: Array = shaped(SIZE, SIZE)
    transition: Array = shaped(POSE, BLOCK)
    """F, for one member's pose."""
    noise: Array = shaped(POSE, POSE)
    slots: Array = shaped(2, of=int)
    jacobian: Array = shaped(2, BLOCK)
    """H, over the blocks of `slots`."""
    cross: Array = shaped(SIZE)
    rows: Array = shaped(POSE, SIZE)


@inner
def predict(joint: Joint, slot: int, keeps_calibration: bool, tape: Array) -> None:
    """P ← F P Fᵀ + Q for one member's pose. The caller sets the mean."""
    p, rows, f, first, size = joint.covariance, joint.rows, joint.transition, slot * BLOCK, joint.size
    for i in range(POSE):
        scale_and_add(0.0, rows[i], 0.0, p[first], size)
        for k in range(BLOCK):
            if f[i, k] != 0:
                scale_and_add(1.0, rows[i], f[i, k], p[first + k], size)
    for i in range(POSE):
        for j in range(size):
            p[first + i, j] = p[j, first + i] = rows[i, j]
    for i in range(POSE):
        for j in range(i + 1):
            total = joint.noise[i, j]
            for k in range(BLOCK):
                total += rows[i, first + k] * f[j, k]
            p[first + i, first + j] = p[first + j, first + i] = total
    if not keeps_calibration:
        for i in range(first + POSE, first + BLOCK):
            for j in range(size):
                p[i, j] = p[j, i] = 0.0
    if joint.entries < len(tape):
        entry: Entry = tape[joint.entries]
        entry.kind, entry.slots[0], entry.shift = PREDICTION, slot, keeps_calibration
        for i in range(POSE * BLOCK):
            entry.numbers[i] = f[i // BLOCK, i % BLOCK]
        joint.entries += 1


@inner
def clear_jacobian(joint: Joint, slot: int, other: int) -> None:
    joint.slots[0], joint.slots[1] = slot, other
    for k in range(BLOCK):
        joint.jacobian[0, k] = joint.jacobian[1, k] = 0.0


@inner
def project(joint: Joint) -> float:
    """H P Hᵀ; P Hᵀ goes into `cross`."""
    scale_and_add(0.0, joint.cross, 0.0, joint.mean, joint.size)
    for side in range(2):
        for k in range(BLOCK):
            if joint.jacobian[side, k] != 0:
                row = joint.covariance[joint.slots[side] * BLOCK + k]
                scale_and_add(1.0, joint.cross, joint.jacobian[side, k], row, joint.size)
    variance = 0.0
    for side in range(2):
        for k in range(BLOCK):
            variance += joint.jacobian[side, k] * joint.cross[joint.slots[side] * BLOCK + k]
    return max(variance, 0.0)


@inner
def update(joint: Joint, innovation: float, variance: float, inlier: float, tape: Array) -> None:
    """After `project`; as the pose filter's update."""
    cross, shift = joint.cross, innovation / variance
    shrink = inlier / variance - inlier * (1 - inlier) * shift * shift
    scale_and_add(1.0, joint.mean, inlier * shift, cross, joint.size)
    for i in range(joint.size):
        if cross[i] != 0:
            scale_and_add(1.0, joint.covariance[i], -shrink * cross[i], cross, joint.size)
    if joint.entries < len(tape):
        entry: Entry = tape[joint.entries]
        entry.kind, entry.shift, entry.precision = UPDATE, inlier * shift, inlier / variance
        scale_and_add(0.0, entry.numbers, entry.precision, cross, joint.size)
        for side in range(2):
            entry.slots[side] = joint.slots[side]
            for k in range(BLOCK):
                entry.jacobian[side, k] = joint.jacobian[side, k]
        joint.entries += 1


@inner
def mark(joint: Joint, step: int, tape: Array) -> None:
    """Ask the smoother for the first member's pose as of now."""
    for i in range(POSE):
        if joint.entries < len(tape):
            entry: Entry = tape[joint.entries]
            entry.kind, entry.slots[0], entry.slots[1], entry.shift = ROW, step, i, joint.mean[i]
            scale_and_add(0.0, entry.numbers, 1.0, joint.covariance[i], joint.size)
            joint.entries += 1
