"""The host's side of a Pioneer's serial protocol. Times are seconds on a steady clock."""

import itertools
import math
from dataclasses import dataclass

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import clip
from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import setting
from tracking_nodes.robot.base_settings import CommandTimeoutSettings, MotorSettings
from tracking_nodes.robot.pioneer import packets
from tracking_nodes.robot.pioneer.models import MODELS, Model, WheelOdometry, hint_for, model_of
from tracking_nodes.robot.pioneer.packets import Order, StatusPacket, order
from tracking_nodes.serial.ports import Line

BAUD_RATES = (9600, 38400, 19200, 115200, 57600)
_LISTEN_S = 0.3
_REPLY_S, _SOCKET_REPLY_S = 0.3, 1.0
_TRIES_AT_OLD_RATE = 20
_TRIES_PER_CONNECTION = 10
_KEEP_ALIVE_S = 0.2
_STATUS_TIMEOUT_S = 0.35
"""Without a status packet for this long, the robot is told to stop."""
_CONNECTION_TIMEOUT_S = 2.0
_DISCARD_QUEUED_S = 0.15
"""After this process was held up, commands are ignored for this long, since those that have queued are old."""
# Two packets take 19 ms at 9600 baud. Any faster, and a stop would queue behind stale commands.
_MOTION_GAP_S = 0.04
_SIMULATORS = ("MobileSim", "AMRISim")
_STILL = (0, 0)
_LISTENING, _OPEN = -1, 3
"""Steps of the handshake. Those between are the number of the SYNC packet whose echo is awaited."""


@dataclass(frozen=True)
class SessionSettings(MotorSettings, CommandTimeoutSettings):
    baud: int = setting(0, "1/s", "of the Pioneer's port; 0 searches the usual rates", low=0, high=921600)
    pioneer_model: str = setting("auto", "", "whose factors apply; `auto` asks the robot", choices=("auto", *MODELS))
    heading_unit: str = setting(
        "ticks", "", "of the reported heading: 4096 ticks to a turn, or degrees", choices=("ticks", "degrees")
    )
    motors: bool = setting(True, "", "enable the motors on first connecting")
    reconnecting: bool = setting(False, "", "enable them only if they are found on, as a restarted driver does")
    sonar: bool = setting(True, "", "fire the sonar, which Cricket tags may hear")
    top_speed: float = setting(0.7, "m/s", "faster commands are cut to this", low=0.01, high=5)


