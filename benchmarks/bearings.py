"""On the paper's scenario: the bearings filters beside Stone Soup's, and the planner as sensors are added."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial

import numpy as np
from numba import njit
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.resampler.particle import SystematicResampler
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import ParticleState
from stonesoup.updater.particle import ParticleUpdater
from threadpoolctl import threadpool_limits

from benchmarks import Result, best_time
from tracking_nodes.bearings.belief import Belief
from tracking_nodes.bearings.myopic_planner import plan_stepwise
from tracking_nodes.bearings.pcrlb import information
from tracking_nodes.bearings.reports.plans import Problem
from tracking_nodes.core.records import Bearing
from tracking_nodes.runtime.scenario import load_scenario

START, STEP = datetime(2004, 1, 1), timedelta(seconds=5)
MOTION = CombinedLinearGaussianTransitionModel([ConstantVelocity(1e-8)] * 2)
MEAN, VARIANCES = np.array([1000.0, -40, 1000, -40]), np.array([10.0, 1, 10, 1])
FLOPS_PER_SAMPLE = 14
STEPS = 10


def bearing_at(step: int) -> Bearing:
    """From a sensor that flies beside the target's mean, 1,200 m away."""
    return Bearing(5.0 * step, "sensor", 1000 - 200.0 * step, 2200 - 200.0 * step, 0.0, -np.pi / 2)


def peer_filter() -> None:
    samples = MEAN[:, None] + np.sqrt(VARIANCES)[:, None] * np.random.default_rng(0).standard_normal((4, 10_000))
    state = ParticleState(StateVectors(samples), log_weight=np.full(10_000, -np.log(10_000)), timestamp=START)
    predictor, updater = ParticlePredictor(MOTION), ParticleUpdater(None, resampler=SystematicResampler())
    for step in range(1, STEPS + 1):
        seen, time = bearing_at(step), START + step * STEP
        model = Cartesian2DToBearing(4, (0, 2), np.array([[1e-4]]), translation_offset=np.array([[seen.x], [seen.y]]))
        detection = Detection([seen.bearing], time, measurement_model=model)
        state = updater.update(SingleHypothesis(predictor.predict(state, timestamp=time), detection))


def our_filter(belief: Belief) -> None:
    for step in range(1, STEPS + 1):
        belief = belief.updated(bearing_at(step))


@njit
def information_only(ahead, rounds):
    return sum([information(ahead, 0, 1800.0 + turn, 2000.0)[0] for turn in range(rounds)])


@njit(fastmath={"reassoc"}, error_model="numpy")
def divisions_only(values, rounds):
    total = np.float32(0)
    for turn in range(rounds):
        part = np.float32(0)
        for index in range(len(values)):
            part += np.float32(turn) / values[index]
        total += part
    return total


def measure_planning() -> Iterator[Result]:
    decision_s = {}
    for sensors in (1, 2, 3, 5, 10):
        problem = Problem.of(load_scenario("bearings_paper", {"sensors": sensors}))
        limits, random = problem.settings.limits, np.random.default_rng(0)
        ahead = problem.settings.forecast(problem.prior, 31, 1000, random)
        if sensors == 1:
            yield from measure_inner_loop(ahead)
        decision_s[sensors] = best_time(partial(plan_stepwise, ahead, limits, problem.starts, 2, False), repeats=2) / 30
    alone = decision_s.pop(1)
    for sensors, seconds in decision_s.items():
        yield Result(f"A two-step decision for {sensors} sensors", 1e3 * seconds, "ms", "for one sensor", 1e3 * alone)


def measure_inner_loop(ahead) -> Iterator[Result]:
    """Beside two limits of the processor: its divider, and its multipliers as a matrix product keeps them busy."""
    what, ours = "Eq. 8, 1,000 samples", 1e6 * best_time(partial(information_only, ahead, 1000), repeats=20)
    dividing = 1e6 * best_time(partial(divisions_only, np.ones(1000, np.float32), 1000), repeats=20)
    yield Result(what, ours, "ns", "its divisions alone", dividing)
    matrix = np.ones((512, 512), np.float32)
    per_operation = best_time(lambda: matrix @ matrix, repeats=20) / (2 * 512**3)
    yield Result(what, ours, "ns", "as many operations in BLAS", 1e9 * per_operation * 1000 * FLOPS_PER_SAMPLE)


def measure_filters() -> Iterator[Result]:
    # With no blind range, as the peer has none.
    settings = load_scenario("bearings_paper", {"bearing_tracker.blind_range": 0}).settings_of("bearing_tracker")
    filters = {}
    for name in ("sir", "regularized_sir", "kernel"):
        chosen = settings.updated({"bearing_filter": name, "bearing_particles": 10_000})
        filters[f"{name} filter, 10,000 particles"] = partial(our_filter, Belief.from_prior(chosen, settings.prior()))
    # In turns, because a busy moment of the computer outlasts all of one filter's repeats.
    rounds = [[best_time(call, repeats=2) for call in (peer_filter, *filters.values())] for _ in range(8)]
    peer, *ours = 1e3 * np.min(rounds, axis=0) / STEPS
    for name, figure in zip(filters, ours, strict=True):
        yield Result(f"A step of the {name}", figure, "ms", "Stone Soup's SIR, 10,000 particles", peer)


def measure() -> Iterator[Result]:
    with threadpool_limits(1):
        yield from measure_planning()
        yield from measure_filters()
