"""Settings on which a guard and a robot's base, be it real or simulated, must agree."""

from dataclasses import dataclass

from tracking_nodes.core.records import Command, StampedCommand
from tracking_nodes.core.settings import Settings, setting


@dataclass(frozen=True)
class CommandTimeoutSettings(Settings):
    command_timeout: float = setting(0.3, "s", "the base brakes when `cmd_vel` is older", low=0.05, high=10)


@dataclass(frozen=True)
class CmdVelSettings(CommandTimeoutSettings):
    stamped_cmd_vel: bool = setting(False, "", "`cmd_vel` is a `TwistStamped`, not a `Twist`")

    @property
    def cmd_vel_type(self) -> type[Command]:
        return StampedCommand if self.stamped_cmd_vel else Command


@dataclass(frozen=True)
class TopSpeedSettings(Settings):
    top_speed: float = setting(0.7, "m/s", "of each wheel", low=0.01, high=5)


@dataclass(frozen=True)
class MotorSettings(Settings):
    motor_acceleration: float = setting(0.6, "m/s²", "speeding up and braking", low=0.01, high=50)
    motor_turn_acceleration: float = setting(3.0, "rad/s²", "either way", low=0.01, high=500)
