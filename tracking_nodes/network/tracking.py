"""From messages as they come to an estimate, whatever the tracker."""

import math
from collections import deque

import numpy as np

from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import is_found
from tracking_nodes.network.bernoulli_filter import BernoulliFilter
from tracking_nodes.network.estimator import Estimator, Snapshot, TrackerSettings
from tracking_nodes.network.kalman_filter import KalmanTracker
from tracking_nodes.network.messages import ActiveSet, Detections
from tracking_nodes.network.sensors import Network

_LONGEST_GAP_PERIODS = 10_000
_KEPT_SNAPSHOTS, _KEPT_ACTIVE_SETS = 32, 4


class Tracking:
    """Checks each snapshot, finds the sensors that failed to answer, and restarts when time jumps.

    `estimator` is None until the first cue or snapshot.
    """

    def __init__(self, network: Network, settings: TrackerSettings, health: Health) -> None:
        self.network, self.settings, self.health = network, settings, health
        self.estimator: Estimator | None = None
        self._active_sets: deque[ActiveSet] = deque(maxlen=_KEPT_ACTIVE_SETS)
        self._answered: dict[float, set[int]] = {}

    def note_active_set(self, active: ActiveSet) -> None:
        self._active_sets.append(active)

    def restart(self, time: float, cue: Track | None = None) -> Estimator:
        kind = KalmanTracker if self.settings.tracker == "kalman" else BernoulliFilter
        self.estimator = kind(self.network, self.settings, time, cue if cue is not None and is_found(cue) else None)
        self._answered.clear()
        return self.estimator

    def update(self, detections: Detections) -> bool:
        """Returns whether the estimate has changed."""
        time = detections.time
        if len(detections.sensors) != len(detections.detected) or not math.isfinite(time):
            self.health.count("snapshots with lists of different length or no time")
            return False
        estimator = self._estimator_for(time)
        is_new = time not in self._answered
        answers = self._new_answers(detections)
        missing = self._missing(time, set(answers)) if is_new else []
        if not (is_new or answers):
            return False
        if self.settings.missing_is_silent:
            answers, missing = answers | dict.fromkeys(missing, False), []
            self._answered[time].update(answers)
        self.health.count("answers missing", len(missing))
        if time > estimator.time:
            estimator.predict(time)
        elif time < estimator.time:
            self.health.count("late snapshots, still used")
        sensors, detected = np.array(list(answers), dtype=int), np.array(list(answers.values()), dtype=bool)
        estimator.update(Snapshot(time, sensors, detected, np.array(missing, dtype=int)))
        return True

    def predicted(self, duration: float) -> Estimator | None:
        """A copy of the estimator, predicted across a gap. The snapshots that end the gap update the original."""
        if self.estimator is None:
            return None
        forked = self.estimator.fork()
        forked.predict(forked.time + min(duration, _LONGEST_GAP_PERIODS * self.settings.snapshot_period))
        return forked

    def _estimator_for(self, time: float) -> Estimator:
        if self.estimator is None:
            return self.restart(time)
        periods = (time - self.estimator.time) / self.settings.snapshot_period
        if not -self.settings.late_snapshots <= periods <= _LONGEST_GAP_PERIODS:
            self.health.count("restarts after a jump in time")
            return self.restart(time)
        return self.estimator

    def _new_answers(self, detections: Detections) -> dict[int, bool]:
        answered, answers = self._answered.setdefault(detections.time, set()), {}
        if len(self._answered) > _KEPT_SNAPSHOTS:
            del self._answered[next(iter(self._answered))]
        for name, detected in zip(detections.sensors, detections.detected, strict=True):
            sensor = self.network.numbers.get(name)
            if sensor is None:
                self.health.count("answers of unknown sensors")
                self.health.warn("unknown sensor", f"sensor {name[:40]!r} is not in the sensor map; add it there")
            elif sensor in answered:
                self.health.count("repeated answers")
            else:
                answered.add(sensor)
                answers[sensor] = detected
        return answers

    def _missing(self, time: float, answered: set[int]) -> list[int]:
        """Who was woken and did not answer. The newest active set may still be on its way, so the answers decide."""
        numbers = self.network.numbers
        for active in reversed(self._active_sets):
            woken = {numbers[name] for name in active.sensors if name in numbers}
            if active.time < time and answered <= woken:
                return sorted(woken - answered)
        return []
