import numpy as np
import pytest
from support.networks import grid_map, sensor_map

from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import is_found, state_of
from tracking_nodes.network import bernoulli_filter as particles
from tracking_nodes.network import motion_model as motion
from tracking_nodes.network import sensor_fault_model as faults
from tracking_nodes.network.bernoulli_filter import BernoulliFilter
from tracking_nodes.network.estimator import Snapshot, TrackerSettings
from tracking_nodes.network.kalman_filter import KalmanTracker
from tracking_nodes.network.position_estimators import maximum_likelihood_fix
from tracking_nodes.network.sensor_fault_model import DEAD, STUCK_OFF, STUCK_ON, WORKING
from tracking_nodes.network.sensors import Network

NETWORK, SETTINGS = Network(grid_map(7)), TrackerSettings(network_particles=1000)
MODEL, EVERYONE, NOBODY = SETTINGS.binary_model(), np.arange(49), np.zeros(0, int)
CUE = Track(0.0, 6.0, 6.0, 0.0, 0.0, np.diag([4, 4, 0.25, 0.25]))


def answers(random, target):
    return random.random(49) < (0.1 if target is None else MODEL.probability(target - NETWORK.positions))


def run_filter(tracker, random, target, snapshots):
    for _ in range(snapshots):
        tracker.predict(tracker.time + 1)
        tracker.update(Snapshot(tracker.time, EVERYONE, answers(random, target), NOBODY))
    return tracker.track()


def test_the_kalman_tracker_is_filterpys_filter_on_fixes_with_their_bound():
    kalman, common = pytest.importorskip("filterpy.kalman"), pytest.importorskip("filterpy.common")
    peer, ours = kalman.KalmanFilter(4, 2), KalmanTracker(NETWORK, SETTINGS, 0.0, CUE)
    peer.x, peer.P, peer.F, peer.H = state_of(CUE), CUE.covariance, np.eye(4) + np.eye(4, k=2), np.eye(2, 4)
    peer.Q = common.Q_continuous_white_noise(2, 1.0, SETTINGS.acceleration_noise, 2, order_by_dim=False)
    random = np.random.default_rng(0)
    for time in range(1, 8):
        detected = answers(random, np.array([5 + time / 2, 6]))
        fix = maximum_likelihood_fix(MODEL, NETWORK.positions, detected)
        peer.predict()
        peer.update(fix, np.linalg.inv(MODEL.information(fix - NETWORK.positions).sum(axis=0)))
        ours.predict(time)
        ours.update(Snapshot(time, EVERYONE, detected, NOBODY))
    assert state_of(ours.track()) == pytest.approx(peer.x)
    assert ours.track().covariance == pytest.approx(peer.P)


def test_one_particle_update_matches_bayes_rule_on_a_grid(monkeypatch):
    monkeypatch.setattr(motion, "_ATTENUATION_SPREAD", 0.0)
    monkeypatch.setattr(faults, "_PRIOR", np.array([1.0, 0, 0, 0]))
    detected = answers(np.random.default_rng(1), np.array([7.5, 4.5]))
    grid = np.stack(np.meshgrid(*2 * [np.linspace(-2, 14, 81)]), axis=-1).reshape(-1, 2)
    logs = MODEL.log_likelihood(grid[:, None] - NETWORK.positions, detected) - ((grid - 6) ** 2).sum(axis=1) / 8
    posterior = np.exp(logs - logs.max())
    tracker = BernoulliFilter(NETWORK, TrackerSettings(network_particles=20_000), 0.0, CUE)
    tracker.update(Snapshot(0.0, EVERYONE, detected, NOBODY))
    assert state_of(tracker.track())[:2] == pytest.approx(np.average(grid, axis=0, weights=posterior), abs=0.05)
    assert tracker.track().covariance[:2, :2] == pytest.approx(np.cov(grid.T, aweights=posterior), abs=0.1)


def test_non_detections_push_the_estimate_away():
    tracker = BernoulliFilter(Network(sensor_map([(4, 5), (4, 7), (12, 6)])), SETTINGS, 0.0, CUE)
    tracker.update(Snapshot(0.0, np.array([0, 1]), np.array([False, False]), NOBODY))
    assert tracker.track().x > 7


def test_a_target_is_found_lost_and_found_again_elsewhere():
    tracker, random = BernoulliFilter(NETWORK, SETTINGS, 0.0, None), np.random.default_rng(2)
    assert not any(is_found(run_filter(tracker, random, None, 1)) for _ in range(30))
    for target in (np.array([3.0, 3.0]), np.array([10.0, 9.0])):
        track = run_filter(tracker, random, target, 8)
        assert is_found(track) and np.linalg.norm(state_of(track)[:2] - target) < 2
        assert not is_found(run_filter(tracker, random, None, 3))


def test_dead_and_stuck_sensors_are_told_apart():
    tracker, random = BernoulliFilter(NETWORK, SETTINGS, 0.0, CUE), np.random.default_rng(3)
    for time in range(1, 31):
        detected = answers(random, np.array([4.5, 4.5]))
        detected[48], detected[16] = True, False
        tracker.predict(time)
        tracker.update(Snapshot(time, EVERYONE[1:], detected[1:], EVERYONE[:1]))
    expected = np.full(49, WORKING)
    expected[[0, 16, 48]] = DEAD, STUCK_OFF, STUCK_ON
    assert tracker.faults.states(EVERYONE).argmax(axis=1).tolist() == expected.tolist()
    assert {name for name, fault in tracker.belief().fault_probabilities.items() if fault > 0.9} == {"0", "16", "48"}


def test_a_large_snapshot_in_parts_and_far_from_the_origin_gives_the_same_estimate(monkeypatch):
    def estimate(network):
        tracker = BernoulliFilter(network, SETTINGS, 0.0, None)
        return state_of(run_filter(tracker, np.random.default_rng(4), np.array([5.0, 5.0]), 1))

    whole = estimate(NETWORK)
    monkeypatch.setattr(particles, "_MOST_PAIRS_AT_ONCE", 7000)
    assert estimate(Network(sensor_map(NETWORK.positions + 5e6))) - (5e6, 5e6, 0, 0) == pytest.approx(whole, abs=1e-3)
