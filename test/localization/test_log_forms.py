"""One drive in the forms that labs keep it in. Each reads as the clean one does, at once or by the proposed setting."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bags import EPOCH, write_bag

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import between
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Odometry, Range, Ranges, Transform, Transforms
from tracking_nodes.files.cells import iso_seconds, time_of_day
from tracking_nodes.files.naming import Names
from tracking_nodes.files.nested_records import in_any_form
from tracking_nodes.files.tables import read_positions, write_positions
from tracking_nodes.files.text import TextFile
from tracking_nodes.localization.files.range_log import RangeLogSettings, read_range_log
from tracking_nodes.localization.files.range_table import read_ranges
from tracking_nodes.phone.files.recordings import read_survey

BEACONS = {"00A1": (0.0, 0.0, 2.0), "00A2": (8.0, 0.0, 2.3), "00A3": (8.0, 6.0, 2.0)}
NAMES = list(BEACONS)
TIMES = np.arange(40) / 10
POSES = [(2 + time / 2, 3.0, 0.0) for time in TIMES.tolist()]
RANGES = [[round(math.dist((x, y, 0), each), 2) for each in BEACONS.values()] for x, y, _ in POSES]
TRUTH = "".join(f"{time},{x},{y}\n" for time, (x, y, _) in zip(TIMES, POSES, strict=True))


def rounds(head, line):
    return head + "".join(line(time, each) + "\n" for time, each in zip(TIMES.tolist(), RANGES, strict=True))


def rows(head, line):
    return rounds(head, lambda time, each: "\n".join(line(time, *pair) for pair in zip(NAMES, each, strict=True)))


def clock(time, start=86398):
    return f"{int(start + time) // 3600 % 24}:{int(start + time) // 60 % 60:02}:{(start + time) % 60:06.3f}"


def les(ranges):
    places = (",".join(f"{axis:.2f}" for axis in each) for each in BEACONS.values())
    return " ".join(f"{name}[{at}]={each:.2f}" for name, at, each in zip(NAMES, places, ranges, strict=True))


def lec(ranges):
    parts = re.sub(r"\]=|\[", ",", les(ranges)).split()
    return "DIST,3," + ",".join(f"AN{index},{part}" for index, part in enumerate(parts))


def write(folder, files):
    write_positions(folder / "beacons.csv", "beacon", BEACONS)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def read(path, **values):
    return read_range_log(path, RangeLogSettings(**values))


def read_as_proposed(path):
    with pytest.raises(InputError) as refusal:
        read(path)
    return read(path, names=re.search(r"check and give names:=([\w.,=#/-]+)$", str(refusal.value))[1])


def assert_clean(log):
    assert log.ranges["beacon"].tolist() == NAMES * len(TIMES)
    assert log.ranges["range"] == pytest.approx(np.ravel(RANGES))
    assert log.ranges["time"] - log.ranges["time"][0] == pytest.approx(np.repeat(TIMES, 3), abs=1e-5)


READ_AT_ONCE = {
    "past midnight": ("ranges.csv", rows("time,beacon,range\n", lambda t, b, r: f"{clock(t)},{b},{r}")),
    "day first": ("ranges.csv", rows("time;beacon;range\n", lambda t, b, r: f"03.04.2024 {clock(t, 9)};{b};{r}")),
    "tuples": (
        "ranges.csv",
        rounds("time,anchor_id,distance\n", lambda t, r: f'{t},"(00A1, 00A2, 00A3)","{tuple(r)}"'),
    ),
    "unquoted lists": ("ranges.csv", rounds("A drive,,\ntime,ids,ranges\ns,-,m\n", lambda t, r: f"{t},{NAMES},{r}")),
    "numpy": (
        "ranges.csv",
        rounds("t,anchors,distances_mm\n", lambda t, r: f"{t},[{' '.join(NAMES)}],{np.array(r) * 1000}"),
    ),
    "bare lists": (
        "ranges.csv",
        rounds("time,id,range\n", lambda t, r: f"{t},{';'.join(NAMES)},{';'.join(map(str, r))}"),
    ),
    "pairs": ("ranges.csv", rounds("time,ranges\n", lambda t, r: f'{t},"{list(zip(NAMES, r, strict=True))}"')),
    "mapping": ("ranges.csv", rounds("time,ranges\n", lambda t, r: f'{t},"{dict(zip(NAMES, r, strict=True))}"')),
    "json lines": ("uwb.jsonl", rows("", lambda t, b, r: json.dumps({"t": t, "anchor": b, "dist": r})) + '{"t": 4'),
    "nested json": (
        "ranges.jsonl",
        rounds(
            "",
            lambda t, r: json.dumps(
                {"stamp": t, "id": 9, "nodes": [{"id": b, "dis": each} for b, each in zip(NAMES, r, strict=True)]}
            ),
        ),
    ),
    "json columns": (
        "ranges.json",
        json.dumps({"time": TIMES.tolist(), **dict(zip(NAMES, zip(*RANGES, strict=True), strict=True))}),
    ),
    "les": ("uwb.txt", rounds("dwm> les\n", lambda t, r: f"{t} {les(r)} le_us=2563 est[1.00,2.00,0.00,90]")),
    "lec with a terminal's stamps": ("uwb.log", rounds("", lambda t, r: f"[2024-03-01 {clock(t, 50)}] {lec(r)}")),
    "lec in milliseconds": ("uwb.txt", rounds("", lambda t, r: f"{round(t * 1000)},{lec(r)}")),
    "les without times": ("uwb.txt", rounds("", lambda t, r: les(r))),
}


@pytest.mark.parametrize("form", READ_AT_ONCE)
def test_forms_that_are_read_at_once(tmp_path, form):
    assert_clean(read(write(tmp_path, dict([READ_AT_ONCE[form]]))))


NAMED = {
    "qualified columns": {
        "ranges.csv": rows(
            "time,MAC address,filtered distance (cm),raw distance (cm)\n", lambda t, b, r: f"{t},{b},1,{r * 100}"
        ),
        "truth.csv": "est_x,time,truePosX,truePosY\n" + re.sub(r"(?m)^(?=.)", "9,", TRUTH),
    },
    "qualified files": {
        "run 3 (uwb).csv": rows("time,beacon,range\n", lambda t, b, r: f"{t},{b},{r}"),
        "uwb_ground_truth.csv": "time,x,y\n" + TRUTH,
    },
    "no name at all": {"data.csv": rows("host_millis,remote,dist_m\n", lambda t, b, r: f"{t * 1e3 + 1.7e12},{b},{r}")},
    "no header": {"ranges.csv": rows("", lambda t, b, r: f"{t},{b},{r}")},
    "two of a name": {"ranges.csv": rows("time,beacon,range,Range\n", lambda t, b, r: f"{t},{b},{r},0")},
    "a list without ids": {"ranges.csv": rounds("time,distances\n", lambda t, r: f'{t},"{r}"')},
    "columns by place": {
        "ranges.csv": rounds("time,dist_door,dist_desk,dist_sink\n", lambda t, r: ",".join(map(str, [t, *r])))
    },
    "a terminal's file": {"minicom.cap": rounds("", lambda t, r: f"{clock(t)} -> {les(r)}")},
}


@pytest.mark.parametrize("form", NAMED)
def test_one_refusal_proposes_all_that_the_log_needs(tmp_path, form):
    log = read_as_proposed(write(tmp_path, NAMED[form]))
    assert_clean(log)
    assert len(log.truth) == len(TIMES) * (len(NAMED[form]) > 1)
    assert (log.truth["x"] < 9).all()


def test_a_named_column_beats_the_usual_one_and_mistakes_in_names_are_refused(tmp_path):
    write(tmp_path, {"ranges.csv": rows("time,beacon,range,raw\n", lambda t, b, r: f"{t},{b},1,{r * 1000}")})
    assert_clean(read(tmp_path, names="ranges.range_mm=raw"))
    for names, cause in [
        ("ranges.range=row", "no column is called 'row'"),
        ("truth=mocap.csv", "unknown file"),
        ("trut=ranges.txt", "did you mean 'truth'"),
        ("ranges.range", "TABLE.COLUMN=HEADER"),
        ("ranges.range=COLUMN", "replace COLUMN"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(tmp_path, names="ranges.range_mm=raw," * names.startswith("tru") + names)


def test_a_capture_gives_the_map_and_a_crickets_its_clock(tmp_path):
    (tmp_path / "uwb.txt").write_text(READ_AT_ONCE["lec in milliseconds"][1])
    assert read(tmp_path).beacons == BEACONS
    line = "VR=2.0,ID=01:00:00:00:00:00:00:0{0},SP=00A{0},DR={1},TS={2}".format
    text = rows("", lambda t, b, r: line(b[-1], round(r / 343.2e-6), round(t * 1000)))
    log = read(write(tmp_path, {"uwb.txt": text}))
    assert log.ranges["range"] == pytest.approx(np.ravel(RANGES), abs=0.002)
    assert log.ranges["time"] == pytest.approx(np.repeat(TIMES, 3))


@pytest.mark.parametrize("has_both", ["ranges.csv", "truth.csv"])
def test_of_two_columns_of_time_the_shared_one_is_taken(tmp_path, has_both):
    def extra(name, text):
        return text * (name == has_both)

    ranges = rows(
        extra("ranges.csv", "time_s,") + "timestamp_ns,beacon,range\n",
        lambda t, b, r: extra("ranges.csv", f"{t},") + f"{round((t + 2) * 1e9)},{b},{r}",
    )
    truth = rounds(
        extra("truth.csv", "time_s,") + "timestamp_ns,x,y\n",
        lambda t, r: extra("truth.csv", f"{t},") + f"{round((t + 2) * 1e9)},1,1",
    )
    log = read(write(tmp_path, {"ranges.csv": ranges, "truth.csv": truth}))
    assert (log.ranges["time"][0], log.truth["time"][0]) == (2, 2)


def test_stamps_in_bursts_are_no_speed_but_centimetres_are(tmp_path):
    times = np.arange(400) // 4 / 25 + np.arange(400) % 4 * 1e-5
    for scale in (1, 100):
        truth = "time,x,y\n" + "".join(f"{time},{scale * row / 100},0\n" for row, time in enumerate(times))
        log = read(write(tmp_path, dict([READ_AT_ONCE["tuples"], ("truth.csv", truth)])))
        assert ("moves at" in str(log.health.warnings)) == (scale == 100)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", '[{"name": "A", "location": "1, 2, 3"}, {"name": "B", "location": "(4 5 6)"}]'),
        ("a.json", '{"room": {"width": 6}, "radio": {"channel": 5}, "A": {"pos": [1, 2, 3]}, "B": "4;5;6"}'),
        (
            "a.yaml",
            "version: 2\nlimits: [1, 2, 3, 4]\n"
            "A: {anchorPosition_mm: [1000, 2000, 3000]}\nB: {anchorPosition_mm: [4000, 5000, 6000]}",
        ),
        ("a.yaml", "room: {x: 8, y: 6}\nA: {x: 1, y: 2, z: 3}\nB: {x: 4, y: 5, z: 6}"),
        ("a.yaml", "lab: {origin: [0, 0, 0]}\ndevices: [{label: A, xyz: 1 2 3}, {label: B, xyz: 4 5 6}]"),
        ("a.csv", 'name,position\nA,"1, 2, 3"\nB,[4 5 6]\n'),
        ("a.jsonl", '{"id": "A", "position": [1, 2, 3]}\n{"id": "B", "position": [4, 5, 6]}\n'),
    ],
)
def test_forms_of_a_map(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert read_positions(tmp_path / name, "beacon") == {"A": (1, 2, 3), "B": (4, 5, 6)}


@pytest.mark.parametrize(
    "scan",
    [
        lambda levels: {"aps": [{"bssid": name, "rssi": level} for name, level in levels.items()]},
        lambda levels: {"rssi": levels},
        lambda levels: {"bssids": list(levels), "rssis": list(levels.values())},
    ],
)
def test_fingerprints_as_json_lines(tmp_path, scan):
    levels = [{f"02:00:00:00:00:0{index}": -40 - index - x for index in range(3)} for x in range(6)]
    lines = (json.dumps({"time": x, "position": [x, 1], **scan(each)}) for x, each in enumerate(levels))
    (tmp_path / "survey.jsonl").write_text("\n".join(lines))
    found = read_survey(tmp_path / "survey.jsonl", Health()).fingerprints
    assert [(each.x, dict(zip(each.scan.addresses, each.scan.levels, strict=True))) for each in found] == list(
        enumerate(levels)
    )


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("14:03:00.5", 50580.5),
        ("2:03:00,25 PM", 50580.25),
        ("12:00:01 am", 1),
        ("03:00.5", 180.5),
        ("1:02:03:250", 3723.25),
    ],
)
def test_times_of_day(cell, seconds):
    assert time_of_day(cell) == seconds
    assert iso_seconds("1970/01/02 01:00:00.5-01:30") == 86400 + 9000.5


@given(
    st.lists(st.sampled_from([*'{}[]()",;: \n12.-=#', '"time"', '"id"', '"range"', "00A1"]), max_size=40).map("".join),
    st.sampled_from(["", "time,id,range\n1,", '{"time": 1, "id": ']),
)
def test_any_text_is_read_or_refused(text, start):
    try:
        table = in_any_form(TextFile("a", start + text), lambda file: read_ranges(file, NAMES, Health()), Health())
        assert len(table["time"]) == len(table["range"])
        Names.parse(text)
    except InputError:
        pass


def entries(*extra):
    heard = (Ranges(EPOCH + t, tuple(map(Range, NAMES, each))) for t, each in zip(TIMES.tolist(), RANGES, strict=True))
    return sorted([*(("/ranges", each.time, each) for each in heard), *extra], key=lambda each: each[1])


def on_tf(parent, child, origin=(0, 0, 0)):
    links = (Transform(EPOCH + t, parent, child, between(origin, at)) for t, at in zip(TIMES, POSES, strict=True))
    return [("/tf", each.time, Transforms(each.time, (each,))) for each in links]


def test_odometry_and_truth_are_found_on_tf_or_named_there(tmp_path):
    origin = (1.0, 1.0, 0.5)
    mount = ("/tf_static", EPOCH, Transforms(EPOCH, (Transform(0, "world", "cameras", origin),)))
    extra = [*on_tf("odom", "base_link", POSES[0]), *on_tf("cameras", "vicon/rover", origin), mount]
    bag = write_bag(write(tmp_path, {}) / "bag", entries(*extra))
    log = read(bag)
    assert (log.topics["odometry"], log.topics["truth"]) == (["/tf:odom:base_link"], ["/tf:cameras:vicon/rover"])
    assert log.odometry["x"] == pytest.approx(TIMES / 2)
    assert log.odometry["v"][1:] == pytest.approx(0.5, abs=1e-4)
    for values in ({"truth_topic": "/tf:world:vicon/rover"}, {"names": "truth=tf:world:vicon/rover,odometry=/tf"}):
        assert read(bag, **values).truth[["x", "y", "yaw"]].tolist() == [pytest.approx(each) for each in POSES]
    with pytest.raises(InputError, match=r"does not join .* one of: /tf:cameras:vicon/rover, /tf:odom:base_link"):
        read(bag, truth_topic="/tf:world:base_link")


def test_a_frame_that_may_be_the_truth_is_proposed_but_not_taken(tmp_path):
    log = read(write_bag(write(tmp_path, {}) / "bag", entries(*on_tf("world", "rover"))))
    assert not len(log.truth)
    assert "truth_topic:= from /tf:world:rover" in log.health.warnings["truth"]


@pytest.mark.parametrize(("storage", "names"), [("mcap", "ba"), ("sqlite3", "ab"), ("ros1", ("late.bag", "early.bag"))])
def test_a_folder_of_bags_is_read_in_order_of_time(tmp_path, storage, names):
    whole = entries(*(("/odom", EPOCH + t, Odometry(EPOCH + t, t, 0, 0)) for t in TIMES.tolist()))
    for name, part in zip(names, (whole[:40], whole[40:]), strict=True):
        write_bag(tmp_path / name, part, storage)
    log = read(write(tmp_path, {}))
    assert_clean(log)
    assert not log.health.warnings
    later = [(topic, at + 60, replace(record, time=at + 60)) for topic, at, record in whole]
    write_bag(tmp_path / f"other-{names[0]}", later, storage)
    assert "56 s after the bag before it" in str(read(tmp_path).health.warnings)
