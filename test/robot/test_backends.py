"""Which nodes each backend runs and how far its DDS would reach. Nothing is started here."""

from contextlib import ExitStack

import pytest

from tracking_nodes.core.errors import InputError
from tracking_nodes.runtime import loopback
from tracking_nodes.runtime.preparation import prepare
from tracking_nodes.runtime.restarts import deserves_restart
from tracking_nodes.runtime.scenario import load_scenario
from tracking_nodes.serial.terminal import PseudoTerminal

SOME_DEVICE = "/dev/null"  # a character device that is no pseudo-terminal; it is never opened


def kinds(scenario):
    return {node.executable for node in scenario.nodes}


def prepared(scenario, **values):
    with ExitStack() as resources:
        return prepare(load_scenario(scenario, values), resources)


def confined(run):
    return loopback.loopback_variables().items() <= run.variables.items()


@pytest.fixture
def plain_environment(monkeypatch):
    for name in loopback.loopback_variables():
        monkeypatch.delenv(name)
    domain, claim = loopback.claim_domain()
    monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
    with claim:
        yield monkeypatch


@pytest.mark.parametrize("name", ["pursuit", "localization", "cyclic_pursuit"])
@pytest.mark.parametrize(
    ("backend", "own"),
    [
        ("sim", {"simulator", "cricket_simulator"}),
        ("gazebo", {"simulator", "gazebo_driver", "cricket_simulator"}),
        ("emulated", {"pioneer_emulator", "cricket_emulator", "pioneer_driver", "cricket_driver"}),
        ("hardware", {"pioneer_driver", "cricket_driver"}),
    ],
)
def test_one_switch_exchanges_only_what_stands_for_the_devices(name, backend, own):
    scenario = load_scenario(
        name, {"backend": backend, "gazebo_bridge": backend == "gazebo", "wheel_slip": 0, "temperature": 25}
    )
    assert kinds(scenario) == kinds(load_scenario(name)) - {"simulator", "cricket_simulator"} | own
    assert scenario.nodes_of("guard")[0].use_sim_time == (backend in ("sim", "gazebo"))


def test_an_emulated_run_ignores_the_real_ports():
    scenario = load_scenario("localization", {"backend": "emulated", "port": "/dev/ttyUSB0", "listener_ports": "a,b"})
    assert (
        scenario.settings_of("pioneer_driver").port == scenario.settings_of("pioneer_emulator").link != "/dev/ttyUSB0"
    )
    assert scenario.settings_of("cricket_driver").listener_ports == scenario.settings_of("cricket_emulator").links


def test_each_computer_gets_its_robot_and_no_node_runs_twice(tmp_path):
    parts = [load_scenario("pursuit", {"backend": "hardware", "robot": r}, tmp_path) for r in ("pursuer", "evader")]
    first, second = ({node.full_name for node in part.nodes} for part in parts)
    assert not first & second
    assert all(name.startswith("/evader/") for name in second)
    assert {"/markers", "/pursuer/recorder", "/pursuer/referee"} <= first
    assert parts[1].settings_of("guard").peers == ("/pursuer/track",)


def test_an_external_driver_is_reached_by_remapping():
    values = {"backend": "hardware", "driver": "external", "external_odom": "p2os/pose", "ranging": "dwm1001"}
    scenario = load_scenario("pursuit", values | {"external_cmd_vel": "p2os/cmd_vel"})
    assert kinds(scenario) & {"pioneer_driver", "cricket_driver", "dwm1001_driver"} == {"dwm1001_driver"}
    assert scenario.nodes_of("pose_filter")[1].topic("odom") == "/evader/p2os/pose"
    assert scenario.nodes_of("guard")[0].topic("cmd_vel") == "/pursuer/p2os/cmd_vel"


