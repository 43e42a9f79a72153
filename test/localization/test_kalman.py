"""The Kalman core and its backward pass, against dense matrices."""

from typing import NamedTuple

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.jit import NO_ALLOCATION
from tracking_nodes.localization.smoothing.passes import Belief
from tracking_nodes.localization.solvers import backward, kalman

SIZE, MOVING, CAUSES = 11, 3, 5


class Step(NamedTuple):
    mean: np.ndarray
    jacobian: np.ndarray
    noise: np.ndarray


@numba.njit(**NO_ALLOCATION)
def _forward(belief, first, step, h, innovation, noise, rows, cross):
    kalman.predict(belief, SIZE, first, step, rows)
    variance = kalman.project(belief.covariance, SIZE, h, cross) + noise
    kalman.update(belief, SIZE, cross, innovation, variance, 1.0)
    return variance


@numba.njit(**NO_ALLOCATION)
def _backward(adjoint, first, f, h, gain, innovation, variance, rows, cross):
    found = backward.through_update(adjoint, SIZE, h, gain, innovation / variance, 1 / variance, cross)
    backward.through_prediction(adjoint, SIZE, first, f, rows)
    return found


@numba.njit(**NO_ALLOCATION)
def _smoothed(adjoint, rows, cross, out):
    backward.smoothed_covariance(adjoint, SIZE, rows, cross, out)


def random_step(rng):
    """A linear step of one block, and its dense F and G."""
    first, f, g = int(rng.integers(SIZE - CAUSES + 1)), np.eye(SIZE), np.zeros((2, SIZE))
    jacobian, noise = (rng.normal(size=shape) * (rng.random(shape) < 0.7) for shape in ((MOVING, CAUSES), (2, MOVING)))
    f[first : first + MOVING] = 0
    f[first : first + MOVING, first : first + CAUSES], g[:, first : first + MOVING] = jacobian, noise
    return first, jacobian, noise, f, g


def random_belief(rng):
    root = rng.normal(size=(SIZE, SIZE))
    return Belief(rng.normal(size=SIZE), root @ root.T)


@given(st.integers(0, 10**6))
def test_predict_and_update_are_the_textbooks(seed):
    rng = np.random.default_rng(seed)
    belief, (first, jacobian, noise, f, g), h = random_belief(rng), random_step(rng), rng.normal(size=SIZE)
    x, p = f @ belief.mean, f @ belief.covariance @ f.T + g.T @ g
    gain = p @ h / (h @ p @ h + 0.3)
    rest = np.eye(SIZE) - np.outer(gain, h)
    step = Step(x[first : first + MOVING], jacobian, noise)
    _forward(belief, first, step, h, 0.7, 0.3, np.empty((MOVING, SIZE)), np.empty(SIZE))
    assert belief.mean == pytest.approx(x + 0.7 * gain)
    assert belief.covariance == pytest.approx(rest @ p @ rest.T + 0.3 * np.outer(gain, gain), abs=1e-9)


@given(st.integers(0, 10**6))
def test_the_backward_pass_conditions_the_start_on_all_measurements_and_each_on_the_others(seed):
    rng, count, white = np.random.default_rng(seed), 6, 0.3
    start, rows, cross = random_belief(rng), np.empty((MOVING, SIZE)), np.empty(SIZE)
    belief, measured, tape = Belief(start.mean.copy(), start.covariance.copy()), rng.normal(size=count), []
    # Everything is linear in the start and in the noises, so one dense Gaussian holds it all.
    state, observed = np.eye(SIZE, SIZE + 2 * count), []
    for k in range(count):
        (first, jacobian, noise, f, g), h = random_step(rng), rng.normal(size=SIZE) * (rng.random(SIZE) < 0.6)
        state = f @ state
        state[:, SIZE + 2 * k : SIZE + 2 * k + 2] = g.T
        observed.append(h @ state)
        x = f @ belief.mean
        step, innovation = Step(x[first : first + MOVING], jacobian, noise), measured[k] - h @ x
        variance = _forward(belief, first, step, h, innovation, white, rows, cross)
        tape.append((first, jacobian, h, cross / variance, innovation, variance))
    adjoint, covariance = Belief(np.zeros(SIZE), np.zeros((SIZE, SIZE))), np.empty((4, 4))
    u, d = np.array([_backward(adjoint, *entry, rows, cross) for entry in reversed(tape)])[::-1].T
    _smoothed(adjoint, start.covariance[:4], cross, covariance)

    a, prior = np.array(observed), np.eye(SIZE + 2 * count)
    prior[:SIZE, :SIZE] = start.covariance
    inverse, offsets = np.linalg.inv(a @ prior @ a.T + white * np.eye(count)), measured - a[:, :SIZE] @ start.mean
    gain = (prior @ a.T @ inverse)[:SIZE]
    assert start.covariance @ adjoint.mean == pytest.approx(gain @ offsets, abs=1e-6)
    assert covariance == pytest.approx((start.covariance - gain @ a @ prior[:, :SIZE])[:4, :4], abs=1e-6)
    assert (u, d) == (pytest.approx(inverse @ offsets, abs=1e-6), pytest.approx(inverse.diagonal(), abs=1e-6))
