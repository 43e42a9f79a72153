"""Couceiro's opportunistic fusion (section 3.5)."""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.phone.area import PositionPrior
from tracking_nodes.phone.dead_reckoning import displacement
from tracking_nodes.phone.grid import clipped
from tracking_nodes.phone.messages import Step, WifiFix
from tracking_nodes.phone.settings import FusionSettings

_VARIANCE_PER_METRE = 0.2


class StateMachine:
    """Adds each step, and moves half way to a fix within `d_max`. After `max_confidence` rejections it takes the fix.

    The thesis has no covariance. This one is the last used fix's, grown with the way walked and with each rejection.
    """

    def __init__(self, settings: FusionSettings, position_prior: PositionPrior) -> None:
        self._settings, self._bounds = settings, position_prior.bounds
        self._position, self._covariance, self._confidence = 0j, np.zeros((2, 2)), 0

    def use_prior(self, position_prior: PositionPrior) -> None:
        self._bounds = position_prior.bounds

    def on_step(self, step: Step) -> None:
        self._move_to(self._position + displacement(step))
        self._covariance = self._covariance + _VARIANCE_PER_METRE * step.length * np.eye(2)

    def diffuse(self, variance: float) -> None:
        self._covariance = self._covariance + variance * np.eye(2)

    def on_fix(self, fix: WifiFix, moved_since: complex, tempering: float) -> None:
        target = complex(fix.x, fix.y)
        distance = abs(target - self._position)
        if self._confidence and distance <= self._settings.d_max:
            target = (target + self._position) / 2
        elif self._confidence > 1:
            self._confidence -= 1
            self._covariance = fix.covariance + distance**2 / 4 * np.eye(2)
            return
        self._move_to(target)
        self._covariance, self._confidence = fix.covariance, self._settings.max_confidence

    def _move_to(self, position: complex) -> None:
        self._position = complex(clipped(np.array(position), self._bounds))

    def estimate(self) -> tuple[complex, Array]:
        return self._position, self._covariance
