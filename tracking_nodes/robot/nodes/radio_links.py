"""The simulated network between robots."""

from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tracking_nodes.core.component import Component, Output
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.plugins import load_plugin
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.runtime.node_spec import HEARD

_PERIOD_S = 0.01
_ROUNDING_S = 1e-6


@dataclass(frozen=True)
class LinkSettings(Settings):
    link_delay: float = setting(0.0, "s", "delay of what simulated robots hear from each other", low=0, high=4)
    link_loss: float = setting(0.0, "", "share of those messages that is lost, each by itself", low=0, high=1)


@dataclass(frozen=True)
class RadioLinksSettings(LinkSettings, SeedSettings):
    relayed: tuple[str, ...] = setting((), "", "each as `RECEIVER TOPIC module:Record`, and `latched` if it is")

    def check(self) -> None:
        super().check()
        if wrong := [each for each in self.relayed if len(each.split()) < 3]:
            raise InputError(f"relayed holds {wrong[0]!r}; write RECEIVER TOPIC module:Record")


class RadioLinks(Component[RadioLinksSettings]):
    """Passes each topic on to `/RECEIVER/heard/TOPIC`, late and with losses. DDS would send a latched one again."""

    defaults = RadioLinksSettings()

    def __init__(self, settings: RadioLinksSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._on_the_way: deque[tuple[float, Output[Any], Any]] = deque()
        for entry in settings.relayed:
            receiver, topic, reference = entry.removesuffix(" latched").split(maxsplit=2)
            record_type, latched = load_plugin(reference), entry.endswith(" latched")
            heard = self.output(f"/{receiver}/{HEARD}{topic}", record_type, "as it arrives", latched=latched)
            send = partial(self._send, heard, self.random(settings.seed, heard.topic))
            self.input(topic, record_type, "as it was sent", send, latched=latched, expected=False)
        if settings.link_delay:
            self.every(_PERIOD_S, self._deliver)

    def _send(self, heard: Output[Any], random: np.random.Generator, record: Any) -> None:
        if not heard.latched and random.random() < self.settings.link_loss:
            self.health.count("messages lost")
        else:
            self._on_the_way.append((self.now, heard, record))
            self._deliver()

    def _deliver(self) -> None:
        while self._on_the_way and not 0 <= self.now - self._on_the_way[0][0] < self.settings.link_delay - _ROUNDING_S:
            _, heard, record = self._on_the_way.popleft()
            heard(record)
