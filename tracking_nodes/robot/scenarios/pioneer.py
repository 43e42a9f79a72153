"""A Pioneer's driver and its guard, steered by a person on `teleop`. It needs no beacons and no pose."""

from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.component import FINISHED_TOPIC
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.settings import setting
from tracking_nodes.reports import motion
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.scenarios._backends import BACKEND_CHOICES
from tracking_nodes.robot.scenarios._pioneers import RobotOptions, guard_node, wheel_nodes
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario
from tracking_nodes.runtime.scenario_file import check_name


@dataclass(frozen=True)
class PioneerOptions(RobotOptions):
    backend: str = setting("hardware", "", "`hardware` needs `port` or `driver:=external`", choices=BACKEND_CHOICES)
    robot: str = setting("", "", "the robot's name, and so its namespace; `robot` if not given")
    lab_network: bool = setting(False, "", "let DDS leave this computer, if the robot is real")

    @property
    def uses_network(self) -> bool:
        return self.chosen_backend.is_real and self.lab_network

    def unused(self) -> dict[str, str]:
        return super().unused() | {"ranging": "this scenario has no ranges"}


defaults = PioneerOptions()


def build(options: PioneerOptions, robots: list[Robot]) -> list[NodeSpec]:
    if not robots:
        robots.append(Robot(check_name(options.robot or "robot")))
    nodes = wheel_nodes(options, robots, sonar=True)
    for robot in robots:
        nodes.append(guard_node(options, robot.name, require_pose=False, stamped_command=False, input_timeout=0.3))
        nodes[-1].remap["command"] = "teleop"
    return nodes


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    guards = scenario.nodes_of("guard")
    paths = [recording.columns(guard.topic("odom"), "time", "x", "y") for guard in guards]
    connected = all(map(len, paths))
    if not connected and scenario.nodes_of("pioneer_driver") and recording[FINISHED_TOPIC]:
        port = scenario.settings_of("pioneer_driver").port
        raise InputError(f"no Pioneer answered on {port} before the run ended; check its power, the cable and the port")
    voltages = [reading.voltage for guard in guards for reading in recording[guard.topic("battery")]]
    distance = sum(map(motion.path_length, paths))
    return {
        "connected": connected,
        Label("distance_m", "distance driven", main=True): distance,
        Label("min_battery_v", "lowest battery voltage"): min(voltages, default=None),
    }


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    driven = f"The odometry shows a drive of {report.summary['distance_m']:.1f} m."
    report.answer = driven if report.summary["connected"] else "A robot sent no odometry."
    for guard in scenario.nodes_of("guard"):
        time, x, y, *measured = recording.columns(guard.topic("odom"), "time", "x", "y", "v", "w").T
        if not len(time):
            report.warnings.append(f"nothing came on {guard.topic('odom')}; check the driver and the topic's name")
            continue
        sent, *commanded = recording.columns(guard.topic("cmd_vel"), "time", "v", "w").T
        with report.plot(guard.namespace, "By the wheels' odometry.", columns=3, height=3) as (path_axes, *rate_axes):
            path_axes.plot(x, y, marker="o", markevery=[0], fillstyle="none")
            path_axes.set(xlabel="x (m)", ylabel="y (m)")
            path_axes.axis("equal")
            for axes, label, wanted, got in zip(
                rate_axes, ("speed (m/s)", "turn rate (rad/s)"), commanded, measured, strict=True
            ):
                axes.plot(time - time[0], got, label="measured")
                axes.step(sent - time[0], wanted, where="post", label="cmd_vel", linewidth=0.9)
                axes.set(xlabel="time (s)", ylabel=label)
            rate_axes[0].legend(frameon=False)
