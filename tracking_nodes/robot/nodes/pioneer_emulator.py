"""A Pioneer on a pseudo-terminal."""

from dataclasses import dataclass

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import MAP_FRAME, Motion, Odometry, StampedCommand, Transforms
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.files.occupancy_maps import listen_for_map
from tracking_nodes.robot.messages import Scan
from tracking_nodes.robot.pioneer.models import MODELS
from tracking_nodes.robot.simulation.drive import DifferentialDrive
from tracking_nodes.robot.simulation.imu import Imu, ImuSettings
from tracking_nodes.robot.simulation.laser import Laser, LaserSettings
from tracking_nodes.robot.simulation.pioneer_firmware import FirmwareSettings, PioneerFirmware
from tracking_nodes.serial.cable import CableEnd
from tracking_nodes.serial.component import TICK_S, SerialComponent
from tracking_nodes.serial.terminal import PseudoTerminal
from tracking_nodes.serial.unplugging import offer_unplugging

_TICKS_PER_REPORT = 2


@dataclass(frozen=True)
class PioneerEmulatorSettings(FirmwareSettings, LaserSettings, ImuSettings, SeedSettings):
    link: str = setting("", "", "the symbolic link to make, for the driver's `port`", path=True)
    start_pose: tuple[float, ...] = setting((0.0, 0.0, 0.0), "m, m, rad", "x, y and yaw in the map frame")

    def check(self) -> None:
        super().check()
        if len(self.start_pose) != 3:
            raise InputError(f"start_pose is {list(self.start_pose)}; write it as x,y,yaw")


class PioneerEmulator(SerialComponent[PioneerEmulatorSettings]):
    """The simulator's robot behind the controller's protocol, in real time, with the watchdog and disabled motors."""

    defaults = PioneerEmulatorSettings()

    def __init__(self, settings: PioneerEmulatorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        x, y, yaw = settings.start_pose
        self.drive = DifferentialDrive(
            settings, (x, y, yaw), self.random(settings.seed), MODELS[settings.emulated_model].body
        )
        self.firmware = PioneerFirmware(settings, self.drive)
        self._terminals: list[PseudoTerminal | CableEnd] = []
        self._setpoint = (0.0, 0.0)
        self._moved_until: float | None = None
        self._ticks = 0
        self._truth = self.output("truth", Odometry, "the true pose in the map frame")
        self._setpoints = self.output("setpoint", StampedCommand, "what the wheels are told, whenever it changes")
        self._laser = Laser(settings, self.frame(""), self.random(settings.seed, "laser")) if settings.laser else None
        if self._laser:
            self._scans = self.output("scan", Scan, "the laser's, at 10 Hz")
            self._mounts = self.output("/tf_static", Transforms, "base_link → laser", latched=True)
        self._imu = None
        if settings.imu:
            self._imu = Imu(settings, self.frame("base_link"), TICK_S, self.random(settings.seed, "imu"))
            self._samples = self.output("imu", Motion, "the IMU's, at 20 Hz")
        listen_for_map(self, self.drive.surroundings.set_map)
        offer_unplugging(self, "pioneer", self._terminals)
        self.service("press_motor_button", "switch the motors off, or on again", self._press_motor_button)

    def start(self) -> None:
        terminal = PseudoTerminal(self.settings.link)
        self.wait = terminal.wait
        self.attach(terminal)

    def attach(self, terminal: PseudoTerminal | CableEnd) -> None:
        self._terminals[:] = [terminal]

    def stop(self) -> None:
        super().stop()
        self._terminals[0].unplug()

    def on_bytes(self) -> None:
        if (data := self._terminals[0].read()) and self._terminals[0].has_baud(self.settings.emulated_baud):
            self._move()
            self._terminals[0].write(self.firmware.receive(data, self.steady_time()))
            self._follow_setpoint()

    def tick(self) -> None:
        self._move()
        self._follow_setpoint()
        self._ticks += 1
        if self._imu:
            self._samples(self._imu.sample(self.now, self.drive))
        if self._laser and self._ticks == 1:
            self._mounts(Transforms(self.now, (self._laser.mount(self.now),)))
        if self._ticks % _TICKS_PER_REPORT == 0:
            drive, report = self.drive, self.firmware.report()
            heard = self._terminals[0].has_baud(self.settings.emulated_baud)
            self._terminals[0].write(report if heard else bytes(len(report)))
            self._truth(Odometry(self.now, *drive.pose, drive.true_v, drive.true_w, MAP_FRAME, self.frame("base_link")))
            if self._laser:
                self._scans(self._laser.scan(self.now, drive.pose, drive.surroundings))

    def _press_motor_button(self) -> str:
        self.firmware.motors = not self.firmware.motors
        return "on" if self.firmware.motors else "off"

    def _move(self) -> None:
        now = self.steady_time()
        if self._moved_until is not None and now > self._moved_until:
            # A world that was held up, with all else on this computer, does not leap ahead.
            self.drive.step(*self._setpoint, min(now - self._moved_until, 10 * TICK_S))
        self._moved_until = now

    def _follow_setpoint(self) -> None:
        if (setpoint := self.firmware.setpoint(self.steady_time())) != self._setpoint:
            self._setpoint = setpoint
            self._setpoints(StampedCommand(self.now, *setpoint))
