"""The motion model that a mode names."""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.models.constant_velocity import constant_velocity
from tracking_nodes.localization.models.motion import Motion, ProcessNoise, Transition
from tracking_nodes.localization.models.wheel_odometry import wheel_odometry


@inner
def move(state: Array, motion: Motion, noise: ProcessNoise, heading_known: bool, out: Transition) -> None:
    if noise.uses_odometry:
        wheel_odometry(state, motion, noise, heading_known, out)
    else:
        constant_velocity(state, motion, noise, heading_known, out)
