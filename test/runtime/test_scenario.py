import pytest

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.share import share_directory
from tracking_nodes.runtime.scenario import load_scenario
from tracking_nodes.runtime.scenario_file import shipped_scenarios


def settings(scenario, full_name):
    return next(node for node in scenario.nodes if node.full_name == full_name).checked_settings()


def test_every_scenario_has_a_launch_file():
    launch_files = {file.name.removesuffix(".launch.py") for file in (share_directory() / "launch").glob("*.launch.py")}
    assert launch_files == {*shipped_scenarios(), "localization_only", "pursuit_only", "nav2"}


@pytest.mark.parametrize("name", ["pursuit", "localization", "cyclic_pursuit"])
def test_only_guards_publish_cmd_vel_and_only_simulated_sensors_hear_the_truth(name):
    scenario = load_scenario(name)
    for node in scenario.nodes:
        component = node.component()
        assert any(output.topic.endswith("cmd_vel") for output in component.outputs) == (node.executable == "guard")
        assert any("truth" in port.topic for port in component.inputs) == (node.executable == "cricket_simulator")
    assert [node.full_name for node in scenario.nodes if not node.use_sim_time] == ["/simulator"]


def test_the_narrower_scope_wins():
    scenario = load_scenario("pursuit", {"pursuer.guard.max_speed": "0.1", "max_speed": "0.4", "evader.speed": 1})
    assert settings(scenario, "/pursuer/guard").max_speed == 0.1
    assert settings(scenario, "/evader/guard").max_speed == 0.4
    assert settings(scenario, "/evader/evader").speed == 1
    assert settings(scenario, "/pursuer/pursuit").speed == 0.3


def test_the_command_line_beats_the_parameter_file_which_beats_the_scenario(tmp_path):
    (tmp_path / "p.yaml").write_text("/**:\n  ros__parameters: {duration: 7, mu: 5}\n")
    scenario = load_scenario("pursuit", {"params": tmp_path / "p.yaml", "mu": 6})
    assert scenario.settings_of("referee").duration == 7
    assert scenario.settings_of("pursuit").mu == 6


def test_a_file_extends_a_scenario_and_its_paths_are_its_own(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "extends: pursuit\nsettings: {beacons: map.csv}\nnodes: [{executable: markers, name: more}]\n"
    )
    scenario = load_scenario(str(tmp_path / "mine.yaml"))
    assert scenario.settings_of("pose_filter").beacons == str(tmp_path / "map.csv")
    assert scenario.settings_of("pose_filter").tags == str(share_directory() / "config" / "tags_pioneer.csv")
    assert len(scenario.nodes_of("markers")) == 2


@pytest.mark.parametrize(
    ("name", "overrides", "remedy"),
    [
        ("persuit", {}, "did you mean 'pursuit'"),
        ("pursuit", {"range_sigm": 1}, "did you mean 'range_sigma'"),
        ("pursuit", {"evadr.speed": 1}, "did you mean 'evader'"),
        ("pursuit", {"arena": "1,2"}, "x_min"),
        ("cyclic_pursuit", {"n": 1}, "nearest valid value is 2"),
    ],
)
def test_refusals(name, overrides, remedy):
    with pytest.raises(InputError, match=remedy):
        load_scenario(name, overrides)
