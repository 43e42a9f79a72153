"""The launch files under the real `ros2 launch`."""

import json
import os
import signal
import subprocess

import pytest
from support.workspace import HAS_ROS2_LAUNCH, ros2_launch

from tracking_nodes.core.records import Command, Text
from tracking_nodes.files.bag_recording import read_recording

psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.skipif(not HAS_ROS2_LAUNCH, reason="ros2 launch is not installed")

PIONEER = "$(find-pkg-share tracking_nodes)/launch/pioneer.launch.py"
WATCHER = "until [ -e a/summary.json -a -e b/summary.json ]; do sleep 0.2; done; sleep 1; env > parent.env"
PARENTS = {
    "xml": f"""<launch>
  <arg name="namespace" default="a"/><arg name="use_sim_time" default="true"/><arg name="world" default="w"/>
  <let name="backend" value="sim"/><let name="duration" value="1"/><set_parameter name="robot_description" value="x"/>
  <group><push_ros_namespace namespace="$(var namespace)"/>
    <include file="{PIONEER}"><arg name="out" value="a"/><arg name="max_sped" value="1"/></include></group>
  <include file="{PIONEER}"><arg name="out" value="b"/><arg name="namespace" value="b"/></include>
  <executable cmd="bash watcher.sh"/>
</launch>""",
    "yaml": f"""launch:
- let: {{name: backend, value: sim}}
- let: {{name: duration, value: '1'}}
- let: {{name: max_sped, value: '1'}}
- include: {{file: {PIONEER}, arg: [{{name: out, value: a}}, {{name: namespace, value: a}}]}}
- include: {{file: {PIONEER}, arg: [{{name: out, value: b}}, {{name: namespace, value: b}}]}}
- executable: {{cmd: bash watcher.sh}}
""",
    "py": """from launch import LaunchDescription
from launch.actions import ExecuteProcess, IncludeLaunchDescription, TimerAction
from ament_index_python import get_package_share_directory

def include(name):
    values = {"backend": "sim", "duration": "1", "namespace": name, "out": name, "max_sped": "1", "headless": "1"}
    path = get_package_share_directory("tracking_nodes") + "/launch/pioneer.launch.py"
    return IncludeLaunchDescription(path, launch_arguments=values.items())

def generate_launch_description():
    later = TimerAction(period=0.5, actions=[include("b"), ExecuteProcess(cmd=["bash", "watcher.sh"])])
    return LaunchDescription([include("a"), later])
""",
}


def nodes_of(launch):
    return [each for each in psutil.Process(launch.pid).children() if "--ros-args" in each.cmdline()]


@pytest.mark.parametrize("language", PARENTS)
def test_a_parent_outlives_two_namespaced_runs_and_keeps_its_environment(tracking, ros_domain, tmp_path, language):
    (tmp_path / f"parent.launch.{language}").write_text(PARENTS[language])
    (tmp_path / "watcher.sh").write_text(WATCHER)
    with ros2_launch(tmp_path / f"parent.launch.{language}", log=tmp_path / "log") as launch:
        assert launch.wait(250) == 0
    assert "TRACKING_NODES_LAUNCHER" not in (tmp_path / "parent.env").read_text()
    assert "did you mean 'max_speed'" in (tmp_path / "log").read_text()
    for name in "ab":
        summary = json.loads((tmp_path / name / "summary.json").read_text())
        assert (summary["ended_by"], summary["connected"]) == ("time", True)
        topics = {topic for topic in read_recording(tmp_path / name / "bag") if not topic.startswith(f"/{name}/")}
        assert topics <= {"/scenario", "/guard_status"}
    assert tracking("report", "b") == summary


def test_a_crashed_guard_restarts_held_and_ctrl_c_leaves_a_report(probe, tmp_path):
    states = probe.listen("/lab/robot/guard_state", Text, latched=True)
    words = "backend:=emulated", "namespace:=lab", "out:=run"
    with ros2_launch("tracking_nodes", "pioneer.launch.py", *words, log=tmp_path / "log") as launch:
        probe.spin_until(lambda: states, timeout=200)
        next(each for each in nodes_of(launch) if "__node:=guard" in each.cmdline()).kill()
        probe.spin_until(lambda: "held" in states[-1].value, timeout=200)
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["ended_by"] == "interruption"
    assert "/lab/robot/guard crashed; restarts: 1" in summary["warnings"]


def test_the_nodes_of_a_killed_launch_end_and_its_bag_gives_a_report(tracking, probe, tmp_path):
    commands = probe.listen("/robot/cmd_vel", Command)
    with ros2_launch("tracking_nodes", "pioneer.launch.py", "backend:=sim", "out:=run", log=tmp_path / "log") as launch:
        probe.spin_until(lambda: len(commands) > 40, timeout=200)
        nodes = nodes_of(launch)
        os.kill(launch.pid, signal.SIGKILL)
        probe.spin_until(lambda: not any(each.is_running() and each.status() != "zombie" for each in nodes))
    assert tracking("report", "run")["connected"]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("pioneer.launch.py backend:=sim max_sped:=1", "did you mean 'max_speed'"),
        ("pursuit_only.launch.py params_file:=none.yaml", "none.yaml"),
    ],
)
def test_bad_input_ends_the_launch_with_one_line(tmp_path, words, expected):
    command = ["ros2", "launch", "tracking_nodes", *words.split()]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert result.returncode == 1
    assert len([line for line in result.stdout.splitlines() if "[INFO]" not in line]) == 1
    assert expected in result.stdout
    assert "Traceback" not in result.stderr
