"""What `tracking stop` and `tracking release` share."""

import multiprocessing
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait

import click

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import Settings, parse_overrides, setting
from tracking_nodes.robot.guard_link import RELEASE_TIMEOUT_S, REPEAT_S, GuardLink, GuardView
from tracking_nodes.robot.messages import (
    GUARD_ORDER_TOPIC,
    GUARD_STATE_TOPIC,
    GUARD_STATUS_TOPIC,
    GuardOrder,
    GuardStatus,
)
from tracking_nodes.runtime import loopback
from tracking_nodes.runtime.command_line import printable
from tracking_nodes.runtime.environment import python_command, ros_environment, thread_limit

_DISCOVERY_S = 3.5
"""Fast DDS nodes announce themselves every 3 s, so a guard that nobody has named may take this long to appear."""
_STARTING_S = 60.0


@dataclass(frozen=True)
class OrderSettings(Settings):
    robot: str = setting("", "", "only this robot")
    timeout: float = setting(15.0, "s", "how long to repeat the order", low=0.5, high=RELEASE_TIMEOUT_S)


def give_order(stop: bool, overrides: tuple[str, ...]) -> None:
    """Print each guard's confirmation as it comes, and raise `InputError` naming those that never did."""
    settings = OrderSettings().updated(parse_overrides(overrides))
    robot, domain = settings.robot.strip("/") or settings.robot, loopback.chosen_domain() or 0
    confirmed: set[str] = set()
    guards: list[GuardView] = []
    for guards in _progress(stop, robot, settings.timeout):
        for guard in guards:
            if guard.confirmed and guard.robot not in confirmed:
                confirmed.add(guard.robot)
                click.echo(printable(f"{guard.robot}: {'held' if stop else 'released'}"))
    remedy = "; use the stop button on the robot" if stop else ""
    if missing := [f"{guard.robot} ({guard.text})" for guard in guards if guard.confirmed is False]:
        raise InputError(printable(f"not confirmed by {', '.join(missing)}{remedy}"))
    if not confirmed and guards:
        known = ", ".join(guard.robot for guard in guards)
        raise InputError(printable(f"no guard of a robot {robot!r} answered; the robots are {known}"))
    if not confirmed:
        raise InputError(f"no guard answered with ROS_DOMAIN_ID={domain}; set it to the one of the launch{remedy}")


def _progress(stop: bool, robot: str, timeout: float) -> Iterator[list[GuardView]]:
    """The known guards, again and again until all have confirmed and no more are likely to appear."""
    with _relays() as relays:

        def send(order: GuardOrder) -> None:
            for relay in relays:
                with suppress(ConnectionError):
                    relay.send((GUARD_ORDER_TOPIC, order))

        link = GuardLink(send)
        wait(relays, _STARTING_S)
        start = now = repeated = time.monotonic()
        (link.stop if stop else link.release)(now, robot)
        while now - start < timeout:
            _listen(relays, link)
            if (now := time.monotonic()) - repeated >= REPEAT_S:
                repeated = now
                link.repeat(now, always=True)
            yield (guards := link.guards(now))
            answers = {guard.confirmed for guard in guards} - {None}
            if answers == {True} and (robot or now - start >= _DISCOVERY_S):
                return


def _listen(relays: list[Connection], link: GuardLink) -> None:
    ready = wait(relays, REPEAT_S / 2)
    for relay in [each for each in relays if each in ready]:
        try:
            heard = relay.recv()
        except (EOFError, ConnectionError):
            relays.remove(relay)
            if not relays:
                raise InputError("ROS did not start; its message is above, and 'tracking doctor' checks it") from None
            continue
        if isinstance(heard, GuardStatus):
            link.hear_status(heard, time.monotonic())
        elif isinstance(heard, GuardOrder):
            link.hear_order(heard)
        else:
            topics = (topic.rpartition("/") for topic in heard)
            link.expect(namespace[1:] or "/" for namespace, _, name in topics if name == GUARD_STATE_TOPIC)


@contextmanager
def _relays() -> Iterator[list[Connection]]:
    """Into DDS as the environment has it, and on loopback, where a run stays unless it was let out."""
    own = ros_environment() | thread_limit()
    confined = own | loopback.loopback_variables()
    with ExitStack() as stack:
        relays = []
        for environment in [confined] if own == confined else [own, confined]:
            ours, theirs = multiprocessing.Pipe()
            with theirs:
                command = python_command("tracking_nodes.ros.relay", str(theirs.fileno()))
                stack.enter_context(subprocess.Popen(command, env=environment, pass_fds=[theirs.fileno()]))
            stack.enter_context(ours)
            ours.send({GUARD_STATUS_TOPIC: GuardStatus, GUARD_ORDER_TOPIC: GuardOrder})
            relays.append(ours)
        yield relays
