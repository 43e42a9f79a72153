import numpy as np
import pytest
from support.rooms import walled
from support.samples import generator, shifted

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.room import Room
from tracking_nodes.localization.simulation.uwb import UwbModel, UwbSettings
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import load_scenario

OPEN = Room(RoomSettings())
EXACT = {"range_noise": 0, "common_delay_sigma": 0, "antenna_delay_sigma": 0, "miss_rate": 0, "echo_rate": 0}
MANY = {f"A{index}": (9, 1, 0.3) for index in range(2000)}


def errors(places, room=OPEN, robots=(), anchors=MANY, **values):
    model = UwbModel(UwbSettings(seed=shifted(), **EXACT | values), anchors, room, generator())
    places = np.array(places, float)
    return [model.ranges_from(place, robots) - np.linalg.norm(model.anchors - place, axis=1) for place in places]


def test_the_error_has_the_stated_size_and_follows_the_place_by_a_gaussian_kernel():
    found = errors([(1, 1, 0), (1, 1, 0), (1.5, 1, 0), (4, 1, 0)], range_noise=0.1, place_share=0.8, place_length=0.5)
    assert np.std(found) == pytest.approx(0.1, rel=0.05)
    assert np.corrcoef(found)[0, 1:] == pytest.approx([0.8, 0.8 * np.exp(-0.5), 0], abs=0.08)


def test_delays_stay_with_the_radios_when_only_the_run_s_seed_changes():
    settings = UwbSettings(**EXACT | {"antenna_delay_sigma": 0.05, "radio_seed": 3})
    first, second = (UwbModel(settings.updated({"seed": seed}), MANY, OPEN, generator(seed)) for seed in (1, 2))
    assert first.ranges_from(np.zeros(3)) == pytest.approx(second.ranges_from(np.zeros(3)))
    assert first.ranges_from(np.zeros(3)).std() == pytest.approx(0.05, rel=0.1)


def test_each_wall_and_obstacle_lengthens_ranges_and_stops_some():
    room = Room(RoomSettings(obstacle_discs=(3, 1, 0.3), arena=(0, 0, 10, 8)), walled(walls=[(6, 0, 6.1, 4)]))
    anchors = dict(list(MANY.items())[:400])
    found = errors([(8, 1, 0.3), (5, 1, 0.3), (1, 1, 0.3)], room, anchors=anchors)
    assert np.nanmean(found, axis=1) == pytest.approx([0, 0.5, 1], abs=0.08)
    assert np.isfinite(found).mean(axis=1) == pytest.approx([1, 0.7, 0.49], abs=0.09)


def test_a_robot_blocks_a_low_path_but_not_one_that_passes_over_it():
    anchors = {"low": (9, 1, 0.3), "high": (9, 1, 2.5), "aside": (1, 7, 0.3)}
    (found,) = errors([(1, 1, 0.3)], robots=[(4, 1.1)], anchors=anchors, blocked_loss=0)
    assert (found > 1e-9).tolist() == [True, False, False]


@pytest.mark.parametrize("ranging", ["uwb", "dwm1001"])
def test_a_robot_hears_anchors_at_its_own_height(tmp_path, ranging):
    (tmp_path / "low.csv").write_text("beacon,x,y,z\nA,-4,-3,0.3\nB,4,-3,0.3\nC,4,3,0.3\nD,-4,3,0.3\nE,0,3,0.3\n")
    scenario = load_scenario("localization", {"ranging": ranging, "beacons": tmp_path / "low.csv", "duration": 10})
    recording = run_offline(scenario)
    assert np.diff(recording.columns("/robot/ranges", "time")[:, 0]) == pytest.approx(0.2)
    assert scenario.builder.score(scenario, recording)["rmse_m"] < 0.35


def test_real_robots_are_given_no_simulated_ranges():
    with pytest.raises(InputError, match="dwm1001"):
        load_scenario("localization", {"ranging": "uwb", "backend": "hardware"})
