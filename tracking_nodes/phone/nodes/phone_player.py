"""Plays a phone's recording."""

import math
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import MAP_FRAME, Odometry
from tracking_nodes.core.settings import setting
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.phone.files.recordings import read_trace
from tracking_nodes.phone.messages import Sample
from tracking_nodes.phone.nodes._phone import SensorOutputs


@dataclass(frozen=True)
class PhonePlayerSettings(SimulationSettings):
    trace: str = setting("", "", "a trace, or an export of Sensor Logger or phyphox", path=True)


class PhonePlayer(Component[PhonePlayerSettings]):
    """Stands in for the gateway: publishes a trace on the trace's clock, and its waypoints as the truth."""

    defaults = PhonePlayerSettings()

    def __init__(self, settings: PhonePlayerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._samples: deque[Sample] = deque()
        self._sensors = SensorOutputs(self)
        self._truth = self.output("truth", Odometry, "on straight lines between the waypoints, if there are any")
        self._finish = self.finisher("the trace has ended")
        self.every(0.1, self._play)

    def start(self) -> None:
        if not self.settings.trace:
            raise InputError("there is nothing to play; give trace:=FILE")
        self._trace = read_trace(Path(self.settings.trace), self.health)
        self._trace.require_scans()
        self._samples.extend(self._trace.samples())
        self.now = math.floor(self._samples[0].time)

    def _play(self) -> None:
        if not self._samples:
            return
        while self._samples and self._samples[0].time <= self.now:
            self._sensors(self._samples.popleft())
        waypoints = self._trace.waypoints
        if len(waypoints) and waypoints[0, 0] <= self.now <= waypoints[-1, 0]:
            x, y = self._trace.true_positions(np.array([self.now]))[0].tolist()
            self._truth(Odometry(self.now, x, y, 0.0, frame=MAP_FRAME, child_frame=self.frame("base_link")))
        if not self._samples:
            self._finish("end of trace")
