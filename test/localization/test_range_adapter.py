import pytest
from support.bags import BEACONS
from support.bench import Bench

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
    for frame in ("robot/2", "anchor_4", "sonar"):
        bench.send("uwb", Distance(1.0, 2.0, frame))
    assert [each.ranges[0].beacon for each in bench.sent["ranges"]] == ["2", "4", "sonar"]


def test_a_name_that_ros_forbids_is_refused(beacons):
    with pytest.raises(InputError, match="'range/1' cannot be a ROS topic"):
        Bench(RangeAdapter, beacons=beacons, range_topics="range/{beacon}")
