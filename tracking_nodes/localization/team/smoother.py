"""The joint filter's tape, read backwards by the modified Bryson–Frazier recursion (Bierman, 1977)."""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner, kernel
from tracking_nodes.localization.filter.vectors import scale_and_add
from tracking_nodes.localization.team.joint_ekf import BLOCK, POSE, PREDICTION, STATES, UPDATE, Entry, Joint
from tracking_nodes.localization.team.members import write_widened
from tracking_nodes.localization.team.memory import Team


@inner
def _times_spread(adjoint: Joint, vector: Array) -> None:
    """Λ v, into `cross`."""
    scale_and_add(0.0, adjoint.cross, 0.0, vector, adjoint.size)
    for i in range(adjoint.size):
        if vector[i] != 0:
            scale_and_add(1.0, adjoint.cross, vector[i], adjoint.covariance[i], adjoint.size)


@inner
def _dot(first: Array, second: Array, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += first[i] * second[i]
    return total


@inner
def _back_through_update(adjoint: Joint, entry: Entry) -> None:
    """With u = ν/S − Kᵀλ and D = 1/S + KᵀΛK:  λ ← λ + Hᵀu  and  Λ ← Λ − HᵀKᵀΛ − ΛKH + D HᵀH."""
    size, spread, cross = adjoint.size, adjoint.covariance, adjoint.cross
    _times_spread(adjoint, entry.numbers[:])
    u, d = entry.shift - _dot(entry.numbers, adjoint.mean, size), entry.precision + _dot(entry.numbers, cross, size)
    for side in range(2):
        for k in range(BLOCK):
            cross[entry.slots[side] * BLOCK + k] -= d * entry.jacobian[side, k] / 2
    for side in range(2):
        for k in range(BLOCK):
            i, slope = entry.slots[side] * BLOCK + k, entry.jacobian[side, k]
            if slope != 0:
                adjoint.mean[i] += slope * u
                for j in range(size):
                    spread[i, j] -= slope * cross[j]
                    spread[j, i] -= slope * cross[j]


@inner
def _transposed_step(entry: Entry, block: Array) -> None:
    """v ← Fᵀ v, for one member's part of a vector."""
    pose = block[0], block[1], block[2], block[3]
    for k in range(BLOCK):
        total = entry.shift * block[k] if k >= POSE else 0.0
        for i in range(POSE):
            total += entry.numbers[i * BLOCK + k] * pose[i]
        block[k] = total


@inner
def _back_through_prediction(adjoint: Joint, entry: Entry) -> None:
    first, spread = entry.slots[0] * BLOCK, adjoint.covariance
    _transposed_step(entry, adjoint.mean[first : first + BLOCK])
    for i in range(adjoint.size):
        _transposed_step(entry, spread[i, first : first + BLOCK])
    for i in range(first, first + BLOCK):
        _transposed_step(entry, spread[first : first + BLOCK, i])
    for i in range(first, first + BLOCK):
        for j in range(adjoint.size):
            if not first <= j < first + BLOCK:
                spread[i, j] = spread[j, i]


@kernel
def smooth_back(teams: Array, adjoints: Array, tape: Array, steps: Array) -> None:
    """Write x + P λ and P − P Λ P into the steps that the tape marks. `adjoints` holds one `Joint` of zeros."""
    team: Team = teams[0]
    adjoint: Joint = adjoints[0]
    size = adjoint.size = team.joint.size
    for index in range(team.joint.entries - 1, -1, -1):
        entry: Entry = tape[index]
        if entry.kind == UPDATE:
            _back_through_update(adjoint, entry)
        elif entry.kind == PREDICTION:
            _back_through_prediction(adjoint, entry)
        elif entry.slots[1] == 0:
            for i in range(POSE):
                row = tape[index + i].numbers
                team.state[STATES[i]] = tape[index + i].shift + _dot(row, adjoint.mean, size)
                _times_spread(adjoint, row[:])
                for j in range(POSE):
                    explained = _dot(tape[index + j].numbers, adjoint.cross, size)
                    team.gaussian.covariance[STATES[i], STATES[j]] = row[j] - explained
            write_widened(team, steps[entry.slots[0]].estimate)
