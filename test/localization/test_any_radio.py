"""Ranges in other drivers' messages, and in tables with a column for each anchor."""

import math
import re
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support.bags import BEACONS, EPOCH, drive, empty_message, write_bag
from support.bench import Bench

from tracking_nodes.core.any_message import AnyMessage
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.message_fields import fill_header
from tracking_nodes.core.records import Distance, Motion
from tracking_nodes.files.message_types import fields_of, own_typestore, typestore
from tracking_nodes.files.names import resolve_name
from tracking_nodes.files.tables import write_positions
from tracking_nodes.localization.files.no_fix import why_no_fix
from tracking_nodes.localization.files.range_log import RangeLogSettings, read_range_log
from tracking_nodes.localization.nodes.range_adapter import RangeAdapter
from tracking_nodes.localization.settings import FilterSettings

ITEMS = {
    "Node": "uint8 id\nfloat32 dis",
    "Tag": "uint8 id\nlab/Node[] anchors",
    "Slots": "uint8 id\nfloat32[4] dis_arr",
    "Seen": "float64 range\nint32 id",
    "Angled": "uint8 id\nfloat32 dis\nfloat32 angle",
    "Sighted": "float64 range\nfloat64 yaw\nfloat64 pitch\nint32 id",
}
NODES = [{"id": 1, "dis": 2.5}, {"id": 2, "dis": 0}, {"id": 3, "dis": 4.0}]
SLOTS = np.array([0, 2.5, 0, 4], "f4")
LIST = "uint8 id\nlab/Node[] nodes"


@pytest.fixture
def read(tmp_path):
    """Reads a bag whose messages have that definition, and are given as mappings."""
    write_positions(tmp_path / "beacons.csv", "beacon", BEACONS)

    def read(definition, contents, storage="mcap", topics=("/radio",), spoil=lambda bag: None, **settings):
        store = get_typestore(Stores.ROS1_NOETIC if storage == "ros1" else Stores.ROS2_JAZZY)
        for name, text in (ITEMS | {"Radio": definition}).items():
            store.register(get_types_from_msg(text, f"lab/msg/{name}"))

        def make(ros_type, content):
            message = empty_message(ros_type, store)
            for name, value in content.items():
                inner = dict(store.fielddefs[ros_type][1])[name][1]
                nested = isinstance(value, list) and isinstance(value[0], dict)
                setattr(message, name, [make(inner[0][1], each) for each in value] if nested else value)
            if hasattr(message, "header"):
                fill_header(message.header, EPOCH - 0.25)
            return message

        entries = [(topics[at % len(topics)], EPOCH, make("lab/msg/Radio", each)) for at, each in enumerate(contents)]
        bag = write_bag(tmp_path / f"bag{len(list(tmp_path.iterdir()))}.bag", entries, storage, store=store)
        spoil(bag)
        return read_range_log(bag, RangeLogSettings(**settings))

    return read


def heard(log):
    return log.ranges[["beacon", "range"]].tolist()


@pytest.mark.parametrize(
    ("definition", "contents"),
    [
        (LIST, [{"nodes": NODES}]),
        ("uint8 id\nlab/Tag[] tags", [{"tags": [{"id": 9, "anchors": NODES}]}]),
        ("uint8 id\nfloat32[4] dis_arr", [{"dis_arr": SLOTS}]),
        ("uint8 id\nlab/Slots[] nodes", [{"nodes": [{"dis_arr": SLOTS}]}]),
        ("lab/Seen[] sensed_data", [{"sensed_data": [{"id": 1, "range": 2.5}, {"id": 3, "range": 4.0}]}]),
        (
            "uint8 address_hedge\nuint8 address_beacon\nfloat64 distance_m",
            [{"address_beacon": 1, "distance_m": 2.5}, {"address_beacon": 3, "distance_m": 4}],
        ),
        ("int16 anchorId\nint16 tagId\nint32 range", [{"anchorId": 1, "range": 2500}, {"anchorId": 3, "range": 4000}]),
        (
            "string id\nfloat64 distance_from_tag",
            [{"id": "0x0001", "distance_from_tag": 2.5}, {"id": "3", "distance_from_tag": 4}],
        ),
    ],
)
def test_known_drivers_are_recognised_by_their_fields(read, definition, contents):
    log = read(definition, contents)
    assert heard(log) == [("1", 2.5), ("3", 4)] and set(log.ranges["time"]) == {EPOCH} and not log.health.warnings


def cut_off(bag):
    file = next(bag.glob("*.mcap")) if bag.is_dir() else bag
    file.write_bytes(file.read_bytes()[:-30])


