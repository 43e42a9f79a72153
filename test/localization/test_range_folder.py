import runpy
from pathlib import Path

import numpy as np
import pytest
from support.bags import BEACONS, drive

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Odometry, Range, Ranges
from tracking_nodes.files.tables import write_table
from tracking_nodes.localization.files.range_log import RangeLogSettings, read_range_log


@pytest.fixture
def tables():
    entries = list(drive(20, start=100))
    odometry, ranges = ([record for topic, _, record in entries if topic == name] for name in ("/odom", "/ranges"))
    return {
        "odometry": {name: np.array([getattr(each, name) for each in odometry]) for name in ("time", "x", "y", "yaw")},
        "ranges": {
            "time": np.array([each.time for each in ranges]),
            "beacon": np.array([each.ranges[0].beacon for each in ranges]),
            "range": np.array([each.ranges[0].range for each in ranges]),
        },
        "beacons": {"beacon": list(BEACONS), **dict(zip("xyz", np.transpose(list(BEACONS.values())), strict=True))},
    }


@pytest.fixture
def read(tmp_path, tables):
    def read(**options):
        for name, columns in tables.items():
            write_table(tmp_path / f"{name}.csv", columns)
        return read_range_log(tmp_path, **options)

    return read


def test_both_forms_of_odometry_give_the_circle(tables, read):
    poses = read().odometry
    assert poses["v"][1:] == pytest.approx(0.25, abs=1e-4) and poses["w"][1:] == pytest.approx(0.25)
    tables["odometry"] = {"time": poses["time"], "v_cm_s": [25] * len(poses), "w": [0.25] * len(poses)}
    for name in ("x", "y", "yaw"):
        assert read().odometry[name] == pytest.approx(poses[name], abs=1e-12)


def test_the_order_of_rows_does_not_matter(tables, read):
    clean = list(read().events())
    for name in ("odometry", "ranges"):
        rows = np.random.default_rng(0).permutation(160)
        tables[name] = {column: values[rows] for column, values in tables[name].items()}
    assert list(read().events()) == clean


def test_equal_stamps_give_one_message_in_the_maps_spelling_and_then_odometry(tables, read):
    tables["odometry"] = {"time": [1, 2], "x": [0, 0], "y": [0, 0], "yaw": [0, 0]}
    tables["ranges"] = {"time": [2, 1, 1], "beacon": ["01", "2.0", "1"], "range": [3, 4, 5], "tag": ["L", "l", "l"]}
    tables["Tags"] = {"tag": ["L"], "x": [0.1], "y": [0]}
    assert [record for _, _, record in read().events()] == [
        Ranges(1, (Range("1", 5, "L"), Range("2", 4, "L"))),
        Odometry(1, 0, 0, 0),
        Ranges(2, (Range("1", 3, "L"),)),
        Odometry(2, 0, 0, 0),
    ]


def test_a_clock_that_starts_again_keeps_the_runs_apart(tables, read):
    once = [time for time, *_ in read().events()]
    for name in ("odometry", "ranges"):
        tables[name] = {column: np.tile(values, 2) for column, values in tables[name].items()}
    assert [time for time, *_ in read().events()] == once * 2


def test_odometry_is_optional_and_so_is_the_map_for_a_survey(tables, read):
    del tables["odometry"], tables["beacons"]
    assert len(list(read(need_beacons=False).events())) == 160
    with pytest.raises(InputError, match=r"no beacon map; give beacons:=FILE .* survey"):
        read()


@pytest.mark.parametrize(
    ("files", "columns", "factor", "suspicion"),
    [
        ("ranges", "range", 100, "range_cm"),
        ("beacons", "x y z", 1000, "x_cm"),
        ("odometry", "x y", 100, "x_cm"),
        ("odometry", "yaw", 180 / np.pi, "yaw_deg"),
        ("ranges", "time", 1000, "time_ms"),
        ("ranges odometry", "time", 1000, "time_ms"),
        ("ranges odometry", "time", 1e6, "time_us"),
        ("ranges", "time", 2, "one clock"),
        ("ranges beacons", "range x y z", 100, "range_cm"),
    ],
)
def test_a_wrong_unit_is_named(tables, read, files, columns, factor, suspicion):
    assert not read().health.warnings
    for table in (tables[file] for file in files.split()):
        table.update({name: table[name] * factor for name in columns.split() if name in table})
    try:
        said = " ".join(read().health.warnings.values())
    except InputError as refusal:
        said = str(refusal)
    assert suspicion in said


def test_the_example_makes_the_plaza_logs(shared_data, tmp_path):
    pytest.importorskip("gtsam")
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "plaza_logs.py"))["main"](tmp_path)
    for name in ("plaza1", "plaza2"):
        made, shared = read_range_log(tmp_path / name), read_range_log(shared_data / name)
        assert made.beacons == shared.beacons and not shared.health.warnings
        assert made.ranges[["time", "beacon", "range"]].tolist() == shared.ranges[["time", "beacon", "range"]].tolist()
        assert made.odometry.tolist() == shared.odometry.tolist()
        assert made.truth[["time", "x", "y"]].tolist() == shared.truth[["time", "x", "y"]].tolist()


def test_imu_bearings_and_another_localizer_are_numbered_with_the_rest(tmp_path):
    files = {
        "ranges.csv": "time,beacon,range,bearing\n1,a,2,\n1,b,,0.5\n3,a,2,0.25\n",
        "odometry.csv": "time,x,y,yaw,v\n1,0,0,0,0.5\n3,0,0,0,0.5\n",
        "imu.csv": "time,wz\n1,0.1\n2.5,0.2\n",
        "truth.csv": "time,x,y,z\n1,0,0,1.5\n",
        "slam.csv": "time,x,y,sigma_x\n2,4,5,0.5\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    log = read_range_log(tmp_path, RangeLogSettings(poses=str(tmp_path / "slam.csv")), need_beacons=False)
    orders = [each["order"].tolist() for each in (log.imu, log.ranges, log.odometry, log.poses)]
    assert orders == [[0, 4], [1, 1, 5], [2, 6], [3]]
    np.testing.assert_equal(log.ranges[["range", "bearing"]].tolist(), [(2, np.nan), (np.nan, 0.5), (2, 0.25)])
    assert log.imu["wz"].tolist() == [0.1, 0.2] and np.isnan(log.imu["ax"]).all()
    assert (log.truth["z"][0], log.odometry["v"][0], log.poses["covariance"][0, 0, 0]) == (1.5, 0.5, 0.25)


def test_rounded_times_are_named(tables, read):
    tables["ranges"]["time"] = tables["ranges"]["time"] // 3 * 3
    assert "only 7 different time(s) in 160 rows" in read().health.warnings["equal times ranges.csv"]
    tables["ranges"]["time"] = np.full(160, 1.7e9)
    with pytest.raises(InputError, match="equal times look rounded"):
        read()
