"""A person with a phone: simulated, recorded or real."""

from dataclasses import dataclass

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import setting
from tracking_nodes.phone.records import LONGEST_TRACE_S
from tracking_nodes.runtime.layouts import Robot, RunOptions
from tracking_nodes.runtime.node_spec import NodeSpec

NAMESPACE = "phone"
_SIMULATED_S = 120.0


@dataclass(frozen=True)
class PhoneOptions(RunOptions):
    """Settings of a run with a phone. Without `trace` or `live_phone`, a walker and its room are simulated."""

    trace: str = setting("", "", "play this recording; needs `radio_map`", path=True)
    live_phone: bool = setting(False, "", "take a real phone's uploads; needs `radio_map`")
    radio_map: str = setting("", "", "the map file that `tracking phone map` builds", path=True)

    def check(self) -> None:
        super().check()
        if self.trace and self.live_phone:
            raise InputError("trace and live_phone are two sources; give one")
        if bool(self.radio_map) != bool(self.trace or self.live_phone):
            raise InputError("radio_map:=FILE goes with trace:=FILE or live_phone:=true; give both, or neither")


defaults = PhoneOptions()


def phone_nodes(options: PhoneOptions, namespace: str = NAMESPACE) -> list[NodeSpec]:
    """The source of the phone's data, and the three nodes that turn it into `track`, all in one namespace.

    The simulated walker leaves `/clock` to any simulating node that is listed before it.
    """
    source = "phone_player" if options.trace else "phone_gateway" if options.live_phone else "walker"
    sources = [NodeSpec(each, namespace, active=each == source) for each in ("walker", "phone_player", "phone_gateway")]
    estimators = ("dead_reckoning", "fingerprinting", "phone_fusion")
    return sources + [NodeSpec(each, namespace, {"simulated_room": source == "walker"}) for each in estimators]


def build(options: PhoneOptions, robots: list[Robot]) -> list[NodeSpec]:
    markers = NodeSpec("markers", settings={"tracks": [f"/{NAMESPACE}/track"]}, needs_ros=True)
    # A trace ends the run itself, and a real phone is followed until Ctrl-C.
    duration = LONGEST_TRACE_S if options.trace else 0.0 if options.live_phone else _SIMULATED_S
    return [*phone_nodes(options), markers, NodeSpec("referee", settings={"duration": duration})]
