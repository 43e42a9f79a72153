"""Motion without odometry: a velocity that white acceleration disturbs, in three dimensions.

    p ← p + v t + a t²/2        v ← v + a t + steering φ v⊥        ψ ← ψ + φ

The turn φ is pure noise, which a gyro or a second listener then measures. With `steering` it also turns the velocity,
which makes this a coordinated turn. The velocity decays, since nothing goes straight on for ever, and nothing climbs
for long.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.motion import (
    CLIMB,
    SLIP_X,
    SLIP_Y,
    TURN,
    Motion,
    ProcessNoise,
    Transition,
    stand_still,
    turn_by,
)
from tracking_nodes.localization.models.state import VX, VY, VZ, X, Y, Z

_VELOCITY_TIME_S = 200.0
"""It only bounds the distance that a long silence adds."""


@inner
def constant_velocity(state: Array, motion: Motion, noise: ProcessNoise, heading_known: bool, out: Transition) -> None:
    stand_still(state, out)
    seconds = motion.seconds
    turn_by(state, 0.0, noise.turn * noise.turn * seconds + motion.unseen_turn, seconds, heading_known, out)
    steered = noise.steering * noise.turn * math.sqrt(seconds)
    out.noise[TURN, VX], out.noise[TURN, VY] = -steered * state[VY], steered * state[VX]

    for source, position, velocity in ((SLIP_X, X, VX), (SLIP_Y, Y, VY), (CLIMB, Z, VZ)):
        lifetime = priors.CLIMB_TIME_S if source == CLIMB else _VELOCITY_TIME_S
        keep = math.exp(-seconds / lifetime)
        reach = lifetime * (1 - keep)
        out.mean[position], out.mean[velocity] = state[position] + reach * state[velocity], keep * state[velocity]
        out.jacobian[position, velocity], out.jacobian[velocity, velocity] = reach, keep
        density = noise.climb if source == CLIMB else noise.distance
        out.noise[source, position] = density * math.sqrt(seconds) * reach / 2
        out.noise[source, velocity] = density * math.sqrt(reach * (1 + keep) / 2)

    out.jacobian[Z, Z] = math.exp(-seconds / priors.HEIGHT_TIME_S)
    out.mean[Z] -= (1 - out.jacobian[Z, Z]) * state[Z]