@pytest.mark.parametrize(
    ("scenario", "values", "message"),
    [
        ("pioneer", {}, "port:=/dev/ttyUSB0"),
        ("pioneer", {"port": "/dev/no-such-port"}, "there is no port"),
        ("pioneer", {"port": __file__}, "no serial port"),
        ("pioneer", {"port": "socket://127.0.0.1:99999"}, "socket://host:port"),
        ("pioneer", {"robot": "no good"}, "ROS name"),
        ("pioneer", {"port": SOME_DEVICE, "max_acceleration": 2}, "raise motor_acceleration"),
        ("pursuit", {"backend": "hardwear"}, "did you mean 'hardware'"),
        ("pursuit", {"backend": "hardware", "port": SOME_DEVICE}, "give a port for each"),
        ("pursuit", {"backend": "hardware", "port": SOME_DEVICE, "ranging": "external"}, "2 devices are given"),
        ("pursuit", {"backend": "hardware", "robot": "evadr"}, "did you mean 'evader'"),
        ("pursuit", {"robot": "evader"}, "backend:=hardware"),
        ("pursuit", {"driver": "external"}, "backend:=hardware"),
        ("pursuit", {"backend": "hardware", "driver": "external", "external_odom": "pose"}, "pose:=odom"),
        ("pursuit", {"backend": "hardware", "driver": "external", "external_cmd_vel": "/cmd_vel"}, "share one"),
    ],
)
def test_hardware_is_refused_rather_than_simulated(scenario, values, message):
    with pytest.raises(InputError, match=message):
        prepared(scenario, **values)


def test_only_real_devices_and_the_users_word_together_leave_loopback(plain_environment, tmp_path):
    terminal = PseudoTerminal(str(tmp_path / "port"))
    assert not confined(prepared("pioneer", port=SOME_DEVICE, lab_network=True))
    assert not confined(prepared("pursuit", backend="hardware", robot="evader", port=SOME_DEVICE, ranging="external"))
    assert confined(prepared("pioneer", port=SOME_DEVICE))
    assert confined(prepared("pioneer", driver="external"))
    for port in (tmp_path / "port", "socket://127.0.0.1:8101", "socket://localhost:8101", "socket://[::1]:8101"):
        assert confined(prepared("pioneer", port=port, lab_network=True))
    for backend in ("sim", "emulated"):
        assert confined(prepared("pioneer", backend=backend, port=SOME_DEVICE, lab_network=True))
    terminal.unplug()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ROS_LOCALHOST_ONLY", "1"),
        ("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
        ("FASTRTPS_DEFAULT_PROFILES_FILE", loopback.loopback_variables()["FASTRTPS_DEFAULT_PROFILES_FILE"]),
    ],
)
def test_an_environment_that_confines_dds_is_obeyed(plain_environment, name, value):
    plain_environment.setenv(name, value)
    run = prepared("pioneer", port=SOME_DEVICE, lab_network=True)
    assert confined(run)
    assert "environment confines" in run.notices[-1]


def test_a_middleware_that_cannot_be_confined_is_refused(plain_environment):
    plain_environment.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    with pytest.raises(InputError, match="rmw_cyclonedds_cpp"):
        prepared("pursuit")
    assert "RMW_IMPLEMENTATION" not in prepared("pioneer", port=SOME_DEVICE, lab_network=True).variables


def test_a_simulation_does_not_join_real_robots_on_the_same_computer(plain_environment):
    with ExitStack() as resources:
        prepare(load_scenario("pioneer", {"port": SOME_DEVICE}), resources)
        with pytest.raises(InputError, match="real robots run"):
            prepared("localization")
    assert confined(prepared("localization"))


def test_only_crashes_of_the_control_chain_are_restarted_and_not_for_ever(tmp_path):
    nodes = load_scenario("pursuit", {"backend": "emulated"}, tmp_path).nodes
    restarted = {node.executable for node in nodes if node.restart and deserves_restart(-9, 0)}
    assert restarted == {"pioneer_driver", "cricket_driver", "pose_filter", "pursuit", "evader", "guard"}
    guard = next(node for node in nodes if node.executable == "guard")
    assert not any(deserves_restart(*case) for case in [(0, 0), (2, 0), (-9, 3)])
    assert guard.restarted().checked_settings().held


def test_real_sensors_without_robots_may_use_the_network(plain_environment):
    assert confined(prepared("sensor_network"))
    assert not confined(prepared("sensor_network", backend="hardware"))
