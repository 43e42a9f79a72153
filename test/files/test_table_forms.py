"""Tables of poses as roboticists' tools save them."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import ANGLE, LENGTH, SPEED, TIME
from tracking_nodes.files.folders import LogFolder
from tracking_nodes.files.tables import read_positions, read_table
from tracking_nodes.files.text import TextFile

POSES = {"time": TIME, "x": LENGTH, "y": LENGTH, "yaw": ANGLE}
TIMES = [
    {"time": "t"},
    {"Timestamp [ms]": "ms"},
    {"stamp_sec": "sec", "stamp_nanosec": "nsec"},
    {"secs": "sec", "nsecs": "nsec"},
    {"time_s": "t", "time_ns": "ns"},
    {"time_s": "sec", "time_ns": "ns"},
    {"__time": "late", "/odom/header/stamp": "t"},
    {"__time": "t", "/odom/header/stamp/sec": "zero", "/odom/header/stamp/nanosec": "zero"},
    {"Time": "late", "header.stamp.secs": "sec", "header.stamp.nsecs": "nsec"},
    {"%time": "late_ns", "field.header.seq": "sec", "field.header.stamp": "ns"},
]
PLACES = [
    {"x": "x", "y": "y"},
    {"tx": "x", "ty": "y", "tz": "other"},
    {"pos_x_mm": "x_mm", "Y (m)": "y"},
    {"p_RS_R_x [m]": "x", "p_RS_R_y [m]": "y", "v_RS_R_x [m s^-1]": "other"},
    {"/odom/pose/pose/position/x": "x", "/odom/pose/pose/position/y": "y", "/odom/twist/twist/linear/x": "other"},
    {"pose_pose_position_x": "x", "pose_pose_position_y": "y"},
]
HEADINGS = [
    {"theta": "yaw"},
    {"/odom/pose/pose/orientation/yaw_deg": "degrees"},
    {f"q{axis}": f"q{axis}" for axis in "wxyz"},
    {f"pose.pose.orientation.{axis}": f"q{axis}" for axis in "xyzw"},
]


def read(text, health=None):
    return read_table(TextFile("poses.csv", text), POSES, health=health)


def quantities(seed):
    random = np.random.default_rng(seed)
    t = random.choice([3, 1_700_000_000]) + np.arange(6) / 8
    x, y, other = random.uniform(-9, 9, (3, 6))
    yaw = random.uniform(-3, 3, 6)
    turns = Rotation.from_euler("ZYX", np.column_stack([yaw, random.normal(0, 0.2, (6, 2))])).as_quat()
    times = {"t": t, "ms": t * 1e3, "ns": t * 1e9, "sec": t // 1, "nsec": t % 1 * 1e9, "zero": 0 * t}
    times |= {"late": t + 0.01, "late_ns": t * 1e9 + 1e7}
    places = {"x": x, "y": y, "x_mm": 1000 * x, "other": other, "yaw": yaw, "degrees": np.degrees(yaw)}
    return times | places | dict(zip(("qx", "qy", "qz", "qw"), turns.T, strict=True))


def saved(columns, values, between_names=",", **options):
    text = io.StringIO()
    np.savetxt(text, np.column_stack([values[each] for each in columns.values()]), **options)
    return between_names.join(columns), text.getvalue()


def assert_poses(table, values):
    for name, quantity in zip(POSES, ("t", "x", "y", "yaw"), strict=True):
        assert table[name] == pytest.approx(values[quantity], abs=1e-6, rel=0)


@pytest.mark.parametrize(
    "columns",
    [
        *(each | PLACES[0] | HEADINGS[0] for each in TIMES),
        *(TIMES[0] | each | HEADINGS[0] for each in PLACES),
        *(TIMES[0] | PLACES[4] | each for each in HEADINGS),
    ],
    ids=",".join,
)
def test_each_form_gives_the_poses(columns):
    assert_poses(read("\n".join(saved(columns, quantities(0), delimiter=","))), quantities(0))


@settings(max_examples=150, derandomize=True)
@given(
    st.integers(0, 99),
    st.tuples(*map(st.sampled_from, (TIMES, PLACES, HEADINGS))).flatmap(
        lambda parts: st.permutations([*(parts[0] | parts[1] | parts[2]).items()])
    ),
    st.sampled_from(["", "", "# ", "#", "% ", "#\t", "A drive\n\n", "# saved on Monday\n# ", None]),
    st.sampled_from([",", ", ", ";", "\t", " "]),
    st.sampled_from([",", ";", "\t", " ", None]),
)
def test_any_saved_table_reads_back_equal_or_is_refused(seed, columns, before, between_names, delimiter):
    values = quantities(seed)
    header, rows = saved(dict(columns), values, between_names, delimiter=delimiter or between_names)
    try:
        table = read(rows if before is None else f"{before}{header}\n{rows}")
    except InputError:
        assert before is None or delimiter or between_names == " "
    else:
        assert_poses(table, values)


@pytest.mark.parametrize(
    "header", ["# time x y yaw", "# time, x, y, yaw", "#\ttime\tx\ty\tyaw", "% t [s] x [m] y [m] th"]
)
@pytest.mark.parametrize("delimiter", " ,\t")
def test_a_header_in_a_comment(header, delimiter):
    _, rows = saved({name: name for name in ("t", "x", "y", "yaw")}, quantities(1), delimiter=delimiter)
    assert_poses(read(f"{header}\n{rows}# the end\n", health := Health()), quantities(1))
    assert not health.warnings


def test_tum_needs_no_header_but_its_look_alikes_do():
    def rows(order, values):
        return saved({name: name for name in order.split()}, values)[1]

    assert_poses(read("# a drive\n" + rows("t x y other qx qy qz qw", quantities(2))), quantities(2))
    level = quantities(2) | {"qz": np.sin(np.arange(6)), "qw": np.cos(np.arange(6))}
    for order in ("t x y other qw zero zero qz", "t x y yaw", "t x y other yaw qx qy late"):
        text = "\n".join(" ".join(str(level[name][row]) for name in order.split()) for row in range(6))
        with pytest.raises(InputError, match="columns have no names"):
            read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1700000000,0,odom,base_link,0.0,0.0,0.0\n" * 3, "ros2 topic echo.* replay the bag"),
        ("header:\n  stamp:\n    sec: 1\n---\n", "ros2 topic echo"),
        ("<gpx>\n<trk>\n", "form is unknown"),
        ("time,/a/pose/position/x,/b/pose/position/x,y,yaw\n1,2,3,4,5\n", "both give 'x'"),
        ("time,twist.linear.x,twist.linear.y,yaw\n1,2,3,4\n", "no column is called 'x'"),
        ("time x y yaw angle\n1 2 3 4\n", "4 cells for 5 columns"),
        ("time,x,y,qx,qy,qz,qw\n1,2,3,0,0,0,0\n", "no finite number under 'qw'"),
    ],
)
def test_what_cannot_be_read_is_called_what_it_is(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_unused_columns_of_numbers_are_named():
    rows = "".join(f"{row},{row},0,0,0,0,{row > 2500:d},ok\n" for row in range(3000))
    read("seq,time,x,y,yaw,z,slip,note\n" + rows, health := Health())
    assert list(health.warnings.values()) == ["columns of poses.csv that were not used: 'slip'"]


def test_files_are_found_by_their_aliases_and_the_rest_are_named(tmp_path):
    for name in ("Ground-Truth.TXT", "odom.csv", "battery.csv", "README.md"):
        (tmp_path / name).write_text("time,x,y\n1,2,3\n")
    folder = LogFolder(tmp_path, Health())
    assert folder.true_positions({}).tolist() == [[1, 2, 3]]
    assert folder.read("odometry.csv", lambda file: read_table(file, POSES)) is None
    folder.warn_of_the_rest()
    unread, unused = folder.health.warnings.values()
    assert "odom.csv: no column is called 'yaw'" in unread and "not used: battery.csv;" in unused


@pytest.mark.parametrize(
    "text",
    [
        "anchors:\n- {id: A, x: 1, y: 2, z: 3}\n- {id: 7, x: 4, y: 5, z: 6}",
        "- {name: A, position: [1, 2, 3]}\n- {name: 7, position: [4, 5, 6]}",
        "uwb:\n- {network_id: A, position: {x: 1, y: 2, z: 3}}\n- {network_id: 7, position: {x: 4, y: 5, z: 6}}",
        "A: [1, 2, 3]\n7: [4, 5, 6]",
        "unit: mm\nbeacons: {A: {x: 1000, y: 2000, z: 3000}, 7: {x: 4000, y: 5000, z: 6000}}\ntags: {T: [0, 0, 1]}",
        "beacons: {A: {position_cm: [100, 200, 300]}, 7: {position_cm: [400, 500, 600]}}\norigin: [0, 0, 0]",
        "origin: [9, 9, 9]\nanchors: {A: [1, 2, 3], 7: [4, 5, 6]}\nanchor_offset: [0, 0, 1]",
        "uwb:\n  ros__parameters:\n    anchor_ids: [A, 7]\n    anchor_positions: [1, 2, 3, 4, 5, 6]",
        "ids: [A, 7]\nanchors_x: [1, 4]\nanchors_y: [2, 5]\nanchors_z: [3, 6]",
        "anchor_ids: [A, 7]\nanchors: {A: [1, 2, 3], 7: [4, 5, 6]}",
        "anchor_names: [A, 7]\nA: [1, 2, 3]\n7: [4, 5, 6]",
        "anchors:\n  first: {id: A, x: 1, y: 2, altitude: 3}\n  second: {id: 7, x: 4, y: 5, altitude: 6}",
    ],
)
def test_beacons_in_yaml(tmp_path, text):
    (tmp_path / "map.yaml").write_text(text)
    assert read_positions(tmp_path / "map.yaml", "beacon") == {"A": (1, 2, 3), "7": (4, 5, 6)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("anchors: [[1, 2, 3], [4, 5, 6]]", "no column is called 'beacon'"),
        ("range_sigma: 0.1", "no named points"),
        ("hall: {A: [1, 2]}\nlab: {A: [3, 4]}", "several lists"),
        ("anchors: {A: [1, 2, 3], B: [4, 5, 6], C: [7]}", "finite number"),
    ],
)
def test_yaml_that_is_no_map_is_refused(tmp_path, text, cause):
    (tmp_path / "map.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_positions(tmp_path / "map.yaml", "beacon")


def test_the_units_of_a_listener_are_checked(tmp_path):
    (path := tmp_path / "tags.csv").write_text("tag,x,y,z\nT,0,0,300\n")
    with pytest.raises(InputError, match="z_cm or z_mm"):
        read_positions(path, "tag")
    path.write_text("tag,x_cm,y_cm,z\nT,10,0,3\n")
    read_positions(path, "tag", health := Health())
    assert "call it z_cm or z_m" in "".join(health.warnings.values())


def test_one_bad_row_does_not_change_how_two_columns_of_time_are_joined():
    text = "sec,nanosec\n5,250000000\n5,500000000\n10.5,7000000000\n6,0\n"
    assert read_table(TextFile("", text), {"time": TIME})["time"].tolist() == [5.25, 5.5, 6]


def test_an_optional_column_that_two_topics_give_is_left_out():
    text = "__time,/cmd_vel/linear/x,/odom/twist/twist/linear/x\n1,2,3\n"
    table = read_table(TextFile("all.csv", text), {"time": TIME}, {"v": SPEED}, health=(health := Health()))
    assert list(table) == ["time"] and "'/cmd_vel/linear/x', '/odom" in "".join(health.warnings.values())
