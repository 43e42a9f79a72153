import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from tracking_nodes.localization import kalman
from tracking_nodes.localization import state as s

SIZE = s.FIRST_SLOT + 1
seeds = st.integers(0, 10**6)


def gaussian(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(SIZE, SIZE))
    return rng.normal(size=SIZE) * np.where(np.arange(SIZE) < 5, 2, 0.05), root @ root.T / SIZE, rng


def model(**values):
    record = np.zeros(1, s.MODEL).view(np.recarray)[0]
    for name, value in {"states": SIZE, **values}.items():
        record[name] = value
    return record


@given(seeds)
def test_driving_carries_the_covariance_by_the_numerical_jacobian(seed):
    mean, covariance, rng = gaussian(seed)
    step = tuple(rng.normal(size=3) * 0.3)

    def moved(start):
        end = start.copy()
        kalman.drive.py_func(end, np.eye(SIZE), model(), (1, 1), step, 0.2)
        return end

    jacobian = approx_fprime(mean, moved, 1e-7)
    expected = jacobian @ covariance @ jacobian.T
    kalman.drive.py_func(mean, covariance, model(), (1, 1), step, 0.2)
    assert covariance == pytest.approx(expected, abs=1e-5)


@given(seeds)
def test_the_range_jacobian_is_the_numerical_one(seed):
    mean, covariance, rng = gaussian(seed)
    jacobian, twist = np.zeros(SIZE), rng.normal(size=3)

    def expected(state):
        return kalman.expect_range.py_func(state, covariance, (3, 1, 2), (0.3, -0.2, 0.1), twist, SIZE - 1, jacobian)[0]

    numerical = approx_fprime(mean, expected, 1e-7)
    expected(mean)
    assert jacobian == pytest.approx(numerical, abs=1e-5)


@given(seeds)
def test_the_update_is_the_joseph_form(seed):
    mean, covariance, rng = gaussian(seed)
    h, product = rng.normal(size=SIZE), np.zeros(SIZE)
    gain = covariance @ h / (h @ covariance @ h + 0.1)
    keep = np.eye(SIZE) - np.outer(gain, h)
    expected = mean + 0.7 * gain, keep @ covariance @ keep.T + 0.1 * np.outer(gain, gain)
    variance = kalman.project.py_func(covariance, h, SIZE, product) + 0.1
    kalman.update.py_func(mean, covariance, SIZE, product, 0.7, variance, 1.0)
    assert mean == pytest.approx(expected[0])
    assert covariance == pytest.approx(expected[1])


def test_two_short_coasts_equal_one_long_one():
    (mean, covariance, _), (again, spread, _) = gaussian(1), gaussian(1)
    noisy = model(acceleration_noise=0.5)
    kalman.coast.py_func(mean, covariance, noisy, 1.0, 2.0)
    for seconds in (0.5, 1.5):
        kalman.coast.py_func(again, spread, noisy, 1.0, seconds)
    assert again == pytest.approx(mean)
    assert spread == pytest.approx(covariance)
