"""An area of interest: its surveys and floor plans, and what follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.phone.dead_reckoning import Calibration, calibrate
from tracking_nodes.phone.gaussian_process import RadioField
from tracking_nodes.phone.grid import Bounds, Grid, around, as_rows
from tracking_nodes.phone.radio_map import RadioMap
from tracking_nodes.phone.survey import Survey, point_of

_CORRIDOR_M = 2.0
_MOST_PENALTY = 3.0
"""The largest cost, in nats, of leaving the surveyed ground or the plan's corridors; people do leave them."""


@dataclass(frozen=True)
class Plan:
    """A floor's rectangle in metres, with a PNG or JPEG picture and a mask that fill it. Row 0 is at y_min."""

    bounds: Bounds
    picture: bytes = b""
    walkable: Array | None = None


@dataclass(frozen=True)
class PositionPrior:
    """Where on a floor a person can be: inside `bounds`, with the log-probability `log_prior`, zero at its best."""

    bounds: Bounds
    log_prior: Grid


class Area:
    """It does not change, so what is derived from it is computed once, when first needed."""

    def __init__(self, name: str, surveys: Sequence[Survey], plans: Mapping[int, Plan] | None = None) -> None:
        self.name, self.surveys, self.plans = name, tuple(surveys), dict(plans or {})
        self.fingerprints = [each for survey in surveys for each in survey.fingerprints]
        self.floors = sorted({each.floor for each in self.fingerprints} | set(self.plans))
        self._fields: dict[int, RadioField] = {}
        self._position_priors: dict[tuple[int, bool], PositionPrior] = {}

    def require_fingerprints(self) -> None:
        if not self.fingerprints:
            raise InputError(f"the radio map of {self.name!r} is empty; survey it, on the page or with 'phone map'")

    @cached_property
    def radio_map(self) -> RadioMap:
        self.require_fingerprints()
        return RadioMap(self.fingerprints)

    @cached_property
    def calibration(self) -> Calibration:
        return calibrate(np.vstack([np.empty((0, 2), complex), *(survey.legs for survey in self.surveys)]))

    def field(self, floor: int) -> RadioField:
        if floor not in self._fields:
            self._fields[floor] = RadioField(self.radio_map, floor)
        return self._fields[floor]

    def surveyed(self, floor: int) -> Array:
        """The distinct places of a floor's fingerprints, and points along its walks, as x + iy."""
        points = [np.array([complex(each.x, each.y) for each in self.fingerprints if each.floor == floor], complex)]
        for survey in self.surveys:
            if survey.fingerprints and survey.fingerprints[0].floor == floor:
                points += [np.linspace(a, b, min(int(4 * abs(b - a)), 2000) + 2) for a, b in pairwise(survey.path)]
        return np.unique(np.concatenate(points))

    def points(self, floor: int) -> list[tuple[float, float]]:
        return sorted({point_of(each.x, each.y) for each in self.fingerprints if each.floor == floor})

    def bounds(self, floor: int) -> Bounds:
        """The plan's rectangle, widened to any fingerprint outside it; without a plan, a margin around the survey."""
        points = self.surveyed(floor)
        if plan := self.plans.get(floor):
            return around(np.append(points, [complex(*plan.bounds[:2]), complex(*plan.bounds[2:])]), 0)
        return around(points, float(np.clip(np.abs(points - points.mean()).max() / 2, 2, 10)))

    def position_prior(self, floor: int, use_plan: bool) -> PositionPrior:
        if (floor, use_plan) not in self._position_priors:
            self._position_priors[floor, use_plan] = self._position_prior(
                floor, self.plans.get(floor) if use_plan else None
            )
        return self._position_priors[floor, use_plan]

    def _position_prior(self, floor: int, plan: Plan | None) -> PositionPrior:
        bounds, points = self.bounds(floor), self.surveyed(floor)
        grid, tree = Grid.covering(bounds, 0.5, 250_000), KDTree(as_rows(points))
        nodes = grid.nodes()
        # Spots that were surveyed one by one stand for the ground between them.
        gap = float(np.median(tree.query(as_rows(points), 2)[0][:, 1])) if len(points) > 1 else 0.0
        away = tree.query(as_rows(nodes), distance_upper_bound=gap + _CORRIDOR_M * _MOST_PENALTY)[0]
        penalty = np.clip((away - 0.7 * gap) / _CORRIDOR_M, 0, _MOST_PENALTY)
        if plan is not None and plan.walkable is not None:
            # Where a surveyor stood is walkable, whatever the plan says.
            blocked = ~_walkable_at(plan.walkable, plan.bounds, nodes) & (away > max(1.0, grid.spacing))
            depth = distance_transform_edt(blocked.reshape(grid.values.shape)).ravel() * grid.spacing
            penalty += np.minimum(depth, _MOST_PENALTY)
        return PositionPrior(bounds, grid.holding(-penalty))


def _walkable_at(mask: Array, bounds: Bounds, points: Array) -> Array:
    rows = np.interp(points.imag, bounds[1::2], (0, mask.shape[0] - 1e-6)).astype(int)
    columns = np.interp(points.real, bounds[0::2], (0, mask.shape[1] - 1e-6)).astype(int)
    return mask[rows, columns]
