"""Drives a Pioneer over its serial port."""

import math
from dataclasses import dataclass
from functools import partial

from tracking_nodes.core.clocks import ClockSettings, StampCheck
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Command, Flag, Odometry, Transform, Transforms
from tracking_nodes.core.settings import setting
from tracking_nodes.robot.base_settings import CmdVelSettings
from tracking_nodes.robot.collision_avoidance import RadiusSettings
from tracking_nodes.robot.messages import TIMED_OUT_DESCRIPTION, TIMED_OUT_TOPIC, Battery, PioneerStatus, SonarRange
from tracking_nodes.robot.pioneer.models import Model
from tracking_nodes.robot.pioneer.packets import StatusPacket
from tracking_nodes.robot.pioneer.session import BAUD_RATES, PioneerSession, SessionSettings
from tracking_nodes.serial.component import PortSettings, SerialComponent
from tracking_nodes.serial.ports import Line, Port, check_address, wait_for_bytes

_SILENCE_WARNING_S = 3.0
_BUMPER_MASK = 0x7F
_FOOTPRINT_ROUNDING_M = 0.005


@dataclass(frozen=True)
class PioneerDriverSettings(SessionSettings, CmdVelSettings, PortSettings, RadiusSettings, ClockSettings):
    port: str = setting("", "", "the Pioneer's serial port, such as /dev/ttyUSB0, or socket://host:port")
    low_battery: float = setting(11.5, "V", "a lower voltage draws a warning", low=0)
    firmware_watchdog: float = setting(2.0, "s", "a robot that reports a longer one draws a warning", low=0, high=5)

    def check(self) -> None:
        super().check()
        check_address(self.port)

    def required_ports(self, robot: str) -> list[str]:
        if not self.port:
            raise InputError(
                f"{robot} has no port; give it as {robot}.port:=/dev/ttyUSB0 (with one robot, just port:=), or try "
                "without hardware with backend:=emulated"
            )
        return [self.port]


