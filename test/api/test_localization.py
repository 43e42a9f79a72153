import numpy as np
import pandas
import pytest
from support.bags import write_bag
from support.drives import KINDS, make_drive
from support.samples import generator

from tracking_nodes.api import InputError, Localizer, PoseEstimate, localize
from tracking_nodes.core.health import Health
from tracking_nodes.localization.batch import events_in_turn
from tracking_nodes.localization.bulk_intake import events_at_once
from tracking_nodes.localization.reports.drive import read_drive


@pytest.fixture
def log(tmp_path):
    return make_drive(seconds=20).write(tmp_path / "log")


@pytest.fixture
def tables(log):
    exactly = {"names": True, "delimiter": ",", "dtype": None, "encoding": "utf-8", "ndmin": 1}
    return {file.stem: pandas.DataFrame(np.genfromtxt(file, **exactly)) for file in log.iterdir()}


def test_localize_returns_what_replay_writes_and_writes_nothing(tracking, tmp_path, capsys, log, tables):
    result = localize(**tables, smooth=True, range_sigma=0.1)
    summary = result.summary
    assert capsys.readouterr() == ("", "")
    assert list(tmp_path.iterdir()) == [log]
    written = tracking("replay", log, "range_sigma:=0.1", "--smooth", "--out", "out")
    assert summary | {"log": "log"} == written
    table = pandas.read_csv("out/estimate.csv")
    assert list(table) == list(result.table)
    assert pandas.DataFrame(result.table).to_numpy() == pytest.approx(table.to_numpy(), abs=1e-6)


def test_every_form_of_a_table_gives_the_same(log, tables):
    expected, ranges, odometry = localize(log).table["x"], tables["ranges"], tables["odometry"]
    wide = ranges.pivot(index=["time", "tag"], columns="beacon", values="range").reset_index()
    for changed in (
        {name: log / f"{name}.csv" for name in tables},
        {name: table.to_dict("list") for name, table in tables.items()},
        {"beacons": {name: place for name, *place in tables["beacons"].itertuples(index=False)}},
        {"ranges": ranges.assign(distance_mm=ranges["range"] * 1000).drop(columns="range").sample(frac=1)},
        {"ranges": wide, "odometry": odometry.to_records(index=False)},
        {"odometry": odometry.astype(str).set_index("time")},
        {"odometry": odometry.assign(time=pandas.to_datetime((odometry["time"] * 1e6).round(), unit="us"))},
    ):
        assert localize(**tables | changed).table["x"] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda tables: {"ranges": tables["ranges"].to_numpy()}, "columns have no names"),
        (lambda tables: {"ranges": tables["ranges"].iloc[:0]}, "no ranges"),
        (lambda tables: {"ranges": {"time": [1, 2], "beacon": ["b0"], "range": [1, 2]}}, "differ in length"),
        (lambda tables: {"ranges": "absent.csv"}, "cannot read absent.csv"),
        (lambda tables: {"odometry": tables["odometry"].drop(columns="time")}, "odometry.*time"),
        (lambda tables: {"odometry": tables["odometry"].assign(x="far")}, "is no number"),
        (lambda tables: {"beacons": None}, "no beacon map"),
        (lambda tables: {"range_sigm": 1}, "did you mean 'range_sigma'"),
    ],
)
def test_bad_input_is_an_input_error(tables, change, remedy):
    with pytest.raises(InputError, match=remedy):
        localize(**tables | change(tables))


def test_a_message_at_a_time_gives_the_poses_of_the_whole_log(log, tables):
    localizer = Localizer(tables["beacons"], tags=tables.get("tags"))
    poses = {pose.time: pose for *_, each in read_drive(log, {}).log.events() if (pose := localizer.feed(each))}
    table = localize(log).table
    assert [poses[time].x for time in table["time"]] == table["x"].tolist()
    assert localizer.track.vx == table["vx"][-1]
    with pytest.raises(InputError, match="give one of Odometry"):
        localizer.feed((1, 2, 3))


@pytest.mark.parametrize("seed", range(12))
def test_events_made_at_once_are_those_made_in_turn(tmp_path, seed):
    drive, random = (
        read_drive(make_drive(list(KINDS.values())[seed % len(KINDS)], seed, seconds=6).write(tmp_path), {}),
        generator(seed),
    )
    log, arguments = drive.log, (drive.log, drive.settings, drive.beacon_map)
    assert (events_at_once(*arguments, Health()) == events_in_turn(*arguments, Health())).all()
    rows, field, value = [
        (log.odometry, "v", np.nan),
        (log.odometry, "x", np.inf),
        (log.odometry, "time", 0),
        (log.ranges, "range", -1),
        (log.ranges, "beacon", "stranger"),
        (log.ranges, "time", 103.5),
    ][seed % 6]
    rows[field][random.random(len(rows)) < 0.3] = value
    if (events := events_at_once(*arguments, Health())) is not None:
        assert (events == events_in_turn(*arguments, health := Health())).all()
        assert not health.counts
        assert not health.warnings


def test_other_localizers_are_scored_and_not_fused(tracking, log, tables, tmp_path):
    vendor = tables["truth"].iloc[::7].assign(x=lambda rows: rows["x"] + 0.3, y=lambda rows: rows["y"] - 0.4)
    vendor.to_csv(log / "vendor.csv", index=False)
    summary = tracking("replay", log, "compare:=vendor.csv")
    assert summary["compared"]["vendor"]["rmse_m"] == pytest.approx(0.5)
    assert summary["compared"]["vendor"]["our_rmse_m"] == pytest.approx(summary["rmse_m"], rel=0.5)
    assert not any("vendor" in each for each in summary["warnings"])
    assert summary["rmse_m"] == localize(**tables).summary["rmse_m"]
    assert "check the path" in tracking("replay", log, "compare:=vendr.csv", code=2)

    entries = [(f"/{topic}", arrival, each) for arrival, topic, each in read_drive(log, {}).log.events()]
    entries += [("/amcl_pose", t, PoseEstimate(t, x, y, 0, np.eye(3))) for t, x, y, _ in vendor.itertuples(index=False)]
    write_bag(tmp_path / "bag", sorted(entries, key=lambda each: each[1]))
    files = {name: log / f"{name}.csv" for name in tables.keys() & {"beacons", "tags"}}
    in_bag = localize(tmp_path / "bag", **files, compare="/amcl_pose").summary
    assert in_bag["rmse_m"] is None
    assert in_bag["compared"]["amcl_pose"]["apart_m"] == pytest.approx(0.5, abs=0.15)
