"""Checks of the ports, by running the real drivers on them with the motors off."""

import dataclasses
import time
from collections.abc import Iterator
from typing import Any

from serial.tools import list_ports

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.timetable import Timetable
from tracking_nodes.robot.doctor.finding import Finding
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario
from tracking_nodes.serial.component import TICK_S, SerialComponent
from tracking_nodes.serial.ports import device_problem

_HANDSHAKE_S = 6.0
_ENOUGH_PACKETS = 5


def check_ports(scenario: Scenario) -> Iterator[Finding]:
    present = sorted(port for port in list_ports.comports() if port.hwid != "n/a")
    for port in present:
        problem = device_problem(port.device)
        yield Finding("ports", "caution" if problem else "ok", problem or f"{port.device}: {port.description}")
    if not present:
        yield Finding("ports", "ok", "this computer has no serial port now")
    for node in scenario.nodes_of("pioneer_driver"):
        yield from _check_pioneer(node)


def listen(node: NodeSpec, seconds: float, **values: Any) -> tuple[SerialComponent[Any], Recording]:
    """Run a driver without ROS. A Pioneer is left as soon as it has reported a few times."""
    driver, heard = dataclasses.replace(node, settings=node.settings | values).component(), Recording()
    assert isinstance(driver, SerialComponent)
    for output in driver.outputs:
        output.send = heard[output.topic].append
    driver.start()
    wait, driver.wait = driver.wait, None
    assert wait is not None
    start, timetable = time.monotonic(), Timetable(driver.timers)
    try:
        while driver.now < seconds and len(heard["odom"]) < _ENOUGH_PACKETS:
            wait(TICK_S)
            driver.now = time.monotonic() - start
            driver.on_bytes()
            while timetable.next_time <= driver.now:
                for handler in timetable.pop_due():
                    handler()
    finally:
        driver.stop()
    return driver, heard


def _check_pioneer(node: NodeSpec) -> Iterator[Finding]:
    check, port = f"{node.namespace} Pioneer", node.checked_settings().port
    if not port:
        yield Finding(check, "skipped", "to try it, give port:=/dev/ttyUSB0")
        return
    try:
        if problem := device_problem(port):
            raise InputError(problem)
        driver, heard = listen(node, _HANDSHAKE_S, motors=False, sonar=False)
    except InputError as refusal:
        yield Finding(check, "problem", str(refusal))
        return
    values, warnings = driver.health.values, driver.health.warnings
    if not heard["odom"]:
        yield Finding(check, "problem", warnings.get("port") or f"nothing answers on {port}; check power and cable")
        return
    text = f"{values['robot']}, a {values['model']}, at {values['baud']} baud, with {values['battery']} V"
    watchdog = values.get("firmware watchdog")
    yield Finding(check, "ok", text + ("" if watchdog is None else f" and a watchdog of {watchdog} s"))
    for key, warning in warnings.items():
        if key != "motors":
            yield Finding(check, "problem" if key == "radius" else "caution", warning)