@pytest.mark.parametrize(("storage", "cut"), [("sqlite3", 0), ("ros1", 0), ("ros1", 1), ("mcap", 1)])
def test_each_storage_brings_its_definitions(read, storage, cut):
    log = read(f"std_msgs/Header header\n{LIST}", [{"nodes": NODES}], storage, spoil=cut_off if cut else id)
    assert log.ranges[["time", "beacon"]].tolist() == [(EPOCH - 0.25, "1"), (EPOCH - 0.25, "3")]


def test_a_bag_without_definitions_takes_them_from_msg_files(read, tmp_path):
    def forget(bag):
        with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
            database.execute("DELETE FROM message_definitions")

    with pytest.raises(InputError, match="does not define lab/msg/Radio; copy"):
        read(LIST, [{"nodes": NODES}], "sqlite3", spoil=forget)
    (tmp_path / "Radio.msg").write_text("uint8 id  # the tag\nNode[] nodes")
    (tmp_path / "Node.msg").write_text(ITEMS["Node"])
    assert heard(read(LIST, [{"nodes": NODES}], "sqlite3", spoil=forget)) == [("1", 2.5), ("3", 4)]


def test_a_definition_in_idl():
    text = f"{'=' * 80}\nIDL: lab/msg/Radio\nmodule lab {{ module msg {{ struct Radio {{ float dis; }}; }}; }};\n"
    store = own_typestore("lab/msg/Radio", text, False, [])
    assert store.deserialize_cdr(b"\0\1\0\0" + np.float32(2.5).tobytes(), "lab/msg/Radio").dis == 2.5


def test_a_topic_for_each_anchor(read):
    pozyx = "uint32 timestamp\nuint32 distance\nint16 RSS"
    log = read(pozyx, [{"distance": 2500}, {"distance": 4000}], topics=("/range_1", "/range_3"))
    assert heard(log) == [("1", 2.5), ("3", 4)]
    slots = [{"id": name, "distanceFromTag": 2.0} for name in "1331"]
    log = read("string id\nfloat64 distanceFromTag", slots[::2] + slots[1::2], topics=("/dwm/anchor0", "/dwm/anchor1"))
    assert set(log.ranges["beacon"]) == {"1", "3"}


@pytest.mark.parametrize(
    ("definition", "contents"),
    [
        ("string[] anchor_ids\nuint16[] dist_cm", [{"anchor_ids": ["1", "3"], "dist_cm": np.array([250, 400], "u2")}]),
        (
            "int16 anchor_id\nint16 tag_id\nfloat32 range",
            [{"anchor_id": 1, "range": 2.5}, {"anchor_id": 3, "range": 4}],
        ),
        ("lab/Node[] nodes", [{"nodes": NODES}]),
        ("float32[] data", [{"data": SLOTS}]),
    ],
)
def test_the_setting_that_a_refusal_proposes_works(read, definition, contents):
    with pytest.raises(InputError, match=r"holds /radio \(Radio\)") as refusal:
        read(definition, contents)
    fields = str(refusal.value).rpartition("range_fields:=")[2]
    assert heard(read(definition, contents, range_fields=fields)) == [("1", 2.5), ("3", 4)]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [("nodes.dis", "write range_fields"), ("range=a,becon=b", "'beacon'"), ("range=nodes.dist", "fields id, nodes.id")],
)
def test_a_faulty_setting_is_refused(read, fields, cause):
    with pytest.raises(InputError, match=cause):
        read(LIST, [{"nodes": NODES}], range_fields=fields)


def test_two_radios_are_never_taken_for_one(read, tmp_path):
    contents = [{"id": 7, "nodes": NODES[:1]}, {"id": 8, "nodes": NODES[2:] + NODES[:1]}]
    with pytest.raises(InputError, match="choose robot:= from 7, 8"):
        read(LIST, contents)
    assert heard(read(LIST, contents, robot="7")) == [("1", 2.5)]
    with pytest.raises(InputError, match="choose robot:= from a, b"):
        read(LIST, [{"nodes": NODES}] * 2, topics=("/a/radio", "/b/radio"))
    write_positions(tmp_path / "tags.csv", "tag", {"7": (0, 0, 0), "8": (0.2, 0, 0)})
    assert read(LIST, contents).ranges["tag"].tolist() == ["7", "8", "8"]


