import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from tracking_nodes.bearings import kernel_steps as steps
from tracking_nodes.bearings.kernel_particle_filter import KernelParticleFilter
from tracking_nodes.bearings.measurement import Measurement, systematic_resample
from tracking_nodes.bearings.motion_model import draw_states
from tracking_nodes.bearings.sir_particle_filter import SirParticleFilter
from tracking_nodes.core.tracks import as_track, predicted, state_of

PRIOR = as_track(0.0, np.array([-3.0, 0.2, 0.1, 0.0]), np.diag([1.0, 0.6, 0.1, 0.1]) + 0.05)


@given(st.lists(st.floats(0, 1), min_size=1, max_size=40).filter(lambda each: sum(each) > 0.01), st.floats(0, 0.999))
def test_resampling_gives_each_particle_its_share_to_within_one(weights, offset):
    weights = np.array(weights) / sum(weights)
    children = np.bincount(systematic_resample(weights, offset), minlength=len(weights))
    assert np.abs(children - len(weights) * weights).max() <= 1 + 1e-9


@given(st.floats(0.01, 10), st.sampled_from([0.0, 1e-5, 9e-4, 0.02, 0.5]))
def test_a_kernel_moves_as_van_loans_method_says(elapsed, damping):
    particles = KernelParticleFilter.from_prior(PRIOR, 1, 0.3, np.random.default_rng(0))
    particles.rows[:, steps.DAMPING] = damping
    drift = np.kron([[0, 1], [0, -damping]], np.eye(2))
    blocks = linalg.expm(elapsed * np.block([[-drift, np.diag([0, 0, 0.3, 0.3])], [np.zeros((4, 4)), drift.T]]))
    step = blocks[4:, 4:].T
    mean, covariance = particles.predicted(elapsed, np.random.default_rng(0)).moments()
    np.testing.assert_allclose(mean, step @ state_of(PRIOR), rtol=1e-4, atol=1e-9)
    np.testing.assert_allclose(covariance, step @ PRIOR.covariance @ step.T + step @ blocks[:4, 4:], rtol=1e-4)


@pytest.mark.parametrize(("kind", "false_fraction"), [("kernel", 0.0), ("kernel", 0.4), ("sir", 0.0)])
def test_a_wide_prior_and_a_bearing_across_the_wrap_give_bayes_posterior(kind, false_fraction):
    random, measurement = np.random.default_rng(0), Measurement(0.0, 0.0, -3.1, 0.05, 0.0, 0.0, 1.0, false_fraction)
    states = draw_states(PRIOR, 400_000, random)
    innovations = np.angle(np.exp(1j * (np.arctan2(states[1], states[0]) - measurement.direction)))
    clutter = (1 / math.tau + stats.norm.pdf(innovations, 0, math.hypot(0.05, 5 * 0.05))) / 2
    weights = (1 - false_fraction) * stats.norm.pdf(innovations, 0, 0.05) + false_fraction * clutter
    if kind == "kernel":
        particles = KernelParticleFilter.from_prior(PRIOR, 30_000, 1.0, random)
    else:
        particles = SirParticleFilter.from_prior(PRIOR, 100_000, 1.0, False, random)
    particles, log_likelihood, accepted = particles.updated(measurement, random)
    assert accepted
    assert log_likelihood == pytest.approx(math.log(weights.mean()), abs=0.03)
    np.testing.assert_allclose(particles.moments()[0], np.average(states, axis=1, weights=weights), atol=0.025)
    np.testing.assert_allclose(particles.moments()[1], np.cov(states, aweights=weights), rtol=0.08, atol=0.004)


def test_seeing_nothing_puts_the_target_within_the_blind_range():
    random, track = np.random.default_rng(0), as_track(0.0, np.array([1000.0, 0, 0, 0]), np.diag([100.0, 1, 1, 1]))
    measurement = Measurement(0.0, 0.0, math.nan, 0.01, 0.0, 995.0, 1.0, 0.0)
    mean, covariance = KernelParticleFilter.from_prior(track, 50, 1.0, random).updated(measurement, random)[0].moments()
    cut = stats.truncnorm(-np.inf, -0.5, 1000, 10)
    assert (mean[0], covariance[0, 0]) == pytest.approx((cut.mean(), cut.var()), rel=1e-6)


@pytest.mark.parametrize("regularized", [False, True])
def test_regularization_keeps_the_moments_and_makes_particles_distinct(regularized):
    random = np.random.default_rng(0)
    particles = SirParticleFilter.from_prior(PRIOR, 20_000, 1e-30, regularized, random)
    particles = particles.updated(Measurement(0.0, 0.0, 3.1, 0.05, 0.0, 0.0, 1.0, 0.0), random)[0]
    expected, moved = predicted(as_track(0.0, *particles.moments()), 2.0, 0.0), particles.predicted(2.0, random)
    np.testing.assert_allclose(moved.moments()[0], state_of(expected), atol=0.02)
    np.testing.assert_allclose(moved.moments()[1], expected.covariance, atol=0.03)
    assert (len(np.unique(moved.states[0].round(9))) > 19_000) == regularized
