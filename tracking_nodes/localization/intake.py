"""Messages become the filter's events: screened, and on the odometry's clock. The node and a replay share this."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from tracking_nodes.core.clocks import ClockOffset, clock_tolerance
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Motion, Odometry, PoseEstimate, Ranges
from tracking_nodes.localization import events as e
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.models.gyro import TurnIntegrator
from tracking_nodes.localization.models.measurement import MOST_VALUES
from tracking_nodes.localization.models.pose import components
from tracking_nodes.localization.screening import FARTHEST, is_sound, screen_ranges, sound_twist, usable_covariance
from tracking_nodes.localization.sensors import Reading, added_sensors
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.sightings.observations import observe, sighting_events
from tracking_nodes.localization.sightings.records import Sightings

GIVEN_SIGMAS = (0.5, 0.5, 0.26)
"""For a given pose that has no usable covariance; RViz uses the same."""
_MEASURED_RANGE_SIGMAS, _MEASURED_YAW_SIGMA = 2.0, 0.4
"""The same for a measured pose."""
_FASTEST_TURN = 35.0
"""In rad/s: the 2,000°/s at which gyros saturate."""
_NONE = e.Event.zeros(0)


class Intake:
    """Each method returns the events of one message. `odometry_stamps` are the last two, newest first."""

    def __init__(self, settings: FilterSettings, health: Health) -> None:
        self.settings, self.health, self.sensors = settings, health, added_sensors(settings)
        self.odometry_stamps = (math.nan, math.nan)
        self._clocks: dict[int, ClockOffset] = {}
        self._turns = TurnIntegrator(settings.gyro_noise)

    def odometry(self, message: Odometry) -> Array:
        if not is_sound(message.time, message.pose):
            self.health.count("invalid odometry")
            return _NONE
        self.odometry_stamps = (message.time, self.odometry_stamps[0])
        return e.single_event(message.time, e.ODOMETRY, (*message.pose, *map(sound_twist, (message.v, message.w))))

    def ranges(self, message: Ranges, beacon_map: BeaconMap) -> Array:
        heard = list(screen_ranges(message, beacon_map, self.health))
        if not heard or (time := self.on_odometry_clock(e.RANGE, message.time)) is None:
            return _NONE
        # One row more, which becomes the tick.
        links, distances = zip(*heard, heard[0], strict=True)
        beacons, tags = np.array(links).T
        times, sigma = np.full(len(links), time), self.settings.range_sigma
        events = e.range_events(times, beacons, tags, np.array(distances), sigma, beacon_map)
        events["kind"][-1] = e.TICK
        return events

    def sightings(self, message: Sightings, beacon_map: BeaconMap) -> Array:
        if not message.sightings or (time := self.on_odometry_clock(e.BEARING, message.time)) is None:
            return _NONE
        names = [(each.target, each.tag) for each in message.sightings]
        ranges, bearings = np.array([(each.range, each.bearing) for each in message.sightings]).T
        seen, _ = observe(np.full(len(names), time), names, ranges, bearings, beacon_map, self.health)
        return (
            e.joined([sighting_events(seen, self.settings)[0], e.single_event(time, e.TICK, ())])
            if len(seen)
            else _NONE
        )

    def given_pose(self, pose: PoseEstimate) -> Array:
        covariance = usable_covariance(pose, "initialpose", GIVEN_SIGMAS, self.health)
        return _NONE if covariance is None else e.pose_event(pose.time, e.GIVEN_POSE, pose.pose, covariance)

    def measured_pose(self, pose: PoseEstimate, model: int) -> Array:
        """A FIX or an EXTERNAL_POSE, which is also a candidate to start from."""
        position = _MEASURED_RANGE_SIGMAS * self.settings.range_sigma
        topic, sigmas = "fix" if model == e.FIX else "external_pose", (position, position, _MEASURED_YAW_SIGMA)
        covariance = usable_covariance(pose, topic, sigmas, self.health)
        if covariance is None:
            return _NONE
        parts = components(pose.pose, covariance)
        events = self._measured(
            model, pose.time, (Reading(values, sigma, k) for k, (sigma, values) in enumerate(parts))
        )
        if not len(events):
            return events
        return e.joined([e.pose_event(events["time"][0], e.CANDIDATE, pose.pose, covariance), events])

    def imu(self, sample: Motion, mount: Array | None) -> Array:
        """`mount` is the sensor's 4 × 4 pose on the robot, if known."""
        rates, acceleration = sample.turn_rate, sample.acceleration
        if rates is None or not (is_sound(sample.time) and math.hypot(*rates) < _FASTEST_TURN):
            self.health.count("IMU samples without a valid turn rate")
            return _NONE
        if mount is not None:
            rates, acceleration = (mount[:3, :3] @ rates).tolist(), (mount[:3, :3] @ acceleration).tolist()
        turn = self._turns.add(sample.time, rates, acceleration)
        if turn is None or (time := self.on_odometry_clock(e.GYRO, sample.time)) is None:
            return _NONE
        return e.single_event(time, e.MEASUREMENT, turn[:1], e.GYRO, turn[1])

    def added(self, index: int, record: Any) -> Array:
        """A message of one of `sensors`."""
        sensor, readings = self.sensors[index], []
        for each in sensor.read(record):
            finite = len(each.values) <= MOST_VALUES and sum(map(abs, each.values)) < FARTHEST
            if finite and is_sound(record.time) and 0 < each.sigma < FARTHEST:
                readings.append(each)
            else:
                self.health.count(f"invalid {sensor.model.name}")
        return self._measured(e.FIRST_ADDED + index, record.time, readings) if readings else _NONE

    def on_odometry_clock(self, model: int, stamp: float) -> float | None:
        """None for a stamp that is far ahead."""
        if model not in self._clocks:
            self._clocks[model] = ClockOffset(clock_tolerance(self.settings.rewind_window), self.health)
        return self._clocks[model].correct(stamp, *self.odometry_stamps)

    def _measured(self, model: int, stamp: float, readings: Iterable[Reading]) -> Array:
        if (time := self.on_odometry_clock(model, stamp)) is None:
            return _NONE
        events = [e.single_event(time, e.MEASUREMENT, each.values, model, each.sigma, each.source) for each in readings]
        return e.joined([*events, e.single_event(time, e.TICK, ())])
