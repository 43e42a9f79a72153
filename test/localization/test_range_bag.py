from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares
from support.bags import BEACONS, EPOCH, drive, empty_message, write_bag

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.message_fields import fill_header
from tracking_nodes.core.records import Distance, PoseEstimate, Text
from tracking_nodes.files.message_types import typestore
from tracking_nodes.files.setups import Setup
from tracking_nodes.files.tables import write_positions
from tracking_nodes.localization.files.range_log import RangeLogSettings, read_range_log
from tracking_nodes.localization.files.range_topics import name_sources

ENTRIES = list(drive(4))


@pytest.fixture
def read(tmp_path):
    """Reads a bag of the entries, which has a beacon map beside it."""
    write_positions(tmp_path / "beacons.csv", "beacon", BEACONS)

    def read(entries, **settings):
        bag = write_bag(tmp_path / f"bag{len(list(tmp_path.iterdir()))}", entries)
        return read_range_log(bag, RangeLogSettings(**settings))

    return read


def restamped(entries, topic, stamp):
    return [(name, at, replace(each, time=stamp(each.time)) if name == topic else each) for name, at, each in entries]


def test_messages_keep_their_order_of_arrival_and_their_stamps(read):
    entries = restamped(ENTRIES, "/ranges", lambda time: time - 0.25)
    entries.insert(9, ("/initialpose", entries[8][1], PoseEstimate(EPOCH, 1, 2, 0, np.diag([1.0, 2, 3]))))
    log = read(entries)
    sent = [(at, each) for topic, at, each in entries if topic != "/truth"]
    assert [(at, type(each), each.time) for at, _, each in log.events()] == [
        (at, type(each), each.time) for at, each in sent
    ]
    assert np.diag(log.initial_poses["covariance"][0]).tolist() == [1, 2, 3]
    assert log.truth["x"] == pytest.approx(log.odometry["x"] + 3) and not log.health.warnings


@pytest.mark.parametrize("topic", ["/ranges", "/odom", "/truth"])
@pytest.mark.parametrize(("stamp", "warning"), [(lambda time: 0, "zero stamps"), (lambda time: time - 5000, "clock")])
def test_zero_and_foreign_stamps_come_onto_one_clock(read, topic, stamp, warning):
    log = read(restamped(ENTRIES, topic, stamp))
    assert log.ranges["time"] - log.odometry["time"] == pytest.approx(1 / 16, abs=1e-6)
    assert log.truth["time"] - log.odometry["time"] == pytest.approx(0, abs=1e-6)
    assert warning in " ".join(log.health.warnings.values())


def test_a_fast_simulation_recorded_on_wall_time_keeps_its_stamps(read):
    log = read([(topic, EPOCH + at / 8, record) for topic, at, record in drive(20, start=0)])
    assert log.ranges["time"].tolist() == (np.arange(160) / 8 + 1 / 16).tolist() and not log.health.warnings


def test_one_of_several_robots_is_chosen(read):
    entries = [*drive(1, namespace="/a"), *drive(2, namespace="/b")]
    with pytest.raises(InputError, match="choose robot:= from a, b"):
        read(entries)
    with pytest.raises(InputError, match="did you mean 'b'"):
        read(entries, robot="bb")
    expected = {"odometry": ["/b/odom"], "ranges": ["/b/ranges"], "truth": ["/b/truth"]}
    assert read(entries, robot="/b").topics == read(entries, ranges_topic="b/ranges").topics == expected
    without = read([entry for entry in entries if entry[0] != "/b/odom"], robot="b")
    assert not len(without.odometry) and "using no odometry" in without.health.warnings["odometry"]


def test_a_recorded_filter_brings_its_map_and_settings(read):
    setup = Setup({"range_sigma": 0.2}, BEACONS | {"5": (1.0, 1.0, 2.0)}, {"top": (0.1, 0.0, 0.3)})
    log = read(
        [("/b/filter_setup", EPOCH, Text(0, setup.to_text())), *drive(1, namespace="/a"), *drive(1, namespace="/b")]
    )
    assert Setup(log.settings, log.beacons, log.tags) == setup
    assert "replaying b; choose robot:= from a, b" in log.health.warnings["robot"]


def test_odometry_under_other_names(read):
    entries = [({"/odom": "/wheels", "/truth": "/visual"}.get(topic, topic), *rest) for topic, *rest in ENTRIES]
    with pytest.raises(InputError, match="odometry_topic:= from /visual, /wheels"):
        read(entries)
    assert read(entries, truth_topic="visual").topics["odometry"] == ["/wheels"]
    assert not len(read(entries, odometry_topic="none").odometry)


def test_one_topic_per_beacon_gives_the_same_ranges_and_a_sonar_is_left_out(read):
    entries = [entry for entry in ENTRIES if entry[0] != "/ranges"] + [("/sonar/front", EPOCH, Distance(EPOCH, 1))]
    for _, at, record in (entry for entry in ENTRIES if entry[0] == "/ranges"):
        entries.append((f"/uwb/anchor_{record.ranges[0].beacon}/range", at, Distance(at, record.ranges[0].range)))
    log, clean = read(entries), read(ENTRIES)
    assert log.ranges[["time", "beacon", "tag"]].tolist() == clean.ranges[["time", "beacon", "tag"]].tolist()
    assert log.ranges["range"] == pytest.approx(clean.ranges["range"])
    assert "/sonar/front" in log.health.warnings["unused topics"]


