import pytest

from tracking_nodes.runtime.ignored_settings import ignored_settings
from tracking_nodes.runtime.scenario import load_scenario
from tracking_nodes.runtime.scenario_file import shipped_scenarios


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"ranging": "uwb", "cone": 0.5}, "cone; it is for cricket_simulator or cricket_emulator"),
        ({"wall_excess": 1}, "wall_excess; it is for uwb_simulator"),
        ({"pursuer.port": "/dev/ttyUSB0"}, "pursuer.port; it is for pioneer_driver"),
        ({"backend": "emulated", "port": "/dev/ttyUSB0"}, "no real port"),
        ({"backend": "hardware", "wheel_slip": 0.1}, "wheel_slip"),
        ({"ranging": "external"}, "Cricket is simulated"),
        ({"gazebo_gui": True}, "backend:=gazebo"),
    ],
)
def test_a_setting_that_nothing_in_the_run_takes_is_named(values, words):
    (warning,) = ignored_settings(load_scenario("pursuit", values))
    assert words in warning


def test_what_another_robot_s_computer_takes_and_what_is_shipped_pass():
    assert not ignored_settings(
        load_scenario("pursuit", {"backend": "hardware", "robot": "evader", "law": "classical"})
    )
    assert not any(ignored_settings(load_scenario(name)) for name in shipped_scenarios() if name != "replay")


def test_a_scenario_file_s_setting_is_named_in_the_summary(tracking, tmp_path):
    (tmp_path / "lab.yaml").write_text("extends: localization\nsettings: {listener_baud: 9600, duration: 1}\n")
    assert "without effect here: listener_baud" in tracking("simulate", "lab.yaml")["warnings"][0]
