"""The sensor network's nodes on real DDS, confined to loopback."""

import time

import numpy as np
import pytest
from support.networks import grid_map

from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import is_found
from tracking_nodes.files.tables import write_table
from tracking_nodes.network.measurement_models import SensingSettings
from tracking_nodes.network.messages import ActiveSet, Belief, Detections
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.loopback import loopback_variables
from tracking_nodes.runtime.scenario import load_scenario

pytestmark = pytest.mark.usefixtures("ros_domain")


def test_a_launch_tracks_and_its_bag_replays_to_the_same_result(tracking):
    live = tracking("launch", "sensor_network", "time_scale:=30", "network_particles:=1500", "--out", "run")
    assert live["snapshots"] >= 40 and live["rmse_m"] < 2 and live["mean_active"] == 18
    replayed = tracking("replay", "run/bag")
    assert replayed["rmse_m"] == pytest.approx(live["rmse_m"], rel=0.15)
    assert replayed["mean_active"] == 18


def test_a_gateway_needs_only_two_topics_and_a_file_of_positions(probe, tmp_path):
    sensors, random, target = grid_map(), np.random.default_rng(0), np.array([13.0, 5.0])
    x, y = sensors.positions.T
    write_table(tmp_path / "sensors.csv", {"sensor": sensors.sensors, "x": x, "y": y})
    chances = SensingSettings().binary_model().probability(target - sensors.positions)
    active_sets, send = probe.listen("/active_set", ActiveSet, latched=True), probe.talker("/detections", Detections)
    tracks, beliefs = probe.listen("/track", Track), probe.listen("/belief", Belief)

    def answer():
        if active_sets:
            awake = active_sets[-1].sensors
            send(Detections(time.time(), awake, tuple(random.random() < chances[int(name)] for name in awake)))

    def is_on_target():
        return tracks and is_found(tracks[-1]) and np.hypot(tracks[-1].x - 13, tracks[-1].y - 5) < 1

    def watches_target():
        return np.linalg.norm(sensors.positions[list(map(int, active_sets[-1].sensors))] - target, axis=1).mean() < 5

    settings = {"backend": "hardware", "sensors": str(tmp_path / "sensors.csv"), "network_particles": 1000}
    scenario = load_scenario("sensor_network", settings)
    assert not scenario.nodes_of("sensor_field")
    launch = Launch(scenario)
    assert launch.environment.items() >= loopback_variables().items(), "the tests' confinement must be inherited"
    with launch:
        probe.spin_until(lambda: is_on_target() and beliefs and watches_target(), meanwhile=answer)
    assert beliefs[-1].weights.sum() == pytest.approx(1) and beliefs[-1].states.shape[1] == 4
