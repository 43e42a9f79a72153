"""What a launch file's server makes of its arguments. None of this needs `launch`."""

import ast
import re
import sys
from pathlib import Path

import pytest
import yaml

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Drawing
from tracking_nodes.runtime import launch_arguments, rviz
from tracking_nodes.runtime.launch_arguments import Given
from tracking_nodes.runtime.launch_client import LaunchClient
from tracking_nodes.runtime.namespacing import nodes_under
from tracking_nodes.runtime.scenario import load_scenario
from tracking_nodes.runtime.scenario_file import shipped_scenarios

ROOT = Path(__file__).resolve().parents[2]
LAUNCH_FILES = sorted((ROOT / "launch").glob("*.launch.py"))
SERVER = [sys.executable, "-c", "from tracking_nodes.runtime.launch_server import main; main()"]
LOADABLE = [name for name in shipped_scenarios() if name != "replay"]
NAV2 = "amcl:\n  ros__parameters:\n    use_sim_time: true\n    alpha1: 0.2\n    deep: {speed: 9}\n"


def load(values, text=None, tmp_path=None, scenario="pursuit", **given):
    if text is not None:
        (tmp_path / "p.yaml").write_text(text)
        given["params_file"] = str(tmp_path / "p.yaml")
    arguments = Given(values, **given)
    return arguments.load_scenario(scenario, Path("bag")), " | ".join(arguments.warnings)


def test_launch_files_import_only_the_standard_library_and_ros():
    graph = pytest.importorskip("grimp").build_graph("tracking_nodes", include_external_packages=True, cache_dir=None)
    statements = [each for file in LAUNCH_FILES for each in ast.walk(ast.parse(file.read_text()))]
    needed = {each.module for each in statements if isinstance(each, ast.ImportFrom)}
    needed |= {name.name for each in statements if isinstance(each, ast.Import) for name in each.names}
    for _ in range(2):  # the modules, then their packages
        needed |= {each for module in needed & graph.modules for each in graph.find_upstream_modules(module)}
        needed |= {".".join(module.split(".")[:end]) for module in needed for end in (1, 2)}
    outside = {module.partition(".")[0] for module in needed} - sys.stdlib_module_names
    assert outside == {"tracking_nodes", "launch", "launch_ros", "ament_index_python"}


@pytest.mark.parametrize(
    "file", [each for each in LAUNCH_FILES if each.name != "nav2.launch.py"], ids=lambda file: file.name
)
def test_every_setting_that_a_launch_file_names_is_listed_with_a_description(file):
    text = file.read_text()
    if scenario := re.search(r'describe\("(\w+)"(?:, settings=(\[.*\]))?', text):
        names = ast.literal_eval(scenario[2] or "[]")
        listed = launch_arguments.of_scenario(scenario[1], names)
    else:
        nodes, shipped = map(ast.literal_eval, re.search(r'node_arguments\(\s*(\[.*?\]), (".*?")', text).groups())
        names = [name for each in re.findall(r"_SETTINGS = (\(.*\))", text) for name in ast.literal_eval(each)]
        listed = launch_arguments.of_nodes(nodes, ROOT / "config" / shipped, names)
    assert set(names) <= {name for name, _, _ in listed}
    assert listed
    assert all(description for _, _, description in listed)


def test_a_parents_arguments_pass_and_a_slip_is_pointed_out():
    values = {"world": "x.sdf", "robot_name": "r", "mode": "mapping", "max_sped": "1", "pursuer.speed": "0.2"}
    scenario, warnings = load(values, included=True, foreign=["robot_name", "mode"])
    assert scenario.settings_of("pursuit").speed == 0.2
    assert "did you mean 'max_speed'" in warnings
    assert "mode:=mapping" in warnings
    assert "world" not in warnings
    assert "robot_name" not in warnings


@pytest.mark.parametrize(
    ("values", "given", "words"),
    [
        ({"max_sped": "1"}, {}, "did you mean 'max_speed'"),
        ({"param_file": "p.yaml"}, {"foreign": ["params_file"]}, "did you mean 'params_file'"),
        ({"pursur.speed": "1"}, {}, "did you mean 'pursuer.speed'"),
        ({"backend": "emulatd"}, {"included": True, "foreign": ["backend"]}, "did you mean 'emulated'"),
        ({"max_speed": "fast"}, {"included": True, "foreign": ["max_speed"]}, "finite number"),
        ({}, {"params_file": "none.yaml"}, "none.yaml"),
        ({}, {"namespace": "/a b"}, "cannot be a ROS name"),
    ],
)
def test_what_must_be_a_mistake_is_refused(values, given, words):
    with pytest.raises(InputError, match=words):
        load(values, **given)