@pytest.mark.parametrize(
    ("sources", "beacons", "tags", "expected"),
    [
        ("/r1/door/range /r1/wall/range", "Door Wall", "", "Door: Wall:"),
        ("/r1/range_1 /r1/range_2", "A1 A2", "", "A1: A2:"),
        ("/first@uwb/b /second@uwb/a", "a b", "", "b: a:"),
        ("/range@anchor_1 /range@anchor_2", "1 2", "", "1: 2:"),
        ("/x/range /y/range", "/x/range /y/range", "", "/x/range: /y/range:"),
        ("/left/a /a/right /other/a /a/b", "a b", "left right", "a:left a:right - -"),
        ("/uwb/a/range /uwb/b/range", "", "", "a: b:"),
        ("/range@a /range@b", "", "", "a: b:"),
        ("/left/a /right/a /left/b", "", "left right", "a:left a:right b:left"),
    ],
)
def test_beacons_are_named_by_topic_or_frame(sources, beacons, tags, expected):
    sources = [each.partition("@")[::2] for each in sources.split()]
    named = name_sources(sources, beacons.split(), tags.split())
    assert [":".join(named.get(source, "-")) for source in sources] == expected.split()


def test_the_real_bag_of_radio_pairs_agrees_with_its_motion_capture(shared_data):
    path = shared_data / "bags" / "uwb_ranges_db3"
    with pytest.raises(InputError, match="choose robot:= from n_5, n_6"):
        read_range_log(path, need_beacons=False)
    log = read_range_log(path, RangeLogSettings(robot="n_5", truth_topic="/vrpn_client_node/uwb_01/pose"), False)
    assert set(log.ranges["beacon"]) == {"n_1", "n_2", "n_3", "n_4"} and not len(log.odometry)
    assert len(log.ranges) == pytest.approx(1305 + 1304 + 1307 + 1306, rel=0.02)
    heard = log.ranges[log.ranges["beacon"] == "n_1"]
    x, y = (np.interp(heard["time"], log.truth["time"], log.truth[axis]) for axis in "xy")
    fit = least_squares(lambda at: np.hypot(np.hypot(x - at[0], y - at[1]), at[2]) - heard["range"], [1, 1, 1])
    assert np.std(fit.fun) < 0.2 * np.std(heard["range"])


def stamped(ros_type, time, frame):
    message = empty_message(ros_type, typestore())
    fill_header(message.header, time, frame)
    return message


def static_transforms(*links):
    tree = empty_message("tf2_msgs/msg/TFMessage", typestore())
    for parent, child, place, quaternion in links:
        each = stamped("geometry_msgs/msg/TransformStamped", 0, parent)
        each.child_frame_id, shift, turn = child, each.transform.translation, each.transform.rotation
        (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w) = place, quaternion
        tree.transforms.append(each)
    return tree


def test_the_imu_and_the_listener_get_their_mounts_from_static_transforms(read):
    imu = stamped("sensor_msgs/msg/Imu", EPOCH + 0.01, "imu")
    imu.angular_velocity.z, imu.linear_acceleration_covariance[0] = -0.25, -1
    tree = static_transforms(
        ("base_footprint", "base_link", (0, 0, 0.1), (0, 0, 0, 1)),
        ("base_link", "mast", (0.2, 0, 0.5), (0, 0, 0.5**0.5, 0.5**0.5)),
        ("mast", "top", (0.1, 0, 0), (0, 0, 0, 1)),
        ("base_link", "imu", (0, 0, 0), (1, 0, 0, 0)),
    )
    entries = [("/tf_static", EPOCH, tree), ("/imu/data", EPOCH + 0.01, imu)]
    for topic, at, each in ENTRIES:
        if topic == "/ranges":
            each = replace(each, ranges=(replace(each.ranges[0], tag="top"),))
        entries.append((topic, at, replace(each, frame="odom", child_frame="base_link") if topic == "/odom" else each))
    log = read(entries)
    assert log.tags == {"top": pytest.approx((0.2, 0.1, 0.6))}
    assert log.imu_mount == pytest.approx(np.diag([1, -1, -1, 1]))
    assert log.imu["wz"].tolist() == [-0.25] and np.isnan(log.imu["ax"]).all()
    assert log.odometry["order"][0] < log.imu["order"][0] < log.ranges["order"][0]
    assert log.odometry[["v", "frame", "child_frame"]][0].item() == (0.25, "odom", "base_link")


def test_another_localizer_is_fused_only_when_named(read):
    entries = [*ENTRIES, ("/amcl_pose", EPOCH + 1, PoseEstimate(EPOCH + 1, 1, 2, 0.5, np.diag([1.0, 2, 3])))]
    assert not len(read(entries).poses)
    (pose,) = read(entries, poses_topic="amcl_pose").poses
    assert (pose["x"], pose["yaw"], pose["covariance"][2, 2], pose["frame"]) == (1, pytest.approx(0.5), 3, "map")
    assert not len(read(entries, poses_topic="truth").truth)
    with pytest.raises(InputError, match="cannot both"):
        read(entries, poses_topic="truth", truth_topic="/truth")
