"""The console's settings."""

from dataclasses import dataclass

from tracking_nodes.core.settings import setting
from tracking_nodes.runtime.builder import ConsolePort

TOKEN_VARIABLE = "TRACKING_CONSOLE_TOKEN"


@dataclass(frozen=True)
class ConsoleSettings(ConsolePort):
    console_host: str = setting("127.0.0.1", "", f"the address to listen on; any but loopback needs `{TOKEN_VARIABLE}`")
    console_speed: float = setting(0.3, "m/s", "what a held key asks of the guard", low=0, high=2.2)
    console_turn_rate: float = setting(0.8, "rad/s", "likewise", low=0, high=8)


@dataclass(frozen=True)
class JoinSettings(ConsoleSettings):
    lab_network: bool = setting(False, "", "let DDS leave this computer")
