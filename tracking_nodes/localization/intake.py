"""Messages become the filter's events: screened, and on the odometry's clock. The node and a replay share this."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from tracking_nodes.core.clocks import ClockOffset, clock_tolerance
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Motion, Odometry, PoseEstimate, Ranges
from tracking_nodes.core.tdoa import RangeDifferences
from tracking_nodes.localization import events as e
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.known_errors import KnownErrors
from tracking_nodes.localization.models.gyro import TurnIntegrator
from tracking_nodes.localization.models.measurement import MOST_VALUES
from tracking_nodes.localization.models.pose import components
from tracking_nodes.localization.repeats import Repeats
from tracking_nodes.localization.screening import FARTHEST, is_sound, screen_ranges, sound_twist, usable_covariance
from tracking_nodes.localization.sensors import Reading, Sensor, added_sensors
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.sightings.observations import observe, sighting_events
from tracking_nodes.localization.sightings.records import Sightings
from tracking_nodes.localization.tdoa.pseudoranges import Pseudoranges, screen_differences

GIVEN_SIGMAS = (0.5, 0.5, 0.26)
"""For a given pose that has no usable covariance; RViz uses the same."""
_MEASURED_RANGE_SIGMAS, _MEASURED_YAW_SIGMA = 2.0, 0.4
"""The same for a measured pose."""
_FASTEST_TURN = 35.0
"""In rad/s: the 2,000°/s at which gyros saturate."""


class Intake:
    """Each method returns the events of one message. `imu_mount` is that sensor's 4 × 4 pose on the robot, if known."""

    def __init__(self, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> None:
        self.settings, self.beacon_map, self.health = settings, beacon_map, health
        self.sensors = added_sensors(settings)
        self.imu_mount: Array | None = None
        self._odometry_stamps = (math.nan, math.nan)
        self._clocks: dict[int, ClockOffset] = {}
        self._pseudoranges = Pseudoranges(health)
        self._repeats, self._known = Repeats(settings.range_sigma, health), KnownErrors(settings)
        self._turns = TurnIntegrator(settings.gyro_noise)

    def odometry(self, message: Odometry) -> list[e.Row]:
        if not is_sound(message.time, message.pose):
            self.health.count("invalid odometry")
            return []
        self._odometry_stamps, self._repeats.place = (message.time, self._odometry_stamps[0]), (message.x, message.y)
        return [e.row(message.time, e.ODOMETRY, (*message.pose, sound_twist(message.v), sound_twist(message.w)))]

    def ranges(self, message: Ranges) -> list[e.Row]:
        heard = list(screen_ranges(message, self.beacon_map, self.health))
        if not heard or (time := self.on_odometry_clock(e.RANGE, message.time)) is None:
            return []
        sigma, places = self.settings.range_sigma, self.beacon_map
        stale = self._repeats.stale(heard, time, places)
        fresh = [each for index, each in enumerate(heard) if index not in stale]
        if self._known:
            fresh = [(link, self._known.corrected(distance, places.beacon_names[link[0]])) for link, distance in fresh]
        return [*(e.range_row(time, *link, distance, sigma, places) for link, distance in fresh), e.row(time, e.TICK)]

    def differences(self, message: RangeDifferences) -> list[e.Row]:
        heard = screen_differences(message, self.beacon_map, self.health)
        if not heard or (time := self.on_odometry_clock(e.RANGE, message.time)) is None:
            return []
        names = self.beacon_map.beacon_names
        heard = [(a, b, self._known.corrected(metres, names[a[0]], names[b[0]])) for a, b, metres in heard]
        return self._pseudoranges.rows(time, heard, self.settings.range_sigma, self.beacon_map)

    def sightings(self, message: Sightings) -> list[e.Row]:
        if not message.sightings or (time := self.on_odometry_clock(e.BEARING, message.time)) is None:
            return []
        names = [(each.target, each.tag) for each in message.sightings]
        ranges, bearings = np.array([(each.range, each.bearing) for each in message.sightings]).T
        seen, _ = observe(np.full(len(names), time), names, ranges, bearings, self.beacon_map, self.health)
        return [*sighting_events(seen, self.settings), e.row(time, e.TICK)] if len(seen) else []

    def given_pose(self, pose: PoseEstimate) -> list[e.Row]:
        covariance = usable_covariance(pose, "initialpose", GIVEN_SIGMAS, self.health)
        return [] if covariance is None else [e.pose_row(pose.time, e.GIVEN_POSE, pose.pose, covariance)]

    def measured_pose(self, model: int, pose: PoseEstimate) -> list[e.Row]:
        """A FIX or an EXTERNAL_POSE, which is also a candidate to start from."""
        position = _MEASURED_RANGE_SIGMAS * self.settings.range_sigma
        topic, sigmas = "fix" if model == e.FIX else "external_pose", (position, position, _MEASURED_YAW_SIGMA)
        covariance = usable_covariance(pose, topic, sigmas, self.health)
        if covariance is None or (time := self.on_odometry_clock(model, pose.time)) is None:
            return []
        # A fix without a heading cannot place the base, and is of the listeners' centre.
        of_listeners = model == e.FIX and covariance[2, 2] >= UNKNOWN_VARIANCE
        found = components(pose.pose, covariance, (of_listeners * self.beacon_map.tags[:, :2].mean(0)).tolist())
        parts = (Reading(values, sigma, k) for k, (sigma, values) in enumerate(found))
        return [e.pose_row(time, e.CANDIDATE, pose.pose, covariance), *_measured(model, time, parts)]

    def imu(self, sample: Motion) -> list[e.Row]:
        rates, acceleration, mount = sample.turn_rate, sample.acceleration, self.imu_mount
        if rates is None or not (is_sound(sample.time) and math.hypot(*rates) < _FASTEST_TURN):
            self.health.count("IMU samples without a valid turn rate")
            return []
        if mount is not None:
            rates, acceleration = (mount[:3, :3] @ rates).tolist(), (mount[:3, :3] @ acceleration).tolist()
        turn = self._turns.add(sample.time, rates, acceleration)
        if turn is None or (time := self.on_odometry_clock(e.GYRO, sample.time)) is None:
            return []
        gain = self.settings.known_gyro_gain
        return [e.row(time, e.MEASUREMENT, (gain * turn[0],), e.GYRO, turn[1])] if gain else []

    def added(self, sensor: Sensor, record: Any) -> list[e.Row]:
        """A message of one of `sensors`."""
        model, readings = e.FIRST_ADDED + self.sensors.index(sensor), []
        for each in sensor.read(record):
            finite = len(each.values) <= MOST_VALUES and sum(map(abs, each.values)) < FARTHEST
            if finite and is_sound(record.time) and 0 < each.sigma < FARTHEST:
                readings.append(each)
            else:
                self.health.count(f"invalid {sensor.model.name}")
        if not readings or (time := self.on_odometry_clock(model, record.time)) is None:
            return []
        return _measured(model, time, readings)

    def on_odometry_clock(self, model: int, stamp: float) -> float | None:
        """None for a stamp that is far ahead."""
        if model not in self._clocks:
            self._clocks[model] = ClockOffset(clock_tolerance(self.settings.rewind_window), self.health)
        return self._clocks[model].correct(stamp, *self._odometry_stamps)


def _measured(model: int, time: float, readings: Iterable[Reading]) -> list[e.Row]:
    rows = (e.row(time, e.MEASUREMENT, each.values, model, each.sigma, each.source) for each in readings)
    return [*rows, e.row(time, e.TICK)]
