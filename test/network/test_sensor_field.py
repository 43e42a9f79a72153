import numpy as np
import pytest
from support.networks import grid_map

from tracking_nodes.core.errors import InputError
from tracking_nodes.network.sensors import Network
from tracking_nodes.network.simulation.sensor_field import FieldSettings, SimulatedField
from tracking_nodes.network.simulation.target import PathSettings, TargetPath

NETWORK, EVERYONE = Network(grid_map()), np.arange(100)


def snapshots(count, **settings):
    field = SimulatedField(NETWORK, FieldSettings(**settings), np.random.default_rng(0))
    return [field.snapshot(time, EVERYONE, np.array([3.5, 0.0])) for time in range(count)]


def test_a_sensor_at_the_detection_range_detects_as_often_as_stated():
    assert np.mean([each.detected[0] for each in snapshots(1000)]) == pytest.approx(0.8, abs=0.04)


def test_faults_come_in_the_stated_shares():
    assert {len(each.sensors) for each in snapshots(5, dead=0.2)} == {80}
    assert np.mean([len(each.sensors) for each in snapshots(100, message_loss=0.3)]) == pytest.approx(70, abs=2)
    assert [len(each.sensors) for each in snapshots(4, battery_wakes=2)] == [100, 100, 0, 0]
    stuck = {each.detected for each in snapshots(5, stuck=1)}
    assert len(stuck) == 1 and sum(stuck.pop()) == 50


@pytest.mark.parametrize("kind", ["circle", "wander"])
def test_paths_keep_their_speed_and_stay_in_the_arena(kind):
    path = TargetPath(PathSettings(target_path=kind, path_speed=0.7), (2, 2, 14, 10), np.random.default_rng(0))
    points = np.array([path.position(time) for time in np.arange(0, 100, 0.1)])
    assert np.median(np.linalg.norm(np.diff(points, axis=0), axis=1)) == pytest.approx(0.07, rel=1e-3)
    assert (points > 2).all() and (points < (14, 10)).all()


@pytest.mark.parametrize("waypoints", ["", "0,1", "5,0,0,5,1,1"])
def test_bad_waypoints_are_refused(waypoints):
    with pytest.raises(InputError, match="rising times"):
        PathSettings(target_waypoints=waypoints)