def test_an_array_from_zero_is_not_laid_on_a_map_from_one(read, tmp_path):
    (folder := tmp_path / "table").mkdir()
    with pytest.raises(InputError, match="count their anchors from 1"):
        read_range_log(folder_with(folder, "time,d1,d2,d3\n0,1,2,3", {f"A{at}": (at, 0, 0) for at in range(3)}))
    with pytest.raises(InputError, match="count their anchors from 0"):
        read("float32[4] dis_arr", [{"dis_arr": SLOTS + 1}])


@pytest.mark.parametrize(
    ("name", "known", "expected"),
    [
        ("26968", "0x6958 0x6e52", "0x6958"),
        ("26968", "6958 6E52", "6958"),
        ("0x6E52", "DW6958 DW6E52", "DW6E52"),
        ("-25924", "9ABC", "9ABC"),
        ("4096", "1000", "4096"),
        ("16", "10", "16"),
        ("161", "A1", "161"),
    ],
)
def test_an_address_matches_in_either_base(name, known, expected):
    assert resolve_name(name, known.split()) == expected


@pytest.mark.parametrize(
    ("topic", "frame", "cone"), [("/sonar_3", "", 0), ("/range", "us_3", 0), ("/front/3", "", 0.3)]
)
def test_a_sonar_is_no_beacon(tmp_path, topic, frame, cone):
    write_positions(tmp_path / "beacons.csv", "beacon", BEACONS)
    echo = empty_message("sensor_msgs/msg/Range", typestore())
    fill_header(echo.header, EPOCH, frame)
    echo.range, echo.field_of_view, echo.max_range = 1.0, cone, 5.0
    radio = [(f"/uwb/anchor_{name}", EPOCH, Distance(EPOCH, 2.0)) for name in "12"]
    log = read_range_log(write_bag(tmp_path / "both", [(topic, EPOCH, echo), *radio]))
    assert heard(log) == [("1", 2), ("2", 2)] and topic in log.health.warnings["unused topics"]
    with pytest.raises(InputError, match="only from sonars"):
        read_range_log(write_bag(tmp_path / "alone", [(topic, EPOCH, echo), *list(drive(1))[:1]]))


def folder_with(path, ranges, beacons):
    (path / "ranges.csv").write_text(ranges)
    write_positions(path / "beacons.csv", "beacon", beacons)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "time,A1,A2,A3\n1,2.5,,\n2,0,nan,4\n",
        "time,1,3\n1,2.5,\n2,,4\n",
        "t,range_A1_mm,range_a3 (cm)\n1,2500,0\n2,0,400\n",
        "time,d1,d3\n1,2.5,\n2,,4\n",
        "time,id1,range1,id2,range2\n1,A1,2.5,,\n2,A2,0,A3,4\n",
        "__time,/uwb/anchor_1/range,/uwb/anchor_3/range\n1,2.5,\n2,,4\n",
        "%time,field.dis_arr0,field.dis_arr1,field.dis_arr3\n1000000000,0,2.5,0\n2000000000,0,0,4\n",
        "%time,field.id,field.nodes0.id,field.nodes0.dis\n1000000000,0,1,2.5\n2000000000,0,3,4\n",
        "%time,field.header.frame_id,field.range\n1000000000,A1,2.5\n2000000000,A3,4\n",
        "# time anchor dist\n1.0e+00 1.000000e+00 2.5e+00\n2.0e+00 3.000000e+00 4.0e+00\n",
    ],
)
def test_tables_of_ranges(tmp_path, text):
    log = read_range_log(folder_with(tmp_path, text, {f"A{name}": place for name, place in BEACONS.items()}))
    assert log.ranges[["time", "beacon", "range"]].tolist() == [(1, "A1", 2.5), (2, "A3", 4)]
    assert not log.health.warnings


@pytest.mark.parametrize("beacons", [{"A1": (0, 0, 0)}, None])
def test_signal_strength_is_no_range(tmp_path, beacons):
    (tmp_path / "ranges.csv").write_text("time,A1,A1_rssi,x\n1,2.5,80,3\n")
    if beacons:
        write_positions(tmp_path / "beacons.csv", "beacon", beacons)
    log = read_range_log(tmp_path, need_beacons=False)
    assert heard(log) == [("A1", 2.5)] and "'A1_rssi', 'x'" in "".join(log.health.warnings.values())


