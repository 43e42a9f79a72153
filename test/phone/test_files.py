import contextlib
import json
import sqlite3
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support.phone import EPOCH, competition_text, walk

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.text import TextFile
from tracking_nodes.phone.area import Plan
from tracking_nodes.phone.files.exports import parse_export
from tracking_nodes.phone.files.fingerprint_tables import read_fingerprints
from tracking_nodes.phone.files.floor_plans import read_plan
from tracking_nodes.phone.files.radio_store import RadioStore
from tracking_nodes.phone.files.recordings import read_survey, read_trace, recordings
from tracking_nodes.phone.files.traces import parse_trace
from tracking_nodes.phone.survey import survey_of

MAC = "aa:bb:cc:dd:ee:0"
TABLE = "WAP001,WAP002,LONGITUDE,LATITUDE,FLOOR,USERID\n-50,100,1.5,2,3,7\n100,100,4,5,0,7\n-60,-70,6,7,1,8\n"


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_competition_trace_reads_back(tmp_path, encoding):
    (tmp_path / "a.txt").write_text(competition_text(walk(10), "B2"), encoding, newline="\r\n")
    read, written = read_trace(tmp_path / "a.txt", health := Health()), walk(10)
    assert read.accelerometer - (EPOCH, 0, 0, 0) == pytest.approx(written.accelerometer, abs=1e-5)
    assert read.magnetometer[:, 1:] == pytest.approx(written.magnetometer[:, 1:], abs=1e-10)
    assert (read.name, read.floor, len(read.waypoints), health.counts) == ("a", -2, 3, {})
    assert read.scans[2].levels.tolist() == written.scans[2].levels.tolist()
    assert read.scans[2].ages == pytest.approx(0.3)


def test_garbled_lines_are_counted_and_run_on_lines_split(tmp_path):
    (tmp_path / "a.txt").write_text(
        "1700000000000\tTYPE_WAYPOINT\t1\t2.51700000001000\tTYPE_WAYPOINT\t3\t4\n"
        "1700000000000\tTYPE_WIFI\ta\tb\0\0\tAA:01\t-50\t2412\t1699999999000\n"
        "1700000000000\tTYPE_GYROSCOPE\t1\tNaN\t3\n1700000000000\tTYPE_BEACON\tx\n1700000000020\tTYPE_ACCELEROMETER\t1"
    )
    trace = read_trace(tmp_path / "a.txt", health := Health())
    assert trace.waypoints[:, 1:].tolist() == [[1, 2.5], [3, 4]]
    assert (trace.scans[0].addresses, trace.scans[0].names) == (("aa:01",), ("a\tb",))
    assert health.counts == {"garbled lines": 2}


CELLS = ["TYPE_WIFI", "TYPE_WAYPOINT", "1", "-50", "nan", "1e999", "", "WAP001", "x", "y", "z", "time", '"']


@given(st.lists(st.lists(st.sampled_from(CELLS) | st.text(max_size=3), max_size=8), max_size=5))
def test_any_text_parses_or_is_refused(lines):
    text = "\n".join(map("\t".join, lines))
    assert np.isfinite(parse_trace(text, "", Health()).waypoints).all()
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_export([TextFile("a.csv", text)], "", Health()).accelerometer).all()
    with contextlib.suppress(InputError):
        assert all((row.scan.levels <= 0).all() for row in read_fingerprints(TextFile("", text), Health(), False)[0])


@pytest.mark.parametrize("sign", [1, -1], ids=["android", "iphone"])
def test_a_sensor_logger_export_as_folder_and_archive(tmp_path, sign):
    trace, gravity, folder = walk(10), np.array([0, 4.7, 8.6]), tmp_path / "walk"
    folder.mkdir()

    def write(name, times, vectors):
        rows = [(round((EPOCH + t) * 1e9), t, z, y, x) for t, (x, y, z) in zip(times, vectors, strict=True)]
        (folder / name).write_text(csv("time,seconds_elapsed,z,y,x", rows))

    write("Accelerometer.csv", trace.accelerometer[:, 0], sign * (trace.accelerometer[:, 1:] - gravity))
    write("Gravity.csv", [0], [sign * gravity])
    write("Magnetometer.csv", trace.magnetometer[:, 0], 1e6 * trace.magnetometer[:, 1:])
    networks = [(round((EPOCH + t) * 1e9), t, '"=a,b"', name, 2412, -60, "[ESS]") for t in (1, 9) for name in "AB"]
    (folder / "WiFi.csv").write_text(csv("time,seconds_elapsed,ssid,bssid,frequency,level,capabilities", networks))
    (folder / "Annotation.csv").write_text("")
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, f"inner/{file.name}")
    assert recordings([tmp_path]) == [tmp_path / "packed.zip", folder]
    for path in recordings([tmp_path]):
        read = read_trace(path, Health())
        assert read.accelerometer - (EPOCH, 0, 0, 0) == pytest.approx(trace.accelerometer, abs=1e-5)
        assert read.magnetometer[:, 1:] == pytest.approx(trace.magnetometer[:, 1:])
        assert [(scan.time - EPOCH, scan.addresses) for scan in read.scans] == [(1, ("a", "b")), (9, ("a", "b"))]


