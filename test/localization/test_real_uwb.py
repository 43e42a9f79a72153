import tarfile

from support.samples import assert_below, assert_covers

from tracking_nodes.files.tables import write_positions
from tracking_nodes.localization.batch import ordered_runs, run_filter
from tracking_nodes.localization.events import is_range
from tracking_nodes.localization.models.beacon_range import BEACON
from tracking_nodes.localization.reports.drive import read_drive
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.localization.smoothing.smoother import smooth

ANCHORS = {"1": (2.69, 2.4, 0.21), "2": (3.75, 2.39, 0.21), "3": (3.77, 3.29, 0.21), "4": (2.7, 3.29, 0.21)}


def test_slow_errors_under_fast_noise_are_not_averaged_away(shared_data, tmp_path):
    write_positions(tmp_path / "beacons.csv", "beacon", ANCHORS)
    write_positions(tmp_path / "tags.csv", "tag", {"n_5": (0, 0, 1.13)})
    files = {name: str(tmp_path / f"{name}.csv") for name in ("beacons", "tags")}
    values = {"robot": "n_5", "truth_topic": "/vrpn_client_node/uwb_01/pose", "range_sigma": 0.1, **files}
    drive = read_drive(shared_data / "bags" / "uwb_ranges_db3", values)
    (events,) = ordered_runs(drive.events, drive.settings)
    run = run_filter(events, drive.settings, drive.beacon_map)
    online, smoothed = (
        errors_of(each.estimates, drive.log.truth) for each in (run, smooth(events, drive.settings, drive.beacon_map))
    )
    assert_covers([online.nees], inside=0.8, padding=1.6)
    assert smoothed.rmse < 0.75 * online.rmse


def test_the_smoother_doubts_a_beacon_that_the_filter_found_wrong_on_the_map(shared_data, tmp_path):
    with tarfile.open(shared_data / "uwb.tar.xz") as logs:
        logs.extractall(tmp_path, [each for each in logs if "inrol1" in each.name], filter="data")
    drive = read_drive(next(tmp_path.rglob("inrol1")), {"range_sigma": 0.1})
    ratios = []
    for beacon in range(0, 8, 2):
        (events,) = ordered_runs(drive.events, drive.settings)
        events["values"][is_range(events) & (events["group"] == beacon), BEACON] += 0.8
        online, smoothed = (
            errors_of(method(events, drive.settings, drive.beacon_map).estimates, drive.log.truth)
            for method in (run_filter, smooth)
        )
        ratios.append(smoothed.rmse / online.rmse)
    assert_below(ratios, median=0.9, worst=1)


def test_a_small_cluster_beats_least_squares_and_tdoa_its_vendor(shared_data, tmp_path):
    to_beat = {"murp16": 0.396, "murp13_tag": 0.676, "prorok7": 0.133}
    with tarfile.open(shared_data / "more_uwb.tar.xz") as logs:
        logs.extractall(tmp_path, [each for each in logs if to_beat.keys() & each.name.split("/")], filter="data")
    for name, rmse in to_beat.items():
        drive = read_drive(next(tmp_path.rglob(name)), {"range_sigma": 0.1})
        (events,) = ordered_runs(drive.events, drive.settings)
        for method in (run_filter, smooth):
            errors = errors_of(method(events, drive.settings, drive.beacon_map).estimates, drive.log.truth)
            assert errors.rmse < 0.9 * rmse
            assert_covers([errors.nees], inside=0.8, padding=3)
