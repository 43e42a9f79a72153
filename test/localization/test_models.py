import numba
import numpy as np
import pytest
from scipy.optimize import approx_fprime

from tracking_nodes.core.geometry import drive
from tracking_nodes.core.jit import NO_ALLOCATION
from tracking_nodes.localization.estimator import measurement_models
from tracking_nodes.localization.filter.imm import Imm, combine, mix
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import BEACON
from tracking_nodes.localization.models.gyro import TurnIntegrator
from tracking_nodes.localization.models.measurement import MOST_VALUES, CompiledModel, Linearization, linearize_at
from tracking_nodes.localization.models.motion import Motion, ProcessNoise, Transition
from tracking_nodes.localization.models.process import move
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.solvers.kalman import Gaussian

compiled = numba.njit(**NO_ALLOCATION)


@compiled
def _move(state, motion, noise, known, out):
    move(state, motion[0], noise[0], known, out[0])


@compiled
def _linearize(model, state, values, out):
    linearize_at(model[0], state, values, out[0])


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
def test_the_measurement_models_jacobians_are_the_numerical_ones_at_both_ends(model):
    def linearized(state, target):
        out, values[BEACON : BEACON + 3] = Linearization.zeros(), target
        _linearize(np.array([model.compiled(s.FIRST_PARAMETER, 0)], CompiledModel.dtype), state, values, out)
        return out[0]

    rng = np.random.default_rng(0)
    for _ in range(10):
        state, values, target = rng.normal(0, 0.5, s.MOST_MODELLED), rng.normal(0, 2, MOST_VALUES), rng.normal(0, 2, 3)
        numerical = approx_fprime(state, lambda x, target=target: -linearized(x, target)["residual"])
        assert linearized(state, target)["jacobian"] == pytest.approx(numerical, abs=1e-5)
        if "range" in model.name or "bearing" in model.name:
            numerical = approx_fprime(target, lambda b, state=state: -linearized(state, b)["residual"])
            assert linearized(state, target)["target"] == pytest.approx(numerical, abs=1e-5)


def random_gaussians(rng, gaussians, size):
    for each in gaussians:
        root = rng.normal(size=(size, size))
        each["mean"][:size], each["covariance"][:size, :size] = rng.normal(size=size), root @ root.T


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
    _mix(imm, Gaussian.zeros(), np.resize(np.append(prior, np.zeros(99)), imm["probability"].shape[1]), 0.4)
    for peer, mode in zip(filters, modes, strict=True):
        assert mode["mean"][:size] == pytest.approx(peer.x)
        assert mode["covariance"][:size, :size] == pytest.approx(peer.P)


@pytest.mark.parametrize("up", [(0, 0, 1), (0, 0, -1), (0.6, 0, 0.8), (0, -1, 0)])
def test_a_gyro_that_is_mounted_anyhow_gives_the_turn_about_the_vertical(up):
    gyro, up = TurnIntegrator(0.002), np.array(up)
    turns = [gyro.add(time, 0.5 * up, 9.8 * up) for time in np.linspace(0, 2, 201)]
    assert sum(turn[0] for turn in turns if turn) == pytest.approx(1.0)