@pytest.mark.parametrize(
    ("name", "quantity", "unit", "sensor", "scale"),
    [
        ("Raw Data.csv", "Acceleration", "m/s^2", "accelerometer", 1),
        ("walk.csv", "Linear Acceleration", "m/s^2", "accelerometer", 1),
        ("Gyroscope.csv", "Gyroscope", "rad/s", "gyroscope", 1),
        ("Raw Data.csv", "Magnetic Field", "µT", "magnetometer", 1e-6),
    ],
)
def test_phyphox_headers(name, quantity, unit, sensor, scale):
    header = ",".join(['"Time (s)"', *(f'"{quantity} {axis} ({unit})"' for axis in "xyz"), '"Absolute (x)"'])
    trace = parse_export([TextFile(name, header + "\n1.0E-1,1.0E0,2.0E0,3.0E0,3.7E0\n")], "", Health())
    assert getattr(trace, sensor)[0] == pytest.approx((0.1, scale, 2 * scale, 3 * scale))


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace(",", ";").replace(".", ",").lower(),
        "A survey\n\n" + TABLE.replace("100", "").replace(",7\n", ",Ann\n"),
        "x,floor,wap002,y,WAP001\n1.5,3,100,2,-50\n4,0,100,5,100\n6,1,-70,7,-60\n",
    ],
    ids=["plain", "european", "title and blanks", "other order"],
)
def test_fingerprint_tables(text):
    rows, has_floors = read_fingerprints(TextFile("t.csv", text), Health(), strict=True)
    assert has_floors
    assert [(row.x, row.y, row.floor, row.scan.addresses, row.scan.levels.tolist()) for row in rows] == [
        (1.5, 2, 3, ("wap001",), [-50]),
        (4, 5, 0, (), []),
        (6, 7, 1, ("wap001", "wap002"), [-60, -70]),
    ]


def test_plans_from_a_picture_and_from_geojson(tmp_path):
    Image.fromarray(np.array([[0, 255], [255, 255]], np.uint8)).save(tmp_path / "plan.png")
    assert read_plan(tmp_path / "plan.png", (0, 0, 2, 2)).walkable.tolist() == [[True, True], [False, True]]
    with pytest.raises(InputError, match="plan_bounds"):
        read_plan(tmp_path / "plan.png", None)

    def square(low, high):
        return {"geometry": {"type": "Polygon", "coordinates": [[[low, low], [high, low], [high, high], [low, high]]]}}

    (tmp_path / "floor_info.json").write_text('{"map_info": {"width": 30, "height": 20}}')
    (tmp_path / "geojson_map.json").write_text(json.dumps({"features": [square(10, 12), square(10, 11)]}))
    plan = read_plan(tmp_path, None)
    assert plan.bounds == (0, 0, 30, 20)
    assert plan.walkable[300::600, 300::600].tolist() == [[False, True], [True, True]]
    with pytest.raises(InputError, match="neither PNG nor JPEG"):
        read_plan(tmp_path / "floor_info.json", (0, 0, 1, 1))


def test_the_store_keeps_areas_apart_and_each_survey_once(tmp_path):
    survey, name = survey_of(walk(), Health()), "x'); DROP TABLE areas; --"
    store = RadioStore(tmp_path / "map.db", create=True)
    assert len(store.add(name, [survey, survey], {2: Plan((0, 0, 1, 1), b"picture", np.eye(2, 3, dtype=bool))})) == 1
    store.add("other")
    area = RadioStore(tmp_path / "map.db").load(name)
    assert [(f.x, f.compass, f.scan.addresses) for f in area.fingerprints[1:]] == [
        (f.x, f.compass, f.scan.addresses) for f in survey.fingerprints[1:]
    ]
    assert area.surveys[0].legs.tolist() == survey.legs.tolist()
    assert area.plans[2].walkable.tolist() == np.eye(2, 3, dtype=bool).tolist()
    assert not store.load("other").fingerprints
    assert not store.remove_tap(name, 1)
    with pytest.raises(InputError, match="choose one with area:="):
        store.choose("")


