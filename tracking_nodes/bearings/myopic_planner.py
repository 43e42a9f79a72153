"""The paper's planners: one or two steps ahead (eq. 11 to 15), one sensor at a time (section 4.1)."""

import numpy as np

from tracking_nodes.bearings.jit import compiled
from tracking_nodes.bearings.manoeuvres import ManoeuvreLimits, manoeuvre
from tracking_nodes.bearings.pcrlb import Forecast, information, max_axis_bound, predict, update
from tracking_nodes.core.geometry import Array

QUADRANT_EVALUATIONS = 34
"""Six divisions: nine points, then five new ones in each chosen quadrant."""
GRID_SIDE = 101
MOST_SWEEPS = 10

# Cells of the 3 × 3 stencil, row by row: the corners, which a division inherits, come first.
_STENCIL = (0, 2, 6, 8, 1, 3, 4, 5, 7)
# After its nine values, a search's memory holds the stencil's low corner, its spacing and the cell under test.
_TURN, _THROTTLE, _SPACING, _CELL, _MEMORY = 9, 10, 11, 12, 13


@compiled
def candidate(index: int, last_value: float, grid: bool, memory: Array) -> tuple[float, float]:
    """The control to try as number `index` of a search, given the value of the one before it."""
    if grid:
        return 2 * (index // GRID_SIDE) / (GRID_SIDE - 1) - 1, 2 * (index % GRID_SIDE) / (GRID_SIDE - 1) - 1
    if index == 0:
        memory[_TURN], memory[_THROTTLE], memory[_SPACING] = -1.0, -1.0, 1.0
    else:
        memory[int(memory[_CELL])] = last_value
    place = index if index < 9 else 4 + (index - 9) % 5
    if index >= 9 and place == 4:
        best, lowest = 0, np.inf
        for corner in (0, 1, 3, 4):
            total = memory[corner] + memory[corner + 1] + memory[corner + 3] + memory[corner + 4]
            if total < lowest:
                best, lowest = corner, total
        corners = memory[best], memory[best + 1], memory[best + 3], memory[best + 4]
        memory[0], memory[2], memory[6], memory[8] = corners
        memory[_TURN] += best // 3 * memory[_SPACING]
        memory[_THROTTLE] += best % 3 * memory[_SPACING]
        memory[_SPACING] /= 2
    cell = _STENCIL[place]
    memory[_CELL] = cell
    return memory[_TURN] + cell // 3 * memory[_SPACING], memory[_THROTTLE] + cell % 3 * memory[_SPACING]


@compiled
def _try(ahead: Forecast, step: int, state: Array, others: Array, before: Array, after: Array) -> float:
    """b with one sensor at `state` and the information of the `others`; `before` is the predicted covariance."""
    xx, xy, yy = information(ahead, step, state[0], state[1])
    update(before, others[0] + xx, others[1] + xy, others[2] + yy, after)
    return max_axis_bound(after)


@compiled
def _search(
    ahead: Forecast,
    limits: ManoeuvreLimits,
    step: int,
    grid: bool,
    start: Array,
    others: Array,
    before: Array,
    best: Array,
) -> None:
    """Write one sensor's best controls for the `len(best)` steps from `step` into `best`."""
    count = GRID_SIDE**2 if grid else QUADRANT_EVALUATIONS
    memory, states, covariances = np.empty((2, _MEMORY)), np.empty((2, 4)), np.empty((2, 4, 4))
    value, lowest = 0.0, np.inf
    for index in range(count):
        turn, throttle = candidate(index, value, grid, memory[0])
        manoeuvre(start, turn, throttle, limits, states[0])
        value = _try(ahead, step, states[0], others[0], before, covariances[0])
        next_turn = next_throttle = 0.0
        if len(best) == 2:
            predict(covariances[0], ahead.period, ahead.density, covariances[0])
            later, lowest_later = 0.0, np.inf
            for inner in range(count):
                inner_turn, inner_throttle = candidate(inner, later, grid, memory[1])
                manoeuvre(states[0], inner_turn, inner_throttle, limits, states[1])
                later = _try(ahead, step + 1, states[1], others[1], covariances[0], covariances[1])
                if later < lowest_later:
                    lowest_later, next_turn, next_throttle = later, inner_turn, inner_throttle
            value += lowest_later
        if value < lowest:
            lowest = value
            best[-1, 0], best[-1, 1] = next_turn, next_throttle
            best[0, 0], best[0, 1] = turn, throttle


def decide(
    ahead: Forecast, limits: ManoeuvreLimits, step: int, states: Array, covariance: Array, depth: int, grid: bool
) -> tuple[Array, Array]:
    """All sensors' controls at `step`, (sensors, 2), by coordinate descent, and J⁻¹ after that step."""
    controls, terms = np.zeros((len(states), depth, 2)), np.empty((len(states), depth, 3))

    def update_terms(sensor: int) -> None:
        state = states[sensor].copy()
        for leg, (turn, throttle) in enumerate(controls[sensor].tolist()):
            manoeuvre(state, turn, throttle, limits, state)
            terms[sensor, leg] = information(ahead, step + leg, state[0], state[1])

    before, after = np.empty((4, 4)), np.empty((4, 4))
    predict(covariance, ahead.period, ahead.density, before)
    for sensor in range(len(states)):
        update_terms(sensor)
    for _ in range(MOST_SWEEPS if len(states) > 1 else 1):
        earlier = controls.copy()
        for sensor, state in enumerate(states):
            _search(ahead, limits, step, grid, state, terms.sum(axis=0) - terms[sensor], before, controls[sensor])
            update_terms(sensor)
        if np.array_equal(controls, earlier):
            break
    xx, xy, yy = terms[:, 0].sum(axis=0)
    update(before, xx, xy, yy, after)
    return controls[:, 0], after


def plan_stepwise(ahead: Forecast, limits: ManoeuvreLimits, starts: Array, depth: int, grid: bool) -> Array:
    """Controls, (sensors, steps, 2), each chosen `depth` steps ahead; the forecast is `depth` − 1 steps longer."""
    steps = len(ahead.offsets) - depth + 1
    controls, states, covariance = np.empty((len(starts), steps, 2)), starts.copy(), ahead.covariance
    for step in range(steps):
        controls[:, step], covariance = decide(ahead, limits, step, states, covariance, depth, grid)
        for state, (turn, throttle) in zip(states, controls[:, step].tolist(), strict=True):
            manoeuvre(state, turn, throttle, limits, state)
    return controls
