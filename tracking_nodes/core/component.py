"""The base of a node's logic. `ros.shell` connects one to ROS; `runtime.offline` steps several without it."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from tracking_nodes.core.clocks import stamped
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Diagnostics, Text
from tracking_nodes.core.settings import Settings

R = TypeVar("R")
S = TypeVar("S", bound=Settings)

DIAGNOSTICS_TOPIC = "/diagnostics"
FINISHED_TOPIC = "/finished"
SCENARIO_TOPIC = "/scenario"
DOMAIN_TOPICS = ("/emergency_stop", "/guard_order", "/guard_status")
"""No namespace of a run applies to these, since a stop must reach every robot of the DDS domain."""
RUN_NAMESPACE = "run_namespace"
"""The ROS parameter that tells a node which namespace its whole scenario was launched under."""
SILENCE_WARNING_S = 10.0


@dataclass
class Output(Generic[R]):
    """A topic that a component writes: call it with a record. A `latched` one keeps its last record for latecomers."""

    topic: str
    record_type: type[R]
    description: str
    latched: bool = False
    send: Callable[[R], object] = lambda record: None
    type_setting: str = ""

    def __call__(self, record: R) -> None:
        self.send(record)


@dataclass
class Input(Generic[R]):
    """A topic that a component reads. An `expected` one draws a warning when it stays silent.

    A `reliable` one is sent lost messages again, but hears no best-effort publisher. A warning about the other end
    names `type_setting`, which switches between a type and its stamped twin, or `topic_setting`, which gave the topic.
    """

    topic: str
    record_type: type[R]
    description: str
    handler: Callable[[R], object]
    latched: bool = False
    expected: bool = True
    reliable: bool = False
    type_setting: str = ""
    topic_setting: str = ""
    last_arrival: float | None = None


@dataclass(frozen=True)
class Service:
    """A `std_srvs/Trigger` service. The handler returns the reply's text, or raises `InputError` to refuse."""

    name: str
    description: str
    handler: Callable[[], str]


class Component(Generic[S]):
    """Records in, records out. A subclass declares its topics and timers in `__init__`, which must be quick.

    The host sets `now` (seconds) before each call and makes one call at a time. Topic names follow ROS: relative to
    the namespace unless they begin with a slash.
    """

    defaults: ClassVar[Any]
    """An instance of the subclass's settings."""

    def __init__(self, settings: S, name: str = "", namespace: str = "") -> None:
        self.settings = settings
        self.name = name or type(self).__module__.rpartition(".")[2]
        self.namespace = namespace.strip("/")
        self.full_name = "/" + self.frame(self.name)
        self.run_namespace = ""
        """What `namespace` leaves out, such as `/lab`, if the whole run is under it. It is set before `start`."""
        self.now = 0.0
        self.wants_exit = False
        self.jobs_running = 0
        self.health = Health()
        self.inputs: list[Input[Any]] = []
        self.outputs: list[Output[Any]] = []
        self.timers: list[tuple[float, Callable[[], object]]] = []
        self.services: list[Service] = []
        self.run_job: Callable[[Callable[[], Any], Callable[[Any], object]], object] = lambda job, done: done(job())
        self._announcements: list[tuple[Output[Text], Callable[[], str]]] = []
        self._diagnostics = self.output(DIAGNOSTICS_TOPIC, Diagnostics, "warnings, readings and what was skipped")
        self.every(1.0, self.publish_health)

    def input(
        self,
        topic: str,
        record_type: type[R],
        description: str,
        handler: Callable[[R], object],
        *,
        latched: bool = False,
        expected: bool = True,
        reliable: bool = False,
        type_setting: str = "",
        topic_setting: str = "",
    ) -> None:
        expected = expected and not latched
        self.inputs.append(
            Input(topic, record_type, description, handler, latched, expected, reliable, type_setting, topic_setting)
        )

    def output(
        self, topic: str, record_type: type[R], description: str, *, latched: bool = False, type_setting: str = ""
    ) -> Output[R]:
        self.outputs.append(Output(topic, record_type, description, latched, type_setting=type_setting))
        return self.outputs[-1]

    def finisher(self, description: str) -> Callable[[str], None]:
        """A function that ends the whole scenario, given the reason."""
        finished = self.output(FINISHED_TOPIC, Text, description, latched=True)
        return lambda reason: finished(Text(self.now, reason))

    def announce(self, topic: str, description: str, text: Callable[[], str]) -> None:
        """Publish a text once, latched, with the first diagnostics."""
        self._announcements.append((self.output(topic, Text, description, latched=True), text))

    def milestone(self, text: str) -> None:
        """Tell the person at the terminal of a rare event, such as `captured`. A run without ROS says nothing."""
        self.health.log_milestone(text)

    def every(self, period: float, handler: Callable[[], object]) -> None:
        self.timers.append((period, handler))

    def service(self, name: str, description: str, handler: Callable[[], str]) -> None:
        self.services.append(Service(name, description, handler))

    def in_background(self, job: Callable[[], R], done: Callable[[R], object]) -> None:
        """Run a slow `job` on another thread, then `done` like any handler. Without ROS both run at once."""
        self.run_job(job, done)

    def frame(self, name: str) -> str:
        """A frame's name with this robot's prefix."""
        return f"{self.namespace}/{name}" if self.namespace else name

    def random(self, seed: int, stream: str = "") -> np.random.Generator:
        """Random numbers for this node alone, so that adding a node leaves the others' draws as they were."""
        return np.random.default_rng([seed, zlib.crc32(f"{self.full_name} {stream}".encode())])

    def start(self) -> None:
        """Override for slow preparation: compiling, opening ports. It runs before any topic is connected."""

    def stop(self) -> None:
        """Override to publish last messages, such as a zero command. It runs on every orderly exit."""

    def reconfigure(self, settings: S) -> None:
        """Take settings that differ only in `live` ones."""
        self.settings = settings

    def receive(self, port: Input[Any], record: Any) -> None:
        """Hand a record that has just arrived to its handler."""
        port.last_arrival = self.now
        port.handler(record if record.time else stamped(record, self.now, port.topic, self.health))

    def publish_health(self) -> None:
        while self._announcements:
            output, text = self._announcements.pop()
            output(Text(self.now, text()))
        for port in self.inputs:
            if port.last_arrival is None or port.last_arrival > self.now:
                port.last_arrival = self.now
            silent = port.expected and self.now - port.last_arrival > SILENCE_WARNING_S
            warning = f"nothing on '{port.topic}' for {SILENCE_WARNING_S:g} s; check its publisher, name and type"
            self.health.warn_if(silent, f"silent {port.topic}", warning)
        values, warnings = self.health.published_values(), tuple(self.health.warnings.values())
        self._diagnostics(Diagnostics(self.now, self.full_name, warnings, dict(self.health.counts), values))
