import numpy as np
import pytest
from support.bags import BEACONS, EPOCH, drive, write_bag

from tracking_nodes.core.errors import InputError
from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.files.tables import write_positions
from tracking_nodes.runtime.offline import OfflineRun
from tracking_nodes.runtime.scenario import load_scenario


def test_both_replays_of_a_recorded_run_give_its_live_estimates(tracking, ros_domain, tmp_path):
    tracking("launch", "pursuit", "duration:=6", "time_scale:=50", "range_sigma:=0.08", "--out", "live")
    live = read_recording(tmp_path / "live" / "bag").columns("/pursuer/pose", "time", "x", "y")
    tracking("replay", "live/bag", "robot:=pursuer", "--out", "offline")
    summary = tracking("launch", "replay", "bag:=live/bag", "robot:=pursuer", "time_scale:=50", "--out", "played")
    played = read_recording(tmp_path / "played" / "bag")
    assert summary["ended_by"] == "end of the log" and summary["rmse_m"] < 0.3
    assert len(live) > 40 and not any("cmd_vel" in topic or "command" in topic for topic in played)
    # The live run may stop between the last odometry and its estimate.
    offline = np.loadtxt(tmp_path / "offline" / "estimate.tum")[:, :3]
    for replayed in (offline, played.columns("/pursuer/pose", "time", "x", "y")):
        assert len(replayed) - len(live) in (0, 1) and replayed[: len(live)] == pytest.approx(live, abs=1e-6)


@pytest.mark.parametrize("loops", [1, 2])
def test_a_ros1_bag_plays_on_its_own_clock_in_its_order(tmp_path, loops):
    entries = [(topic, at + 8 * loop, each) for loop in range(loops) for topic, at, each in drive(8)]
    write_positions(tmp_path / "map.csv", "beacon", BEACONS)
    bag = write_bag(tmp_path / "run.bag", entries, "ros1")
    run = OfflineRun(load_scenario("replay", {"bag": str(bag), "beacons": str(tmp_path / "map.csv")}))
    sent = []
    run.tamper = lambda topic, record: sent.append((topic, run.now, record)) or record
    run.advance(EPOCH + 100)
    played = [(at, each.time) for topic, at, each in sent if topic in ("/robot/odom", "/robot/ranges")]
    recorded = [(at, each.time) for topic, at, each in entries if topic != "/truth"]
    assert run.over and np.array(played) == pytest.approx(np.array(recorded), rel=0, abs=0.05)
    last, true = run.recording["/robot/pose"][-1], entries[-2][2]
    assert (last.x, last.y) == pytest.approx((true.x, true.y), abs=0.15)


def test_it_needs_something_to_play():
    with pytest.raises(InputError, match="bag:=PATH"):
        load_scenario("replay")
