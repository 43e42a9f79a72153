"""The bearings nodes on real DDS, confined to loopback."""

import numpy as np
import pytest

from tracking_nodes.bearings.messages import Plan, Route
from tracking_nodes.core.records import Command, Track
from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario

pytestmark = pytest.mark.usefixtures("ros_domain")


def test_the_paper_scenario_runs_and_its_bag_replays_to_the_live_track(tracking, tmp_path):
    summary = tracking("launch", "bearings_paper", "duration:=40", "time_scale:=20", "evaluations:=50", "--out", "run")
    assert summary["plans"] >= 1
    assert summary["rmse_m"] < 30
    recording = read_recording(tmp_path / "run" / "bag")
    tracking("replay", tmp_path / "run" / "bag", "--out", "again")
    replayed = np.loadtxt(tmp_path / "again" / "estimate.tum")[2]
    live = next(track for track in recording["/bearings_track"] if track.time >= replayed[0] + 1)
    ahead = live.time - replayed[0]
    assert (live.x - ahead * live.vx, live.y - ahead * live.vy) == pytest.approx(replayed[1:3], abs=1e-3)


def test_pioneers_drive_the_planned_paths_through_their_guards(probe):
    plans, paths = probe.listen("/plan", Plan), probe.listen("/left/path", Route)
    tracks, commands = probe.listen("/bearings_track", Track), probe.listen("/left/cmd_vel", Command)
    with Launch(load_scenario("bearings_lab", {"duration": 600, "time_scale": 10})):
        probe.spin_until(lambda: plans and paths and tracks and commands and commands[-1].v > 0.1, timeout=250)
    assert plans[-1].sensors == ("left", "right")
    assert plans[-1].positions.shape == (2, 9, 2)
    assert np.diff(paths[-1].points[:, 0]) == pytest.approx(np.ones(8))
    assert tracks[-1].source == "bearings"
