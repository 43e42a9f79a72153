"""The joint filter's tape, read backwards."""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import kernel
from tracking_nodes.localization.solvers.backward import smoothed_covariance, through_prediction, through_update
from tracking_nodes.localization.solvers.kalman import decay, dot
from tracking_nodes.localization.team.joint_ekf import (
    BLOCK,
    POSE,
    PREDICTION,
    RESET,
    STATES,
    UPDATE,
    Entry,
    Joint,
    clear_jacobian,
)
from tracking_nodes.localization.team.members import write_widened
from tracking_nodes.localization.team.memory import Team


@kernel
def smooth_back(teams: Array, adjoints: Array, tape: Array, steps: Array) -> None:
    """Write x + P λ and P − P Λ P into the steps that the tape marks. `adjoints` holds one `Joint` of zeros."""
    team: Team = teams[0]
    adjoint: Joint = adjoints[0]
    size, rows, cross = team.joint.size, adjoint.rows[:], adjoint.cross[:]
    for index in range(team.joint.entries - 1, -1, -1):
        entry: Entry = tape[index]
        first = entry.slots[0] * BLOCK
        if entry.kind == UPDATE:
            clear_jacobian(adjoint, 0, 0)
            for side in range(2):
                for k in range(BLOCK):
                    adjoint.jacobian[entry.slots[side] * BLOCK + k] = entry.jacobian[side, k]
            through_update(adjoint, size, adjoint.jacobian[:], entry.numbers[:], entry.shift, entry.precision, cross)
        elif entry.kind == PREDICTION:
            for i in range(POSE * BLOCK):
                adjoint.step.jacobian[i // BLOCK, i % BLOCK] = entry.numbers[i]
            through_prediction(adjoint, size, first, adjoint.step.jacobian[:], rows)
        elif entry.kind == RESET:
            for k in range(BLOCK if entry.shift else POSE):
                decay(adjoint, size, first + k, 0.0, 0.0)
        elif entry.slots[1] == 0:
            for i in range(POSE):
                for j in range(size):
                    rows[i, j] = tape[index + i].numbers[j]
                team.state[STATES[i]] = tape[index + i].shift + dot(rows[i], adjoint.mean, size)
            smoothed_covariance(adjoint, size, rows, cross, adjoint.step.noise[:])
            for i in range(POSE):
                for j in range(POSE):
                    team.gaussian.covariance[STATES[i], STATES[j]] = adjoint.step.noise[i, j]
            write_widened(team, steps[entry.slots[0]].estimate)
