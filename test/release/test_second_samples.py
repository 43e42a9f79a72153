"""Files that release d982baa wrote or accepted still open, and its users' plug-ins still run."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from release import lab
from release.surface import decoded_messages

pytestmark = pytest.mark.usefixtures("samples")

TEAM = ("first", "second", "third")


def columns(file):
    with Path(file).open() as rows:
        return set(next(csv.reader(rows)))


def test_the_guards_and_the_teams_messages_keep_their_meaning(samples):
    decoded = decoded_messages(samples / "d982baa/team/bag")
    order, status = decoded["/guard_order"][-1], decoded["/guard_status"][-1]
    assert (order.stop, order.robot, len(order.holds)) == (False, "", 3)
    assert (status.robot, status.obeyed, status.team) == ("third", (order.id,), ("first", "second"))
    seen = decoded["/first/sightings"][-1].sightings[0]
    assert (seen.target, seen.range, seen.bearing) == pytest.approx(("second", 3.026, -1.980), abs=1e-3)
    report = decoded["/second/team_report"][-1]
    assert (report.robot, [each.teammate for each in report.observations]) == ("second", ["first", "third"])
    assert report.pose.pose == pytest.approx((1.786, -1.773, -0.058), abs=1e-3)


def test_a_bags_record_of_its_scenario_gives_the_runs_summary_again(tracking):
    recorded = json.loads(Path("d982baa/team/summary.json").read_text())
    again = tracking("report", "d982baa/team/bag")
    assert again["counts"] == recorded.pop("counts")
    assert again["warnings"] == recorded.pop("warnings")
    assert {name: again[name] for name in recorded} == pytest.approx(recorded)


def test_a_teams_bag_replays_with_its_recorded_settings(tracking):
    summary = tracking("replay", "d982baa/team/bag", "--out", "out")
    assert (summary["team_size"], summary["settings"]["range_sigma"]) == (3, 0.08)
    for robot in TEAM:
        assert summary["robots"][robot]["rmse_m"] < 0.4
        assert np.loadtxt(f"out/{robot}.tum")[-1, 0] == pytest.approx(13.5, abs=0.3)


def test_a_team_log_locates_the_robots_that_hear_no_beacon(tracking):
    summary = tracking("replay", "d982baa/team_log", "range_sigma:=0.08", "bearing_mount_sigma:=0.02")
    assert all(summary["robots"][robot]["rmse_m"] < 0.8 for robot in TEAM)
    assert summary["inside_95_ellipse"] > 0.75


def test_a_robot_of_a_team_log_replays_alone(tracking):
    assert tracking("replay", "d982baa/team_log/first", "range_sigma:=0.08")["rmse_m"] < 0.2


def test_tuned_parameters_and_a_surveyed_map_serve_another_drive(tracking):
    log = lab.write_log("log", seed=1, tags=2, mapped="")
    summary = tracking("replay", log, "beacons:=d982baa/beacons.csv", "--params", "d982baa/params.yaml")
    assert summary["settings"]["range_sigma"] == 0.026
    assert summary["rmse_m"] < 0.15


@pytest.mark.parametrize(
    ("sample", "command"),
    [
        ("runs.csv", "simulate pursuit duration:=2 --vary law=classical,motion_camouflage --runs 1"),
        ("replay_runs.csv", "replay pursuit/bag robot:=evader --vary mode=range,calibrating"),
    ],
)
def test_the_table_of_runs_keeps_its_columns(tracking, sample, command):
    tracking(*command.split(), "--out", "out")
    assert columns(f"d982baa/{sample}") <= columns("out/runs.csv")


def test_a_users_scenario_runs_with_their_law_and_their_node(tracking):
    summary = tracking("simulate", "d982baa/plugins/pincer.yaml")
    assert (summary["ended_by"], summary["collision"]) == ("whistle", False)


def test_a_users_builder_runs_with_its_own_setting(tracking):
    summary = tracking("simulate", "d982baa/plugins/convoy.yaml", "followers:=1", "duration:=15")
    assert summary["distance_m"] > 0.3
    assert not summary["collision"]


def test_a_users_selector_wakes_the_sensors(tracking):
    selector = "selector:=d982baa/plugins/own_selector.py:surround"
    summary = tracking("simulate", "sensor_network", selector, "active:=12", "duration:=8", "network_particles:=700")
    assert summary["selector"].endswith("surround")
    assert summary["mean_active"] > 3