def test_a_shared_parameter_file(tmp_path):
    ours = "/lab/pursuer/guard:\n  ros__parameters: {max_speed: 0.2, max_turn_rate: 1}\n"
    scenario, warnings = load({"max_turn_rate": "0.5"}, NAV2 + ours, tmp_path, namespace="/lab")
    limits = [
        (node.checked_settings().max_speed, node.settings["max_turn_rate"]) for node in scenario.nodes_of("guard")
    ]
    assert (limits, warnings) == ([(0.2, "0.5"), (0.5, "0.5")], "")
    assert "'/**/guard:'" in load({}, ours, tmp_path, namespace="/hall")[1]
    assert "no setting for this launch" in load({}, NAV2, tmp_path)[1]
    with pytest.raises(InputError, match="did you mean 'max_speed'"):
        load({}, "guard:\n  ros__parameters: {max_sped: 1}\n", tmp_path)


def test_use_sim_time_reaches_only_what_has_no_clock_of_its_own(tmp_path):
    def on_sim_time(values, scenario="pioneer", **given):
        return {node.name: node.use_sim_time for node in load(values, scenario=scenario, **given)[0].nodes}

    assert on_sim_time({"backend": "sim"}, use_sim_time=True) == on_sim_time({"backend": "sim"}, use_sim_time=False)
    assert all(on_sim_time({"driver": "external"}, use_sim_time=True).values())
    assert all(
        on_sim_time(
            {"driver": "external"}, text="/**:\n  ros__parameters: {use_sim_time: true}\n", tmp_path=tmp_path
        ).values()
    )
    assert not any(on_sim_time({"driver": "external"}, text=NAV2, tmp_path=tmp_path).values())
    assert not any(on_sim_time({"port": "/dev/ttyUSB0"}, use_sim_time=True).values())


def ports(node):
    component = node.component()
    return [port.topic for port in (*component.inputs, *component.outputs)]


@pytest.mark.parametrize("name", LOADABLE)
def test_under_a_namespace_every_topic_but_the_stops_moves_with_its_nodes(name):
    scenario = load_scenario(name, {"backend": "sim"} if name == "pioneer" else {})
    for before, after in zip(scenario.nodes, nodes_under(scenario, "/lab"), strict=True):
        assert after.full_name == f"/lab{before.full_name}"
        stayed = {before.topic(port) for port in ports(before) if after.topic(port) != f"/lab{before.topic(port)}"}
        assert stayed <= {"/emergency_stop", "/guard_order", "/guard_status"}


def test_the_users_own_topics_stay_outside_the_namespace_and_are_recorded():
    values = {"driver": "external", "external_odom": "/base/odom", "external_cmd_vel": "/base/cmd_vel"}
    nodes = {node.name: node for node in nodes_under(load_scenario("pioneer", values, Path("bag")), "/lab")}
    assert [nodes["guard"].topic(name) for name in ("cmd_vel", "command")] == ["/base/cmd_vel", "/lab/robot/teleop"]
    recorder = nodes["recorder"].component()
    assert [recorder.wants(each) for each in ("/base/cmd_vel", "/lab/tf", "/lab2/tf", "/camera")] == [1, 1, 0, 0]


@pytest.mark.parametrize("name", LOADABLE)
def test_rviz_shows_what_the_scenario_publishes_and_sets_a_pose_that_it_reads(name):
    scenario = load_scenario(name, {"backend": "sim"} if name == "pioneer" else {})
    manager = yaml.safe_load(yaml.safe_dump(rviz.configuration(scenario, "/lab")))["Visualization Manager"]
    components = [(node, node.component()) for node in nodes_under(scenario, "/lab")]
    written = {node.topic(port.topic): port.record_type for node, each in components for port in each.outputs}
    read = {node.topic(port.topic) for node, each in components for port in each.inputs}
    shown = [written[each["Topic"]["Value"]] for each in manager["Displays"] if "Topic" in each]
    tools = [each["Topic"]["Value"] for each in manager["Tools"] if "Topic" in each]
    has_map = name != "pioneer" and not scenario.nodes_of("tag_tracker")
    assert (Drawing in shown, manager["Global Options"]["Fixed Frame"] == "map") == (name != "pioneer", has_map)
    assert len(tools) == bool(scenario.nodes_of("pose_filter"))
    assert read >= set(tools)


def test_the_server_plans_a_run_and_answers_a_mistake_in_a_line(tmp_path):
    client = LaunchClient(SERVER)
    given = {"values": {"backend": "sim"}, "namespace": "/lab"}
    plan = client.ask("plan", scenario="pioneer", out=str(tmp_path), given=given, namespace_taken=False)
    nodes = {node["full_name"]: node for node in plan["nodes"]}
    record = Path(nodes["/lab/recorder"]["parameters"]["scenario_record"])
    assert "/lab/robot/guard" in nodes["/lab/simulator"]["parameters"]["wait_for"]
    assert record.exists()
    with pytest.raises(InputError, match="already holds"):
        client.ask("plan", scenario="pioneer", out=str(tmp_path), given=given, namespace_taken=False)
    client.close()
    assert not record.exists()
