import math
import tarfile
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares
from support.bearings import CORNERS, bearings_of, errors_of, loop, rms, track_bearings
from support.samples import assert_below, assert_covers, shifted

from tracking_nodes.bearings import kernel_steps as steps
from tracking_nodes.bearings.belief import MOST_BIASES
from tracking_nodes.bearings.kernel_particle_filter import KernelParticleFilter
from tracking_nodes.bearings.measurement import Measurement
from tracking_nodes.bearings.still_target import still_target
from tracking_nodes.bearings.tracker import Tracker, TrackerSettings
from tracking_nodes.bearings.two_filter_smoother import smoothed, tracks_of
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Bearing
from tracking_nodes.core.tracks import as_track

SETTINGS = TrackerSettings(bearing_particles=500)
TIMES = np.arange(1, 60, 0.5)
CAMERA = {"camera": lambda time: (2 * math.cos(time / 10), 2 * math.sin(time / 10))}


def biased(bearings, biases):
    return [replace(each, bearing=each.bearing + biases[each.sensor]) for each in bearings]


def batch_fit(bearings, start):
    x, y, directions = np.array([(each.x, each.y, each.yaw + each.bearing) for each in bearings]).T
    return least_squares(lambda p: np.angle(np.exp(1j * (directions - np.arctan2(p[1] - y, p[0] - x)))), start).x


def test_a_kernel_with_biases_agrees_with_a_dense_kalman_filter():
    """So far away that a bearing is linear in the position."""
    random, unit, far = np.random.default_rng(0), 1e-5, 1e5
    prior = as_track(0.0, np.zeros(4), np.diag([4.0, 2, 1, 1]))
    particles = KernelParticleFilter.from_prior(prior, 1, 0.3, random).with_biases(1.0, random)
    own = common = particles.rows[0, steps.BIAS_SIGMA]
    mean, covariance, step, noise = np.zeros(7), np.zeros((7, 7)), np.eye(7), np.zeros((7, 7))
    covariance[:4, :4], covariance[4:, 4:] = prior.covariance, own**2 * np.eye(3) + common**2
    step[0, 2] = step[1, 3] = 0.5
    noise[:4, :4] = 0.3 * np.kron([[0.5**3 / 3, 0.5**2 / 2], [0.5**2 / 2, 0.5]], np.eye(2))
    for number in range(12):
        sensor, angle, offset = number % 3, 2.0 * (number % 3) + 0.1 * number, random.normal()
        place = -far * math.cos(angle), -far * math.sin(angle)
        measurement = Measurement(
            *place, angle + unit * offset, unit, 0.0, 0.0, 1.0, 0.0, bias=sensor + 1, bias_unit=unit
        )
        particles = particles.predicted(0.5, random).updated(measurement, random)[0]
        mean, covariance = step @ mean, step @ covariance @ step.T + noise
        h = np.array([-math.sin(angle), math.cos(angle), 0, 0, *np.eye(3)[sensor]])
        gain = covariance @ h / (h @ covariance @ h + 1)
        mean, covariance = mean + gain * (offset - h @ mean), covariance - np.outer(gain, h @ covariance)
    np.testing.assert_allclose(particles.moments()[0], mean[:4], atol=5e-3)
    np.testing.assert_allclose(particles.moments()[1], covariance[:4, :4], atol=5e-3)
    np.testing.assert_allclose(particles.biases()[1:].T, [mean[4:], np.sqrt(np.diag(covariance)[4:])], atol=5e-3)


def test_a_biased_sensor_is_calibrated_and_not_discarded():
    truth, ratios, scores = {"a": 0.1, "b": 0.0, "c": -0.04}, [], []
    for seed in range(9):
        bearings, health = biased(bearings_of(loop, TIMES, seed=shifted(seed)), truth), Health()
        tracks = tracks_of(tracker := Tracker(TrackerSettings(), health), bearings)
        unmodelled = track_bearings(bearings, SETTINGS.updated({"bearing_bias_ratio": 0}), Health())
        ratios.append(rms(errors_of(tracks[60:], loop)) / rms(errors_of(unmodelled[60:], loop)))
        scores.append([abs(bias - truth[name]) / sigma for name, (bias, sigma) in tracker.biases().items()])
        assert health.counts["bearings rejected from a"] < 10
    assert_below(ratios, median=0.5, worst=0.9)
    assert_below(map(max, scores), median=2.5, worst=4.5)
    assert_covers([np.ravel(scores) ** 2], inside=0.75, padding=3, dimensions=1)


def test_more_sensors_than_biases_still_give_a_track():
    ring = {str(n): (3 + 5 * math.cos(n / 2), 3 + 5 * math.sin(n / 2)) for n in range(MOST_BIASES + 4)}
    tracker = Tracker(SETTINGS, Health())
    tracks = tracks_of(tracker, biased(bearings_of(loop, TIMES[:20], ring), dict.fromkeys(ring, 0.05)))
    assert len(tracker.biases()) == MOST_BIASES and rms(errors_of(tracks[5:], loop)) < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_a_still_target_seen_in_bursts_is_smoothed_as_well_as_by_a_batch_fit(seed):
    times = np.concatenate([start + np.arange(0, 8, 0.25) for start in (0, 140, 290)])
    bearings = bearings_of(lambda _: (4, 1), times, CAMERA, seed=seed)
    tracks = smoothed(track_bearings(bearings, SETTINGS, Health()), bearings, SETTINGS)
    assert errors_of(tracks, lambda _: batch_fit(bearings, (4, 1))).max() < 0.02


def test_a_creeping_target_is_not_taken_for_still():
    assert still_target(bearings_of(lambda time: (2 + 0.005 * time, 3), TIMES), SETTINGS) is None


def test_a_target_that_has_stood_for_long_is_followed_when_it_sets_off():
    def target(time):
        return 2 + 0.2 * max(time - 300, 0), 3

    bearings = bearings_of(target, np.concatenate([np.arange(0, 300, 3.0), np.arange(300, 312, 0.5)]), CORNERS)
    tracks = track_bearings(bearings, SETTINGS, Health())
    assert errors_of(tracks[80:100], target).max() < 0.06 and errors_of(tracks[-8:], target).max() < 0.25
    assert still_target(bearings, SETTINGS) is None


def test_real_infrared_bearings_beat_least_squares_on_each_round(shared_data, tracking, tmp_path):
    with tarfile.open(shared_data / "bearings.tar.xz") as archive:
        for name in ("bearings.csv", "truth.csv"):
            (tmp_path / name).write_bytes(archive.extractfile(f"bearings/roh_30_15/{name}").read())
    rounds = np.loadtxt(tmp_path / "bearings.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4, 5)).reshape(-1, 4, 4)
    fits = [batch_fit([Bearing(0, "", *row) for row in each], (3, 3)) for each in rounds]
    summary = tracking("replay", tmp_path, "bearing_sigma:=0.02")
    assert summary["rmse_m"] < rms([math.dist(fit, (3, 1.5)) for fit in fits])
    assert_covers([summary], inside=0.85, padding=1.8)