@pytest.mark.parametrize(
    ("rows", "beacons", "cause"),
    [
        ("0,1,-1", BEACONS, "none of its 1 ranges"),
        ("0,1,3 0,2,3 0,9,3", BEACONS, r"of the 3 heard \(1, 2, 9\) the map has 2"),
        ("0,1,3 0,2,3 0,3,3", BEACONS | {"3": (9, 0, 2)}, "within 0.00 m of one line"),
        ("0,1,3 3.5,2,3 7,3,3", BEACONS, "at most 1 are heard"),
        ("0,1,3.39 0,2,3.39 0,3,3.39 0,4,3.39", BEACONS, "miss the best position by 1.41 m"),
    ],
)
def test_no_fix_names_the_condition_that_failed(tmp_path, rows, beacons, cause):
    log = read_range_log(folder_with(tmp_path, "\n".join(["time,beacon,range", *rows.split()]), beacons))
    assert re.search(cause, why_no_fix(log, FilterSettings()))


@pytest.mark.parametrize(
    ("definition", "content", "given"),
    [
        ("uint8 id\nlab/Angled[] nodes", {"nodes": [{"id": 3, "dis": 4, "angle": 30}]}, ""),
        (
            "geometry_msgs/Pose sensor_pose_on_robot\nlab/Sighted[] sensed_data",
            {"sensed_data": [{"id": 3, "range": 4, "yaw": math.pi / 6}, {"id": -1, "range": 1}]},
            "",
        ),
        (
            "uint8 to\nfloat32 d\nfloat32 a",
            {"to": 3, "d": 4, "a": -30},
            "range=d,beacon=to,bearing=a,bearing_unit=-deg",
        ),
    ],
)
def test_a_range_with_an_angle_is_a_sighting(read, definition, content, given):
    ((_, topic, record),) = read(definition, [content], range_fields=given).events()
    ((target, distance, bearing),) = ((each.target, each.range, each.bearing) for each in record.sightings)
    assert (topic, target, distance, bearing) == ("sightings", "3", 4, pytest.approx(math.pi / 6))


def test_a_field_for_each_beacon_is_proposed_and_can_be_named(read):
    definition, contents = "float32 dist_a\nfloat32 dist_b\nfloat32 dist_c", [{"dist_a": 2.5, "dist_c": 4}]
    with pytest.raises(InputError) as refusal:
        read(definition, contents)
    proposed = re.search(r"range_fields:=(\S+)", str(refusal.value))[1]
    assert heard(read(definition, contents, range_fields=proposed)) == [("1", 2.5), ("3", 4)]
    assert heard(read(definition, contents, names="ranges.4=dist_a,ranges.2=dist_c")) == [("4", 2.5), ("2", 4)]


def adapter(tmp_path):
    write_positions(tmp_path / "beacons.csv", "beacon", BEACONS)
    bench = Bench(RangeAdapter, beacons=str(tmp_path / "beacons.csv"), range_topics="/uwb_1")
    return bench, lambda fields, content: bench.send("/uwb_1", AnyMessage(EPOCH, "", fields, content))


def test_the_adapter_passes_sightings_on(tmp_path):
    bench, send = adapter(tmp_path)
    fields = {"id": "uint8", "nodes.id": "uint8", "nodes.dis": "float", "nodes.angle": "float"}
    send(fields, SimpleNamespace(id=0, nodes=[SimpleNamespace(id=3, dis=4.0, angle=90.0)]))
    (sighting,) = bench.sent["sightings"][0].sightings
    assert (sighting.target, sighting.bearing, bench.sent["ranges"]) == ("3", pytest.approx(math.pi / 2), [])


def test_a_range_beyond_its_own_limits_is_skipped_and_counted_live_and_in_a_bag(tmp_path):
    (bench, send), entries = adapter(tmp_path), []
    for step, (value, most) in enumerate([(5, 20), (31, 20), (0.05, 20), (25, 0)]):
        message = empty_message("sensor_msgs/msg/Range", typestore())
        message.range, message.min_range, message.max_range = value, 0.1 * bool(most), most
        message.header.frame_id = "1"
        send(fields_of("sensor_msgs/msg/Range", typestore()), message)
        entries.append(("/uwb_1", EPOCH + step, message))
    log = read_range_log(write_bag(tmp_path / "bag", entries))
    assert [each.ranges[0].range for each in bench.sent["ranges"]] == log.ranges["range"].tolist() == [5, 25]
    for health in (bench.component.health, log.health):
        assert health.counts["ranges outside their message's min_range and max_range"] == 2


def test_an_acceleration_that_is_marked_as_not_measured_is_left_out():
    message = empty_message("sensor_msgs/msg/Imu", typestore())
    message.linear_acceleration.x, message.angular_velocity.z, message.linear_acceleration_covariance[0] = 9.8, 0.5, -1
    sample = codec_for_record(Motion).decode(message, 0)
    assert (sample.acceleration, sample.turn_rate) == ((0, 0, 0), (0, 0, 0.5))
