"""Bearings of known targets, written without the package's own sensor."""

import math

import numpy as np

from tracking_nodes.bearings.tracker import Tracker
from tracking_nodes.bearings.two_filter_smoother import tracks_of
from tracking_nodes.core.records import Bearing

CORNERS = {"a": (0.0, 0.0), "b": (6.0, 0.0), "c": (3.0, 7.0)}


def loop(time):
    """A target that drives a circle in a room, stops from 30 s to 45 s, and drives on."""
    angle = 0.15 * (min(time, 30) + max(time - 45, 0))
    return 3 + 1.5 * math.cos(angle), 3 + 1.5 * math.sin(angle)


def bearings_of(target, times, sensors=CORNERS, sigma=0.02, seed=0, scale=1.0):
    """Sensors are fixed points or functions of time. Each spins, so that headings and wrapping matter."""
    random, found = np.random.default_rng(seed), []
    for time in map(float, times):
        for name, place in sensors.items():
            (x, y), (target_x, target_y), yaw = place(time) if callable(place) else place, target(time), time % 6 - 3
            angle = math.remainder(math.atan2(target_y - y, target_x - x) - yaw + random.normal(0, sigma), math.tau)
            found.append(Bearing(time, name, scale * x, scale * y, yaw, angle))
    return found


def errors_of(tracks, target, scale=1.0):
    return np.array([math.dist((track.x / scale, track.y / scale), target(track.time)) for track in tracks])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def plain_bound(paths, samples=4000, seed=11):
    """The mean of eq. 10 on the paper's scenario, straight from its equations and in its order of states."""
    random = np.random.default_rng(seed)
    step = np.kron(np.eye(2), [[1, 5], [0, 1]])
    noise = 1e-8 * np.kron(np.eye(2), [[125 / 3, 12.5], [12.5, 5]])
    states = random.multivariate_normal([1000, -40, 1000, -40], np.diag([10, 1, 10, 1]), samples)
    fisher, measures = np.diag([0.1, 1, 0.1, 1]), []
    for positions in np.swapaxes(paths, 0, 1)[1:]:
        states = states @ step.T + random.multivariate_normal(np.zeros(4), noise, samples)
        fisher = np.linalg.inv(noise + step @ np.linalg.inv(fisher) @ step.T)
        for x, y, *_ in positions:
            dx, dy = states[:, 0] - x, states[:, 2] - y
            rows = np.column_stack([dy, 0 * dx, -dx, 0 * dx]) / (dx**2 + dy**2)[:, None]
            rows = rows[np.hypot(dx, dy) > 1000]
            fisher = fisher + rows.T @ rows / samples / 0.01**2
        measures.append(math.sqrt(np.diag(np.linalg.inv(fisher))[[0, 2]].max()))
    return float(np.mean(measures))


def assert_within_paper_limits(paths):
    velocities = np.diff(paths[:, :, 0] + 1j * paths[:, :, 1], axis=1) / 5
    velocities = np.column_stack([np.full(len(paths), -40 - 40j), velocities])
    assert np.all((abs(velocities) >= 50 - 1e-9) & (abs(velocities) <= 200 + 1e-9))
    assert np.abs(np.diff(abs(velocities))).max() <= 10 + 1e-9
    assert np.abs(np.angle(velocities[:, 1:] / velocities[:, :-1])).max() <= math.pi / 10 + 1e-9


def track_bearings(bearings, settings, health):
    return tracks_of(Tracker(settings, health), bearings)
