"""What the emulated devices share."""

from collections.abc import Sequence
from typing import Any

from tracking_nodes.core.component import Component
from tracking_nodes.serial.cable import CableEnd
from tracking_nodes.serial.terminal import PseudoTerminal


def offer_unplugging(component: Component[Any], device: str, terminals: Sequence[PseudoTerminal | CableEnd]) -> None:
    """Services with which a user rehearses a pulled cable."""

    def unplug() -> str:
        for terminal in terminals:
            terminal.unplug()
        return "unplugged"

    def replug() -> str:
        for terminal in terminals:
            terminal.plug()
        return "plugged in"

    component.service(f"unplug_{device}", "pull the cable", unplug)
    component.service(f"replug_{device}", "plug it in again", replug)