@pytest.mark.parametrize(
    ("change", "cause"), [("PRAGMA user_version = 2", "has schema 2"), ("PRAGMA application_id = 5", "other database")]
)
def test_another_schema_or_database_is_refused_and_left_alone(tmp_path, change, cause):
    path = RadioStore(tmp_path / "map.db", create=True).path
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute(change)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        RadioStore(path, create=True)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("x,y,floor_id,AP1 (dBm),Lab-Router\n1,2,3,-50,-110\n4,5,-1,-60,-70\n", "ap1", "lab-router"),
        ("ECoord,NCoord,FloorID,MAC1,MAC2,mag_z\n1,2,F3,-50,-200,-40\n4,5,B1,-60,-70,-41\n", "mac1", "mac2"),
        ("pos_x,pos_y,level,AA-BB-CC-DD-EE-00,aabbccddee01\n1,2,3,-50,\n4,5,-1,-60,-70\n", f"{MAC}0", f"{MAC}1"),
        ("x,y,floor,mac,rssi\n1,2,3,a,-50\n4,5,-1,a,-60\n4,5,-1,b,-70\n", "a", "b"),
    ],
)
def test_public_tables_with_their_own_names(tmp_path, text, first, second):
    (tmp_path / "t.csv").write_text(text)
    rows = read_survey(tmp_path / "t.csv", health := Health()).fingerprints
    assert [(row.x, row.y, row.floor, row.scan.addresses, row.scan.levels.tolist()) for row in rows] == [
        (1, 2, 3, (first,), [-50]),
        (4, 5, -1, (first, second), [-60, -70]),
    ]
    assert list(health.warnings.values()) == ["columns of t.csv that were not used: 'mag_z'"] * ("mag_z" in text)


@pytest.mark.parametrize("order", ["a1 b1 a2 b2 a3 b3", "a1 a2 a3 b1 b2 b3"])
def test_repeated_readings_at_one_place_are_several_scans(order):
    text = csv("x,y,bssid,rssi", [(0, 0, name, f"-5{scan}") for name, scan in order.split()])
    rows, _ = read_fingerprints(TextFile("t.csv", text), Health(), strict=True)
    assert [row.scan.levels.tolist() for row in rows] == [[-51, -51], [-52, -52], [-53, -53]]


def test_a_survey_in_millimetres_is_refused_unless_it_says_so():
    rows = "1000,2000,-50\n9000,2000,-60\n"
    with pytest.raises(InputError, match=r"across 8000 m.* x_cm"):
        read_fingerprints(TextFile("t.csv", "x,y,WAP1\n" + rows), Health(), True)
    assert read_fingerprints(TextFile("t.csv", "x_mm,y_mm,WAP1\n" + rows), Health(), True)[0][1].x == 9


def test_a_sensor_logger_export_in_json(tmp_path):
    sample = {"time": "1700000000500000000", "seconds_elapsed": "0.5", "z": "9.8", "y": "2", "x": "1"}
    samples = [{"sensor": name, **sample} for name in ("TotalAcceleration", "Barometer")]
    (tmp_path / "walk.json").write_text(json.dumps([*samples, {"sensor": "Metadata", "version": "3"}]))
    (path,) = recordings([tmp_path])
    assert read_trace(path, health := Health()).accelerometer.tolist() == [[1700000000.5, 1, 2, 9.8]]
    assert list(health.warnings.values()) == ["sensors that were not used: Barometer"]


@pytest.mark.parametrize("text", ["% log\nACCE;0.0;0.1;9.8\nWIFI;0.1;lab;aa:bb:cc:dd:ee:00;-50\n", '{"a": 1}'])
@pytest.mark.parametrize("reader", [read_trace, read_survey])
def test_an_unknown_form_is_called_unknown(tmp_path, text, reader):
    (tmp_path / "walk.txt").write_text(text)
    with pytest.raises(InputError, match=r"unknown form.* phyphox"):
        reader(tmp_path / "walk.txt", Health())


@pytest.mark.filterwarnings("error")
def test_a_plan_past_the_limit_is_refused_without_pillows_warning(tmp_path):
    Image.new("1", (10_000, 10_000)).save(tmp_path / "plan.png")
    with pytest.raises(InputError, match="limit of 50 million pixels"):
        read_plan(tmp_path / "plan.png", (0, 0, 1, 1))
