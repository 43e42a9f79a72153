"""A node that cannot hear or be heard says why, and names what to change."""

import json
import subprocess
import sys

import pytest
from rclpy.serialization import serialize_message
from support.devices import Repeating

from tracking_nodes.core.records import Diagnostics, StampedCommand
from tracking_nodes.ros.arguments import unused_files
from tracking_nodes.ros.shell import message_class
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario

NODE = "import sys; from tracking_nodes.ros.process import main; main(sys.argv[1], sys.argv[2:])"


def warnings_of(statuses, node):
    return " | ".join(next((each.warnings for each in reversed(statuses) if each.node == node), ()))


def test_a_stamped_base_and_stamped_commands_are_named_until_they_leave(probe, tmp_path):
    statuses = probe.listen("/diagnostics", Diagnostics)
    probe.listen("/robot/cmd_vel", StampedCommand)
    probe.talker("/robot/teleop", StampedCommand)
    with Launch(load_scenario("pioneer", {"backend": "sim"}, tmp_path / "bag")) as launch:
        probe.spin_until(lambda: warnings_of(statuses, "/robot/guard").count("nothing passes") == 2)
        text = warnings_of(statuses, "/robot/guard")
        assert "/probe reads geometry_msgs/msg/TwistStamped on /robot/cmd_vel" in text
        assert "set stamped_cmd_vel:=true" in text
        assert "set stamped_command:=true" in text

        probe.node.destroy_subscription(next(each for each in probe.node.subscriptions if "cmd_vel" in each.topic_name))
        commands = probe.listen("/diagnostics", Diagnostics)
        probe.spin_until(lambda: commands and "stamped_cmd_vel" not in warnings_of(statuses, "/robot/guard"))
        assert launch.poll() is None


def test_humbles_range_and_a_section_for_another_namespace_are_named(probe, tmp_path):
    (tmp_path / "map.csv").write_text("beacon,x,y,z\na,0,0,2\n")
    (tmp_path / "p.yaml").write_text("range_adapter:\n  ros__parameters: {range_topics: [uwb]}\n")
    statuses, kind = probe.listen("/diagnostics", Diagnostics), message_class("sensor_msgs/msg/Range")
    publisher = probe.node.create_publisher(kind, "/lab/range/a", 1)
    without_variance = serialize_message(kind(range=2.0))[:-4]
    words = f"range_adapter --ros-args -r __ns:=/lab -p beacons:={tmp_path}/map.csv --params-file {tmp_path}/p.yaml"
    with subprocess.Popen([sys.executable, "-c", NODE, *words.split()]) as node:
        try:
            probe.spin_until(
                lambda: "cannot be decoded" in warnings_of(statuses, "/lab/range_adapter"),
                meanwhile=lambda: publisher.publish(without_variance),
            )
        finally:
            node.terminate()
    text = warnings_of(statuses, "/lab/range_adapter")
    for expected in ("Humble", "range_topics", "no section for /lab/range_adapter", "'/**/range_adapter:'"):
        assert expected in text
    assert statuses[-1].counts["undecodable on /lab/range/a"] >= 1


@pytest.mark.parametrize(
    ("sections", "warned"),
    [
        (["/**"], False),
        (["/lab/guard", "/other/guard"], False),
        (["/*/guard"], False),
        (["**/guard"], False),
        (["/lab/pursuit"], False),
        (["guard"], True),
        (["/**", "guard"], True),
        (["/lab/gaurd"], True),
        (["/*"], True),
    ],
)
def test_which_files_miss_a_node(tmp_path, sections, warned):
    (tmp_path / "p.yaml").write_text("".join(f"'{each}':\n  ros__parameters: {{seed: 1}}\n" for each in sections))
    assert bool(list(unused_files(["--params-file", str(tmp_path / "p.yaml")], "/lab/guard", "guard"))) == warned


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "No such file"),
        ("max_speed: 1\n", "ros__parameters"),
        ("/**: [\n", "is no YAML"),
        ("/**:\n  ros__parameters:\n    arena: [-4, -3.0, 4, 3]\n", "each list one type"),
        ("/**:\n  ros__parameters:\n    use_sim_time: 1\n", "use_sim_time"),
    ],
)
def test_a_bad_parameter_file_gives_one_line(ros_domain, tmp_path, text, words):
    if text:
        (tmp_path / "p.yaml").write_text(text)
    command = [sys.executable, "-c", NODE, "referee", "--ros-args", "--params-file", tmp_path / "p.yaml"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 2
    assert words in result.stderr
    assert len(result.stderr.splitlines()) == 1, result.stderr


def test_doctor_names_the_same_causes(tracking, probe, tmp_path):
    kind = message_class("sensor_msgs/msg/Range")
    publisher, without_variance = probe.node.create_publisher(kind, "/uwb", 1), serialize_message(kind())[:-4]
    probe.listen("/cmd_vel", StampedCommand)
    probe.talker("/robot/teleop", StampedCommand)
    report = probe.talker("/diagnostics", Diagnostics)
    (tmp_path / "p.yaml").write_text("/other/guard:\n  ros__parameters: {max_speed: 0.1}\n")

    def publish():
        publisher.publish(without_variance)
        report(Diagnostics(0.0, "/lab/guard", ("its own warning",)))

    with Repeating(publish, 0.1):
        tracking(
            "doctor", "pioneer", "driver:=external", "params_file:=p.yaml", "--listen", 0.5, "--out", "out", code=2
        )
    text = "\n".join(each["text"] for each in json.loads((tmp_path / "out" / "summary.json").read_text())["checks"])
    for expected in ("stamped_cmd_vel:=true", "stamped_command:=true", "range_topics", "'/**/guard:'", "its own"):
        assert expected in text


def test_a_parents_parameter_is_no_error_and_log_level_is_obeyed(ros_domain):
    def printed(*words):
        command = [sys.executable, "-c", NODE, "referee", "--ros-args", "-p", "duration:=0.1", *words]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stderr

    text = printed("-p", "robot_description:=x", "--log-level", "warn")
    assert "robot_description is no setting" in text
    assert "the run is over" not in text
