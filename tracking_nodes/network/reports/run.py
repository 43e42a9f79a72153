"""A sensor network's run, snapshot by snapshot, and its figures."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import is_found, state_of
from tracking_nodes.network.messages import ActiveSet, Detections, SensorMap
from tracking_nodes.network.scoring import ScoreSettings
from tracking_nodes.reports.accuracy import RMSE, root_mean_square, truth_at
from tracking_nodes.reports.labels import Label

MEAN_ACTIVE = Label("mean_active", "sensors awake on average", main=True)
_LOST_SNAPSHOTS = 3
_LONGEST_TRUTH_GAP_PERIODS = 1.5


@dataclass(frozen=True)
class NetworkRun:
    """One entry for each snapshot that has an estimate. `truth` is (n, 2), and NaN where there is none."""

    sensor_map: SensorMap
    period: float
    snapshots: list[Detections]
    awake: list[ActiveSet]
    tracks: list[Track]
    truth: Array

    @classmethod
    def from_records(
        cls,
        sensor_map: SensorMap,
        period: float,
        detections: list[Detections],
        active_sets: list[ActiveSet],
        tracks: list[Track],
        truth: Array,
    ) -> "NetworkRun":
        """`truth` has rows of (time, x, y). Without `active_sets`, those that answered count as awake."""
        track_at = {track.time: track for track in tracks}
        snapshot_at = {each.time: each for each in detections if each.time in track_at}
        times = sorted(snapshot_at)
        snapshots = [snapshot_at[time] for time in times]
        active_sets = sorted(active_sets, key=lambda each: each.time)
        in_force = np.searchsorted([each.time for each in active_sets], times) - 1
        awake = [
            active_sets[index] if index >= 0 else ActiveSet(snapshot.time, snapshot.sensors)
            for index, snapshot in zip(in_force.tolist(), snapshots, strict=True)
        ]
        positions = truth_at(truth, np.array(times), _LONGEST_TRUTH_GAP_PERIODS * period)
        return cls(sensor_map, period, snapshots, awake, [track_at[time] for time in times], positions)

    @property
    def times(self) -> Array:
        return np.array([track.time for track in self.tracks])

    @property
    def estimates(self) -> Array:
        return np.reshape([state_of(track)[:2] for track in self.tracks], (-1, 2))

    @property
    def errors(self) -> Array:
        return np.linalg.norm(self.estimates - self.truth, axis=1)

    @property
    def found(self) -> Array:
        return np.array([is_found(track) for track in self.tracks], dtype=bool)

    @property
    def active_counts(self) -> Array:
        return np.array([len(each.sensors) for each in self.awake])

    def wakes(self) -> Array:
        """For each sensor, the snapshots in which it sensed or was the cluster head."""
        numbers = {name: number for number, name in enumerate(self.sensor_map.sensors)}
        woken = [numbers[name] for each in self.awake for name in {*each.sensors, each.head} if name in numbers]
        return np.bincount(np.array(woken, dtype=int), minlength=len(numbers))

    def energy(self, settings: ScoreSettings) -> Array:
        """Joules drawn by each sensor."""
        wakes = self.wakes()
        return self.period * (wakes * settings.awake_power + (len(self.awake) - wakes) * settings.asleep_power)

    def lifetime(self, settings: ScoreSettings) -> float | None:
        """Seconds until the first battery is empty. If none is by the end, the busiest sensor drains on at its rate."""
        duration = len(self.awake) * self.period
        if not settings.battery_wakes:
            most = float(self.energy(settings).max())
            return duration * settings.battery_energy / most if most else None
        wakes: Counter[str] = Counter()
        for number, each in enumerate(self.awake, 1):
            wakes.update(each.sensors)
            if any(wakes[name] >= settings.battery_wakes for name in each.sensors):
                return number * self.period
        return duration * settings.battery_wakes / max(wakes.values()) if wakes else None

    def summary(self, settings: ScoreSettings) -> dict[str, Any]:
        """`rmse_m` covers every snapshot with a target, also while the tracker searches or has lost it."""
        if not self.tracks:
            return {RMSE: None, MEAN_ACTIVE: None, "snapshots": 0}
        errors, found = self.errors, self.found
        scored = ~np.isnan(errors)
        times, tracked = self.times[scored], (found & (errors <= settings.lost_error))[scored]
        heads = [each.head for each in self.awake if each.head]
        return {
            RMSE: root_mean_square(errors[scored]) if scored.any() else None,
            MEAN_ACTIVE: float(self.active_counts.mean()),
            Label("lost", "target lost"): _is_lost(tracked) if scored.any() else None,
            "found_after_s": float(times[tracked.argmax()] - times[0]) if tracked.any() else None,
            Label("found_share", "snapshots with a track"): float(found.mean()),
            "energy_j": float(self.energy(settings).sum()),
            Label("lifetime_s", "time until the first battery is empty"): self.lifetime(settings),
            Label("busiest_sensor_wakes", "wakes of the busiest sensor"): int(self.wakes().max()),
            "handovers": sum(first != second for first, second in pairwise(heads)),
            "snapshots": len(self.tracks),
        }


def _is_lost(tracked: Array) -> bool:
    """Whether the target was never tracked, or was then missed several times in a row."""
    return not tracked.any() or bool(np.diff(np.flatnonzero(np.append(tracked, True))).max() > _LOST_SNAPSHOTS)
