from types import SimpleNamespace

import pytest
from support.bags import BEACONS
from support.bench import Bench

from tracking_nodes.core.any_message import AnyMessage
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Distance, Range, Ranges
from tracking_nodes.files.tables import write_positions
from tracking_nodes.localization.nodes.range_adapter import RangeAdapter
from tracking_nodes.runtime.builder import RunOptions
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario


@pytest.fixture
def beacons(tmp_path):
    write_positions(tmp_path / "beacons.csv", "beacon", BEACONS)
    return str(tmp_path / "beacons.csv")


def test_a_topic_for_each_beacon_of_the_map_over_dds(probe, beacons):
    node = NodeSpec("range_adapter", "robot", {"beacons": beacons, "range_topics": ["/uwb/anchor_{beacon}/range"]})
    heard, send = probe.listen("/robot/ranges", Ranges), probe.talker("/uwb/anchor_3/range", Distance)
    with Launch(Scenario("adapter", "", "", RunOptions(), [], [node])):
        probe.spin_until(lambda: heard, meanwhile=lambda: send(Distance(12.5, 2.25)))
    assert heard[0] == Ranges(12.5, (Range("3", 2.25),))


def test_on_one_topic_the_frame_names_the_beacon(beacons):
    bench = Bench(RangeAdapter, beacons=beacons, range_topics="uwb")
    for frame in ("robot/2", "anchor_4", "sonar_3", "door"):
        bench.send("uwb", Distance(1.0, 2.0, frame))
    assert [each.ranges[0].beacon for each in bench.sent["ranges"]] == ["2", "4", "door"]


def test_a_name_that_ros_forbids_is_refused(beacons):
    with pytest.raises(InputError, match="'range/1' cannot be a ROS topic"):
        Bench(RangeAdapter, beacons=beacons, range_topics="range/{beacon}")


def test_the_type_is_found_from_the_graph(probe, beacons):
    from sensor_msgs.msg import ChannelFloat32, PointCloud

    fields = "range=channels.values,beacon=channels.name,unit=cm"
    node = NodeSpec("range_adapter", "robot", {"beacons": beacons, "range_topics": ["/radio"], "range_fields": fields})
    heard, publisher = probe.listen("/robot/ranges", Ranges), probe.node.create_publisher(PointCloud, "/radio", 10)
    message = PointCloud(channels=[ChannelFloat32(name="0x2", values=[250.0]), ChannelFloat32(name="4", values=[0.0])])
    message.header.stamp.sec = 12
    with Launch(Scenario("adapter", "", "", RunOptions(), [], [node])):
        probe.spin_until(lambda: heard, meanwhile=lambda: publisher.publish(message))
    assert heard[0] == Ranges(12, (Range("2", 2.5),))


def driver_message(**content):
    fields = {name: "double" if isinstance(value, float) else "uint8" for name, value in content.items()}
    return AnyMessage(1.0, "lab/msg/Radio", fields, SimpleNamespace(**content))


def test_another_robots_radio_is_left_out(beacons, tmp_path):
    write_positions(tmp_path / "tags.csv", "tag", {"7": (0, 0, 0)})
    listed = Bench(RangeAdapter, beacons=beacons, range_topics="uwb", tags=str(tmp_path / "tags.csv"))
    unlisted = Bench(RangeAdapter, beacons=beacons, range_topics="uwb")
    for bench in (listed, unlisted):
        for hedge in (8, 7, 8):
            bench.send("uwb", driver_message(address_hedge=hedge, address_beacon=2, distance_m=float(hedge)))
    assert listed.sent["ranges"] == [Ranges(1, (Range("2", 7, "7"),))] and not listed.component.health.warnings
    assert len(unlisted.sent["ranges"]) == 1 and "radios 7, 8" in unlisted.component.health.warnings["radios"]


def test_an_unknown_type_draws_a_proposal(beacons):
    bench = Bench(RangeAdapter, beacons=beacons, range_topics="uwb")
    bench.send("uwb", driver_message(responder=2, dist=2.5))
    assert "range_fields:=range=dist,beacon=responder,unit=m" in bench.component.health.warnings["fields uwb"]