class PioneerSession:
    """Connects, stays connected and drives. Call `tick` every 50 ms, and `receive` whenever bytes wait.

    The firmware resumes its last motion on any packet, so whatever is sent after a lapse begins with a stop.

    Opening a session switches the motors off. After the first, they are switched on again only if the old session's
    packets have shown them on, since a person may have switched them off meanwhile.
    """

    def __init__(self, settings: SessionSettings, line: Line, health: Health) -> None:
        self._settings, self._line, self._health = settings, line, health
        self.model: Model | None = None
        self.odometry = WheelOdometry()
        self.watchdog: float | None = None
        """The firmware's own timeout, once it has told."""
        self.motors_are_off = False
        """As the robot reports, once it has had the time to enable them."""
        self._motors = settings.motors
        self._found_on: bool | None = False if settings.reconnecting else None
        """Whether an old session has shown them on since this one was lost; None if nobody can have touched them."""
        self._last_shown: bool | None = None
        self._reader = packets.PacketReader()
        self._rates = itertools.cycle([settings.baud] if settings.baud else BAUD_RATES)
        self._line.set_baud(next(self._rates))
        self._reply_timeout = _SOCKET_REPLY_S if line.is_socket else _REPLY_S
        self._opening = self._attempts = 0
        self._step = _LISTENING
        self._deadline = math.inf
        self._simulated = self._motors_confirmed = False
        self._maybe_half_open = True
        """A controller that was left between SYNC2 and OPEN is silent, and takes SYNC0 for a pulse."""
        self._wanted = self._sent = _STILL
        self._commanded = self._written = self._heard = self._opened = self._trusted_from = -math.inf

    @property
    def connected(self) -> bool:
        return self._step == _OPEN and self._line.is_open and self._opening == self._line.openings

    def drive(self, v: float, w: float, now: float) -> None:
        """Ask for a speed (m/s) and a turn rate (rad/s); anything not finite asks for a stop."""
        self._notice_lapse(now)
        self._wanted, self._commanded = _STILL, now
        if not (math.isfinite(v) and math.isfinite(w)):
            self._health.count("commands not finite")
        elif self.model is not None and now >= self._trusted_from:
            body = self.model.body
            v, w = clip(v, min(self._settings.top_speed, body.speed_ceiling)), clip(w, body.turn_ceiling)
            self._wanted = round(v * 1000), round(math.degrees(w))
        if self.connected:
            self._send_motion(now, fresh=True)

    def set_motors(self, enabled: bool, now: float) -> None:
        self._motors, self._wanted, self._motors_confirmed, self._opened = enabled, _STILL, False, now
        if self.connected:
            self._stop(now, order(Order.ENABLE, int(enabled)))

    def tick(self, now: float) -> None:
        if not self._follow_line(now):
            return
        if self._step != _OPEN:
            if now >= self._deadline:
                self._try_again(now)
        elif now - self._heard > _CONNECTION_TIMEOUT_S:
            self._stop(now)
            self._reset_connection(now)
            self._line.reconnect_socket()
        else:
            self._notice_lapse(now)
            self._send_motion(now)

    def receive(self, now: float) -> list[StatusPacket]:
        """The status packets that have arrived; `odometry` includes them."""
        if not self._follow_line(now):
            return []
        self._notice_lapse(now)
        statuses = []
        for payload in self._reader.feed(self._line.read()):
            if not packets.is_status(payload):
                self._on_reply(payload, now)
            elif status := packets.parse_status(payload):
                statuses += self._on_status(status, now)
            else:
                self._health.count("status packets too short")
        self._health.count("bytes garbled", self._reader.skipped)
        self._reader.skipped = 0
        return statuses

    def close(self) -> None:
        self._line.write(order(Order.STOP), order(Order.CLOSE))
        self._step = _LISTENING

    def _follow_line(self, now: float) -> bool:
        """Whether the line is open. A line that was opened anew needs a new session."""
        if not self._line.is_open or self._opening != self._line.openings:
            self._opening = self._line.openings
            self._reset_connection(now)
        return self._line.is_open

    def _reset_connection(self, now: float) -> None:
        if self._step == _OPEN:
            self._health.count("connections lost")
            self._found_on = False if self._motors_confirmed else None
        self._step, self._deadline = _LISTENING, now + _LISTEN_S
        self._attempts = -_TRIES_AT_OLD_RATE if self.model else 0
        self._wanted = self._sent = _STILL

    def _try_again(self, now: float) -> None:
        """Each rate gets two tries. A robot that was lost is first sought at its old rate for a while."""
        # MobileSim and AMRISim, on TCP, take a stop for a step of the handshake. So the very first try there goes
        # without: the silence so far has shown that no session is open.
        first_contact = self._line.is_socket and self.model is None and self._written == -math.inf
        opening = [] if self._simulated or (first_contact and self._step == _LISTENING) else [order(Order.STOP)]
        if self._step != _LISTENING:
            self._attempts += 1
            if self._attempts % 2 and self._maybe_half_open:
                opening.append(order(Order.CLOSE))
            elif self._attempts % 2 == 0 and self._attempts > 0 and self._step == 0:
                self._line.set_baud(next(self._rates))
            if self._attempts % _TRIES_PER_CONNECTION == 0:
                self._line.reconnect_socket()
        self._line.write(*opening, order(0))
        self._step, self._deadline = 0, now + self._reply_timeout

    def _on_reply(self, payload: bytes, now: float) -> None:
        if self._step == _OPEN:
            if payload[0] == packets.CONFIGURATION:
                self.watchdog = packets.parse_watchdog(payload)
        elif payload[0] == self._step < 2:
            self._step, self._deadline = self._step + 1, now + 2 * self._reply_timeout
            self._maybe_half_open = True
            self._line.write(order(self._step))
        elif payload[0] == self._step and (identity := packets.parse_identity(payload)):
            self._open(*identity, now)

    def _open(self, name: str, subtype: str, now: float) -> None:
        settings = self._settings
        self.model = model_of(subtype if settings.pioneer_model == "auto" else settings.pioneer_model)
        if self.model is None:
            self.close()
            raise InputError(
                f"the robot is a {subtype!r}, whose factors are not known; give one like it: {hint_for(subtype)}"
            )
        self._health.values |= {"robot": name, "model": subtype, "baud": self._line.baud}
        self._simulated = self._line.is_socket and name in _SIMULATORS
        self.odometry.restart()
        self._motors, self._last_shown = self._motors and self._found_on is not False, None
        self._step, self._heard, self._opened, self._motors_confirmed = _OPEN, now, now, False
        self._line.write(order(Order.OPEN))
        # The guard's margins count on this braking, whatever the robot's flash holds.
        linear = round(settings.motor_acceleration * 1000)
        angular = math.ceil(math.degrees(settings.motor_turn_acceleration))
        self._stop(
            now,
            order(Order.ENABLE, int(self._motors)),
            *(order(Order.SETA, sign * linear) for sign in (1, -1)),
            *(order(Order.SETRA, sign * angular) for sign in (1, -1)),
            order(Order.SONAR, int(settings.sonar)),
            order(Order.CONFIG, 1),
        )

    def _on_status(self, status: StatusPacket, now: float) -> list[StatusPacket]:
        if self._step == _OPEN:
            if now - self._heard > _STATUS_TIMEOUT_S:  # the robot may not have heard the stops either
                self._wanted = _STILL
                self._stop(now)
            self._heard, self._maybe_half_open = now, False
            self._follow_motors(status.motors_enabled, now)
        elif self._step != _LISTENING or now - self._written >= _LISTEN_S:
            if self._found_on is not None or self.model is None:
                self._found_on = status.motors_enabled
            self._health.count("stale sessions closed")
            self._line.write(order(Order.STOP), order(Order.CLOSE))
            self._step, self._deadline, self._written, self._attempts = _LISTENING, now + _LISTEN_S, now, 0
        if self.model is None:
            return []
        # A stale session's packets count too: they tell how far the robot went while the line was cut.
        heading_unit = math.tau / (packets.HEADING_TICKS if self._settings.heading_unit == "ticks" else 360)
        self.odometry.update(status, self.model.position_unit, heading_unit)
        return [status]

    def _follow_motors(self, enabled: bool, now: float) -> None:
        """A change that was not ordered is a person at the robot's buttons."""
        if self._motors_confirmed and enabled != self._last_shown:
            self._motors, self._wanted = enabled, _STILL
            self._stop(now)
        self._last_shown = enabled
        self._motors_confirmed |= enabled == self._motors or now - self._opened > _CONNECTION_TIMEOUT_S
        self.motors_are_off = self._motors_confirmed and not enabled

    def _notice_lapse(self, now: float) -> None:
        """If this process has been held up, stop; the commands that queued meanwhile are old."""
        if self.connected and now - self._written > _KEEP_ALIVE_S + self._settings.command_timeout:
            self._health.count("lapses of the driver")
            self._wanted, self._trusted_from = _STILL, now + _DISCARD_QUEUED_S
            self._stop(now)

    def _send_motion(self, now: float, fresh: bool = False) -> None:
        reason = "no status packets" if now - self._heard > _STATUS_TIMEOUT_S else ""
        reason = reason or ("no fresh cmd_vel" if now - self._commanded > self._settings.command_timeout else "")
        if reason or not self._motors:
            self._health.count(f"stopped: {reason}", bool(reason) and self._sent != _STILL)
            self._wanted = _STILL
        elapsed = now - self._written
        if self._wanted == _STILL:
            if self._sent != _STILL or elapsed >= _KEEP_ALIVE_S:
                self._stop(now, *[order(Order.ENABLE, int(self._motors))] * (not self._motors_confirmed))
        elif elapsed >= (_MOTION_GAP_S if fresh or self._wanted != self._sent else _KEEP_ALIVE_S):
            self._line.write(order(Order.VEL, self._wanted[0]), order(Order.RVEL, self._wanted[1]))
            self._sent, self._written = self._wanted, now

    def _stop(self, now: float, *more: bytes) -> None:
        """The stop is also the keep-alive of a robot at rest, so that no packet of ours can wake an old motion."""
        self._line.write(order(Order.STOP), *more)
        self._sent, self._written = _STILL, now
