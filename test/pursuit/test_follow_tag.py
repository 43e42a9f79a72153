"""Robots that carry the anchors."""

import numpy as np
import pytest
from support.samples import assert_below, shifted

from tracking_nodes.core.errors import InputError
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.runs import report_run, score, simulate_seed
from tracking_nodes.runtime.scenario import load_scenario

ACCIDENTS = ("collision", "left_arena", "hit_obstacle")


def run(**overrides):
    scenario = load_scenario("follow_tag", {"seed": shifted(), **overrides})
    return scenario, run_offline(scenario)


def test_it_follows_at_its_distance_and_touches_nothing():
    runs = [simulate_seed("follow_tag", {"duration": 30}, shifted(seed)) for seed in range(3)]
    assert not any(each[name] for each in runs for name in ACCIDENTS)
    assert_below((each["rmse_m"] for each in runs), median=0.35, worst=0.6)
    assert all(each["min_gap_m"] > 0.7 and each["max_gap_m"] < 3.2 and each["distance_m"] > 4 for each in runs)


def test_it_stops_while_the_tag_is_silent_and_then_goes_on():
    scenario, recording = run(duration=14, tag_silences=[5, 9], pause_share=0)
    time, speed = recording.columns("/follower/cmd_vel", "time", "v").T
    assert speed[time < 5].max() > 0.2 and not speed[(time > 6.1) & (time < 9)].any() and speed[time > 10].max() > 0.2
    assert "followed the tag" in report_run(scenario, recording).answer


@pytest.mark.parametrize("sensor", [{}, {"sonar": False, "laser": True}], ids=["sonar", "laser"])
def test_it_goes_round_what_it_senses(sensor):
    room = {"obstacle_discs": [-1.5, -2.8, 0.3], "route": [1.0, -2.8], "route_spread": 0, "walking_speed": 0}
    scenario, recording = run(duration=30, **room, **sensor)
    assert not scenario.settings_of("guard").obstacle_discs and not scenario.settings_of("pursuit").obstacle_discs
    assert not score(scenario, recording)["hit_obstacle"]
    x, y = recording.columns("/follower/truth", "x", "y")[-1]
    assert x > -1 and np.hypot(x - 1, y + 2.8) < 1.8


@pytest.mark.parametrize("law", ["classical", "constant_bearing", "motion_camouflage"])
def test_each_law_captures_on_ranges_alone(law):
    summary = simulate_seed("pursuit_by_ranges", {"law": law}, shifted())
    assert summary["captured"] and not summary["collision"] and not summary["left_arena"]


def test_real_radios_have_a_port_for_each_anchor():
    scenario = load_scenario("follow_tag", {"backend": "hardware", "listener_ports": "/dev/a"})
    assert {"pioneer_driver", "dwm1001_driver", "tag_tracker"} <= {node.executable for node in scenario.nodes}
    assert not scenario.nodes_of("tag_simulator") and not scenario.nodes_of("tag_carrier")
    with pytest.raises(InputError, match=r"anchors_pioneer\.csv lists a1, a2"):
        scenario.settings_of("dwm1001_driver").tagged_ports()


def test_tdoa_in_the_simulator():
    summary = simulate_seed("room", {"ranging": "tdoa"}, shifted())
    assert summary["captured"] and not any(summary.get(name) for name in ACCIDENTS)
