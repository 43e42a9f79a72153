"""Dead reckoning, fingerprinting and fusion together, for the server and replays. The nodes run one each."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.phone.area import Area
from tracking_nodes.phone.dead_reckoning import DeadReckoner
from tracking_nodes.phone.fingerprinting import Fingerprinter
from tracking_nodes.phone.fusion import TRACK_PERIOD_S, Fusion
from tracking_nodes.phone.messages import MagneticField, Motion, Sample, Step, WifiFix
from tracking_nodes.phone.settings import LocatorSettings
from tracking_nodes.phone.trace import Trace


class Locator:
    """One phone in one area. While the radio map is empty it only follows the steps."""

    def __init__(self, settings: LocatorSettings, area: Area, health: Health, smooth: bool = False) -> None:
        self.fusion = Fusion(settings, area, health, smooth)
        self.step: Step | None = None
        self.fix: WifiFix | None = None
        self.walked = 0.0
        """Metres, by the steps."""
        self._settings, self._health, self._calibration = settings, health, area.calibration
        self._reckoner = DeadReckoner(settings, area.calibration, health)
        self._fingerprinter = Fingerprinter(settings, area, health) if area.fingerprints else None

    def use_area(self, area: Area) -> None:
        """Go on in a changed map of the same place."""
        self.fusion.use_area(area)
        if area.calibration != self._calibration:
            self._calibration = area.calibration
            self._reckoner = DeadReckoner(self._settings, area.calibration, self._health)
        self._fingerprinter = Fingerprinter(self._settings, area, self._health) if area.fingerprints else None

    def feed(self, sample: Sample) -> None:
        if isinstance(sample, MagneticField):
            self._reckoner.on_field(sample)
        elif isinstance(sample, Motion):
            if step := self._reckoner.on_motion(sample):
                self.step = step
                self.walked += step.length
                self.fusion.on_step(step)
                if self._fingerprinter:
                    self._fingerprinter.on_step(step)
        elif self._fingerprinter and (fix := self._fingerprinter.on_scan(sample)):
            self.fix = fix
            self.fusion.on_fix(fix)


def follow(trace: Trace, area: Area, settings: LocatorSettings, health: Health, smooth: bool = False) -> Array:
    """Rows of (time, x, y, yaw, σxx, σxy, σyy) from the first fix to the trace's end; none if there is no fix.

    A row uses no later data. With `smooth` it uses all, has no covariance, and the rows begin with the trace.
    """
    samples, locator, rows = trace.samples(), Locator(settings, area, health, smooth), []

    def note(time: float) -> None:
        if track := locator.fusion.track(time):
            yaw = locator.fusion.heading
            rows.append((time, track.x, track.y, yaw, *track.covariance[(0, 0, 1), (0, 1, 1)]))

    tick = math.floor(samples[0].time / TRACK_PERIOD_S) if samples else 0
    for sample in samples:
        while (time := round(tick * TRACK_PERIOD_S, 6)) < sample.time:
            if rows and time > rows[-1][0]:
                note(time)
            tick += 1
        locator.feed(sample)
        if not rows and locator.fix:
            note(sample.time)
    if not rows:
        return np.empty((0, 7))
    if samples[-1].time > rows[-1][0]:
        note(samples[-1].time)
    online = np.array(rows)
    if not smooth:
        return online
    times = np.append(np.arange(samples[0].time, online[0, 0] - 1e-3, TRACK_PERIOD_S), online[:, 0])
    positions = locator.fusion.smoothed(times)
    yaws = np.append(np.full(len(times) - len(online), math.nan), online[:, 3])
    return np.column_stack([times, positions.real, positions.imag, yaws, np.full((len(times), 3), math.nan)])