class PioneerDriver(SerialComponent[PioneerDriverSettings]):
    """Finds the robot, keeps finding it, and stops it when commands or its status packets cease."""

    defaults = PioneerDriverSettings()

    def __init__(self, settings: PioneerDriverSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.input("cmd_vel", settings.cmd_vel_type, "from the guard", self._on_command)
        self._odometry = self.output("odom", Odometry, "wheel odometry, from zero at the node's start")
        self._transform = self.output("/tf", Transform, "odom → base_link")
        self._status = self.output("pioneer_status", PioneerStatus, "motors, stalls and bumpers")
        self._battery = self.output("battery", Battery, "the voltage")
        self._sonar = self.output("sonar", SonarRange, "one message a reading, in the frame `sonar_N`")
        self._mounts = self.output("/tf_static", Transforms, "base_link → sonar_N", latched=True)
        self._timed_out = self.output(TIMED_OUT_TOPIC, Flag, TIMED_OUT_DESCRIPTION, latched=True)
        self._commanded, self._has_timed_out = -math.inf, False
        self.service("enable_motors", "switch the motors on", partial(self._set_motors, True))
        self.service("disable_motors", "stop, and switch the motors off", partial(self._set_motors, False))
        self._announced: Model | None = None
        self._stamps = StampCheck("cmd_vel", self.health, settings.command_timeout, settings.clock_offset("cmd_vel"))

    def start(self) -> None:
        if not self.settings.port:
            raise InputError("the Pioneer's port is not set; give it, as port:=/dev/ttyUSB0")
        port = Port(self.settings.port, BAUD_RATES[0])
        self.wait = partial(wait_for_bytes, [port])
        self.attach(port)

    def attach(self, line: Line) -> None:
        self._line = line
        self._session = PioneerSession(self.settings, line, self.health)
        self._last_connected: float | None = None

    def stop(self) -> None:
        super().stop()
        self._session.close()
        self._line.close()

    def tick(self) -> None:
        now = self.steady_time()
        self._session.tick(now)
        self._report_timeout(now - self._commanded > self.settings.command_timeout)
        self.health.values["connected"] = self._session.connected
        if self._session.connected or self._last_connected is None:
            self._last_connected = now
        silent = f"no Pioneer answers on {self.settings.port}; check its power and the cable"
        self.health.warn_if(self._line.problem, "port", f"{self._line.problem}. Trying again")
        self.health.warn_if(self._line.is_open and now - self._last_connected > _SILENCE_WARNING_S, "silent", silent)
        if (watchdog := self._session.watchdog) is not None:
            self.health.values["firmware watchdog"] = watchdog
            message = f"the firmware's watchdog is {f'{watchdog:g} s' if watchdog else 'off'}, so the guard's margins "
            message += "do not cover a cut line; set WatchDog in the robot's flash, and firmware_watchdog:= to match"
            self.health.warn_if(not 0 < watchdog <= self.settings.firmware_watchdog, "watchdog", message)

    def on_bytes(self) -> None:
        statuses, model = self._session.receive(self.steady_time()), self._session.model
        if not statuses or model is None:
            return
        # Of packets that have queued, only the last tells where the robot is now.
        left, right = statuses[-1].left_speed / 1000, statuses[-1].right_speed / 1000
        pose, odom, base = self._session.odometry.pose, self.frame("odom"), self.frame("base_link")
        self._odometry(Odometry(self.now, *pose, (left + right) / 2, (right - left) / model.body.track, odom, base))
        self._transform(Transform(self.now, odom, base, pose))
        if model is not self._announced:
            self._announce(model)
        for status in statuses:
            self._report(status, model)

    def _announce(self, model: Model) -> None:
        self._announced, reach, radius = model, model.body.reach, self.settings.robot_radius
        self._mounts(Transforms(self.now, tuple(model.body.sonar_transforms(self.now, self.frame("")))))
        if self.settings.outline:
            beyond = max(self.settings.gap_to(complex(*corner))[0] for corner in model.body.outline.corners)
            message = (
                f"this robot's body reaches {beyond:.3f} m beyond its footprint, so it may touch things; widen that"
            )
            self.health.warn_if(beyond > _FOOTPRINT_ROUNDING_M, "radius", message)
            return
        message = f"this robot's body reaches {reach:.3f} m from its centre, but robot_radius is {radius:g}, so it may "
        self.health.warn_if(
            radius < reach, "radius", message + f"touch things; give robot_radius:={math.ceil(reach * 100) / 100}"
        )

    def _report(self, status: StatusPacket, model: Model) -> None:
        front, rear = divmod(status.stalls_and_bumpers, 256)
        switches = bool(rear & 1), bool(front & 1), front >> 1 & _BUMPER_MASK, rear >> 1 & _BUMPER_MASK
        self._status(PioneerStatus(self.now, status.motors_enabled, status.emergency_stop, *switches))
        voltage = self.health.values["battery"] = status.decivolts / 10
        self._battery(Battery(self.now, voltage))
        # The firmware pings until it is told not to, and a guard that had heard that would wait for more.
        for index, counts in status.sonar if self.settings.sonar else ():
            self._sonar(SonarRange(self.now, counts * model.sonar_unit, self.frame(f"sonar_{index}")))
        self.health.warn_if(
            voltage < self.settings.low_battery, "battery", f"the battery is at {voltage:g} V; charge it"
        )
        self.health.warn_if(any(switches), "contact", "a wheel is stalled or a bumper pressed; clear the way")
        self.health.warn_if(status.emergency_stop, "button", "the robot's stop button is down; twist it to release")
        off = self._session.motors_are_off
        self.health.warn_if(off, "motors", "the motors are off; call 'enable_motors' or press the robot's motor button")

    def _on_command(self, command: Command) -> None:
        if self._stamps.is_timely(command.time, self.now):
            self._session.drive(command.v, command.w, self.steady_time())
            self._commanded = self.steady_time()
            self._report_timeout(False)

    def _report_timeout(self, timed_out: bool) -> None:
        if timed_out != self._has_timed_out:
            self._has_timed_out = timed_out
            self._timed_out(Flag(self.now, timed_out))

    def _set_motors(self, enabled: bool) -> str:
        if enabled and not self._session.connected:
            raise InputError(f"no Pioneer is connected on {self.settings.port}; check its power and the cable")
        self._session.set_motors(enabled, self.steady_time())
        return "enabled" if enabled else "disabled"
