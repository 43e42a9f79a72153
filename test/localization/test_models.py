import numba
import numpy as np
import pytest
from scipy.optimize import approx_fprime

from tracking_nodes.core.geometry import drive
from tracking_nodes.core.jit import NO_ALLOCATION
from tracking_nodes.localization.estimator import measurement_models
from tracking_nodes.localization.filter import ekf
from tracking_nodes.localization.filter.imm import Imm, combine, mix
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.gyro import TurnIntegrator
from tracking_nodes.localization.models.measurement import MOST_VALUES, Linearization, linearize_at
from tracking_nodes.localization.models.motion import Motion, ProcessNoise, Transition
from tracking_nodes.localization.settings import FilterSettings

compiled = numba.njit(**NO_ALLOCATION)


@compiled
def _move(state, motion, noise, known, out):
    ekf.move(state, motion[0], noise[0], known, out[0])


@compiled
def _linearize(address, state, values, out):
    linearize_at(address, state, values, s.FIRST_PARAMETER, out[0])


@compiled
def _predict_and_update(belief, size, work, innovation, noise):
    ekf.predict(belief[0], size, work[0])
    variance = ekf.project(belief[0].covariance, size, work[0]) + noise
    ekf.update(belief[0], size, work[0].cross, innovation, variance, 1.0)


@compiled
def _mix(imm, combined, prior, switching):
    combine(imm[0], imm[0].size, combined[0])
    mix(imm[0], combined[0], prior, switching)


def moved(state, motion, wheels, known=True):
    out = Transition.zeros()
    _move(state, np.array([motion], Motion.dtype), np.array([(wheels, 1, 1, 1, 1, 1)], ProcessNoise.dtype), known, out)
    return out[0]


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("wheels", [True, False])
def test_the_motion_models_jacobians_are_the_numerical_ones(wheels, known):
    rng = np.random.default_rng(0)
    for _ in range(10):
        state, motion = rng.normal(0, 0.3, s.FIRST_PARAMETER), (0.4, *rng.normal(0, 0.3, 7), 0, 0)
        numerical = approx_fprime(state, lambda x, motion=motion: moved(x, motion, wheels, known)["mean"].copy())
        assert moved(state, motion, wheels, known)["jacobian"] == pytest.approx(numerical, abs=1e-5)


def test_an_odometry_step_follows_the_arc():
    state = np.zeros(s.FIRST_PARAMETER)
    state[[s.X, s.Y, s.COS, s.SIN]] = 1, 2, np.cos(0.7), np.sin(0.7)
    x, y, yaw = drive((1, 2, 0.7), 0.1, 0.05)
    mean = moved(state, (0.1, 0.1, 0, 0.05, *(0,) * 6), True)["mean"]
    assert mean[[s.X, s.Y, s.COS, s.SIN, s.GYRO_TURN]] == pytest.approx(
        (x, y, np.cos(yaw), np.sin(yaw), 0.05), abs=1e-4
    )


@pytest.mark.parametrize("model", measurement_models(FilterSettings()), ids=lambda model: model.name)
def test_the_measurement_models_jacobians_are_the_numerical_ones(model):
    def linearized(state):
        out = Linearization.zeros()
        _linearize(model.address, state, values, out)
        return out[0]

    rng = np.random.default_rng(0)
    for _ in range(10):
        state, values = rng.normal(0, 0.5, s.MOST_MODELLED), rng.normal(0, 2, MOST_VALUES)
        numerical = approx_fprime(state, lambda x: -linearized(x)["residual"])
        assert linearized(state)["jacobian"] == pytest.approx(numerical, abs=1e-5)


def random_gaussians(rng, gaussians, size):
    for each in gaussians:
        root = rng.normal(size=(size, size))
        each["mean"][:size], each["covariance"][:size, :size] = rng.normal(size=size), root @ root.T


@pytest.mark.parametrize("size", [20, 23, s.MOST_STATES])
def test_predict_and_update_are_the_textbooks(size):
    rng, belief, work = np.random.default_rng(size), ekf.Gaussian.zeros(), ekf.Workspace.zeros()
    random_gaussians(rng, belief, size)
    step, mean, covariance = work["transition"][0], belief["mean"][0, :size], belief["covariance"][0, :size, :size]
    for name in step.dtype.names:
        step[name] = rng.normal(size=step[name].shape) * (rng.random(step[name].shape) < 0.5)
    work["jacobian"][0, :size] = h = rng.normal(size=size)
    f, g = np.eye(size), np.zeros((len(step["noise"]), size))
    f[: s.MOVING, : s.FIRST_PARAMETER], g[:, : s.MOVING] = step["jacobian"], step["noise"]
    x, p = np.append(step["mean"], mean[s.MOVING :]), f @ covariance @ f.T + g.T @ g
    gain = p @ h / (h @ p @ h + 0.3)
    rest = np.eye(size) - np.outer(gain, h)
    _predict_and_update(belief, size, work, 0.7, 0.3)
    assert mean == pytest.approx(x + 0.7 * gain)
    assert covariance == pytest.approx(rest @ p @ rest.T + 0.3 * np.outer(gain, gain), abs=1e-9)


def test_mixing_agrees_with_filterpys_imm():
    kalman = pytest.importorskip("filterpy.kalman")
    imm, size, probability, prior = Imm.zeros(), 5, np.array([0.7, 0.2, 0.1]), np.array([0.2, 0.3, 0.5])
    modes = imm["modes"][0, :3]
    random_gaussians(np.random.default_rng(0), modes, size)
    imm["size"], imm["probability"][0, :3] = size, probability
    filters = [kalman.KalmanFilter(size, 1) for _ in modes]
    for peer, mode in zip(filters, modes, strict=True):
        peer.x, peer.P, peer.Q = mode["mean"][:size].copy(), mode["covariance"][:size, :size].copy(), 0 * peer.Q
    kalman.IMMEstimator(filters, probability, 0.6 * np.eye(3) + 0.4 * prior).predict()
    _mix(imm, ekf.Gaussian.zeros(), np.resize(np.append(prior, np.zeros(99)), imm["probability"].shape[1]), 0.4)
    for peer, mode in zip(filters, modes, strict=True):
        assert mode["mean"][:size] == pytest.approx(peer.x)
        assert mode["covariance"][:size, :size] == pytest.approx(peer.P)


@pytest.mark.parametrize("up", [(0, 0, 1), (0, 0, -1), (0.6, 0, 0.8), (0, -1, 0)])
def test_a_gyro_that_is_mounted_anyhow_gives_the_turn_about_the_vertical(up):
    gyro, up = TurnIntegrator(0.002), np.array(up)
    turns = [gyro.add(time, 0.5 * up, 9.8 * up) for time in np.linspace(0, 2, 201)]
    assert sum(turn[0] for turn in turns if turn) == pytest.approx(1.0)
