"""Gazebo's files and our side of the bridge. Gazebo itself does not run here."""

import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.records import Command, Odometry, Ranges
from tracking_nodes.core.share import share_directory
from tracking_nodes.robot import gazebo
from tracking_nodes.runtime.preparation import prepare
from tracking_nodes.runtime.scenario import load_scenario

ROOM = RoomSettings((-1, -2, 5, 4), obstacle_discs=(1, 2, 0.3), obstacle_polygons=(0, 0, 3, 4, 0, 4, 0, 0))


@pytest.fixture
def scenario():
    return load_scenario("pursuit", {"backend": "gazebo"})


def test_the_world_and_the_model_are_valid_sdf(scenario, tmp_path):
    if not shutil.which("ign"):
        pytest.skip("the SDF validator, ign, is not installed")
    (tmp_path / "world.sdf").write_text(gazebo.world(scenario.robots, ROOM))
    for file in (tmp_path / "world.sdf", *(share_directory() / "config" / "gazebo").glob("*.sdf")):
        result = subprocess.run(["ign", "sdf", "-k", file], capture_output=True, text=True, timeout=120)
        assert (result.returncode, result.stdout.strip()) == (0, "Valid."), result.stderr
        assert "Error" not in result.stderr


def test_the_world_has_the_scenarios_robots_and_walls(scenario):
    world = ElementTree.fromstring(gazebo.world(scenario.robots, ROOM))
    assert world.find(".//model[@name='evader']/pose").text == "{} {} 0 0 0 {}".format(*scenario.robots[1].start)
    assert world.find(".//link[@name='east']/pose").text.startswith("5.05 1 ")
    assert world.find(".//link[@name='south']/collision//size").text == "6.2 0.1 0.5"
    assert world.findtext(".//link[@name='obstacle_0']/collision//radius") == "0.3"
    assert world.findtext(".//link[@name='obstacle_2']/pose") == "1.5 2 0.25 0 0 0.927295"
    assert world.findtext(".//link[@name='obstacle_2']/collision//size") == "5 0.01 0.5"
    model = world.find(".//model[@name='pursuer']")
    drive = model.find("plugin[@name='gz::sim::systems::DiffDrive']")
    assert [drive.findtext(f"{side}_joint") for side in ("left", "right")] == [
        j.get("name") for j in model.iter("joint")
    ]
    left, right = (float(model.findtext(f"link[@name='{side}_wheel']/pose").split()[1]) for side in ("left", "right"))
    assert float(drive.findtext("wheel_separation")) == left - right
    assert drive.findtext("wheel_radius") == model.findtext(".//cylinder/radius")


def test_the_bridge_joins_the_plugins_topics_to_the_nodes_with_their_types(scenario):
    entries = gazebo.bridge(scenario.robots)
    world = ElementTree.fromstring(gazebo.world(scenario.robots, ROOM))
    offered = [each.text for each in world.iterfind(".//plugin/*") if each.tag.endswith("topic")]
    assert len(set(offered)) == len(offered)
    assert [each["gz_topic_name"] for each in entries if each["gz_topic_name"] not in offered] == ["/clock"]
    read, written = set(), set()
    for node in scenario.nodes:
        component = node.component()
        for found, ports in ((read, component.inputs), (written, component.outputs)):
            found |= {(node.topic(port.topic), codec_for_record(port.record_type).ros_type) for port in ports}
    for each in entries:
        if each["ros_topic_name"] not in ("/clock", "/tf"):
            ours = read if each["direction"] == "GZ_TO_ROS" else written
            assert (each["ros_topic_name"], each["ros_type_name"]) in ours


def test_auto_says_which_and_gazebo_alone_never_falls_back(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    with ExitStack() as resources:
        assert prepare(load_scenario("pursuit", {"backend": "auto"}), resources).notices[0].startswith("Backend: sim,")
        with pytest.raises(InputError, match="ros-jazzy-ros-gz"):
            prepare(load_scenario("pursuit", {"backend": "gazebo"}), resources)

        (tmp_path / "lib" / "ros_gz_bridge").mkdir(parents=True)
        for program in ("gz", "lib/ros_gz_bridge/parameter_bridge"):
            (tmp_path / program).touch(0o755)
        run = prepare(load_scenario("pursuit", {"backend": "auto"}), resources)
        assert run.notices[0].startswith("Backend: gazebo,")
        assert run.variables["GZ_IP"] == "127.0.0.1"
        assert 'name="evader"' in Path(run.programs["gazebo"][-1]).read_text()
        assert len(yaml.safe_load(Path(run.programs["bridge"][-1].partition(":=")[2]).read_text())) == 9


def test_sensors_and_the_timeout_work_on_the_bridged_messages(probe):
    from rosgraph_msgs.msg import Clock

    from tracking_nodes.core.message_fields import fill_stamp
    from tracking_nodes.runtime.launcher import Launch

    scenario = load_scenario("localization", {"range_noise": 0, "echo_rate": 0, "gap_rate": 0, "tags": ""})
    bridged = load_scenario("localization", {"backend": "gazebo"}).nodes_of("gazebo_driver")
    scenario.nodes[:] = [*scenario.nodes_of("cricket_simulator"), *bridged]
    ranges, wheels = probe.listen("/robot/ranges", Ranges), probe.listen("/robot/gazebo/cmd_vel", Command)
    truth, command = probe.talker("/robot/truth", Odometry), probe.talker("/robot/cmd_vel", Command)
    clock, message, times = probe.node.create_publisher(Clock, "/clock", 10), Clock(), iter(range(1, 10**6))

    def step(drive=True):
        fill_stamp(message.clock, time := next(times) / 10)
        clock.publish(message)
        truth(Odometry(time, 0.0, -3.0, 0.0, frame="map", child_frame="robot/base_link"))
        if drive:
            command(Command(time, 0.2, 0.1))

    with Launch(scenario):
        probe.spin_until(lambda: ranges and wheels and wheels[-1].v == 0.2, meanwhile=step)
        probe.spin_until(lambda: wheels[-1].v == 0, meanwhile=lambda: step(drive=False))
    assert min(each.range for message in ranges for each in message.ranges) >= 2.7
    assert {round(each.range, 3) for each in ranges[0].ranges} <= {2.7, 3.36}
