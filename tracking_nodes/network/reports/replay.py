"""A sensor network's detections, through the same tracker that runs live."""

from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.component import SILENCE_WARNING_S
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.naming_settings import NamingSettings
from tracking_nodes.core.records import Odometry, Text, Track
from tracking_nodes.core.settings import declarations, setting
from tracking_nodes.files.bags import Bag, is_bag
from tracking_nodes.files.estimates import write_tracks
from tracking_nodes.files.series import track_records
from tracking_nodes.files.setups import Setup
from tracking_nodes.files.tum import write_tum
from tracking_nodes.network.coverage import outside_the_field
from tracking_nodes.network.estimator import TrackerSettings
from tracking_nodes.network.files import read_folder
from tracking_nodes.network.kalman_filter import smoothed
from tracking_nodes.network.messages import NETWORK_SETUP, ActiveSet, Detections, SensorMap
from tracking_nodes.network.nodes.sensor_tracker import SensorTracker
from tracking_nodes.network.reports.log_kind import KIND
from tracking_nodes.network.reports.plots import animate_network, illustrate_network
from tracking_nodes.network.reports.run import NetworkRun
from tracking_nodes.network.scoring import ScoreSettings
from tracking_nodes.network.sensors import Network
from tracking_nodes.reports.accuracy import Scored
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.report import COLOURS, Report

FILES = ("estimate.tum", "estimate.csv")

_INPUTS = {"sensor_map": SensorMap, "cue": Track, "detections": Detections, "active_set": ActiveSet}


@dataclass(frozen=True)
class NetworkReplaySettings(TrackerSettings, ScoreSettings, NamingSettings):
    detections_topic: str = setting("", "", "needed if the bag has several")
    truth_topic: str = setting("", "", "the target's `Odometry`; by default `true_target` beside the detections")


defaults = NetworkReplaySettings()


@dataclass
class _Log:
    """`events` are (the tracker's topic, time of arrival, record); `truth` has rows of (time, x, y)."""

    events: list[tuple[str, float, Any]]
    truth: Array
    settings: dict[str, Any] = field(default_factory=dict)

    def on(self, topic: str) -> list[Any]:
        return [record for name, _, record in self.events if name == topic]


def replay(log: Path, values: dict[str, Any], smooth: bool) -> Report:
    health = Health()
    recorded = (
        _read_bag(log, defaults.updated(values), health)
        if is_bag(log, KIND.table)
        else _read_folder(log, values, health)
    )
    settings = defaults.updated(recorded.settings | values)
    if not (settings.sensors or recorded.on("sensor_map")):
        raise InputError(f"{log} does not say where the sensors stand; give sensors:=FILE, with columns sensor,x,y")
    tracker, tracks = _track(recorded, settings, health)
    if tracker.sensor_map is None:
        raise InputError(f"{log}: {health.warnings['map']}")
    snapshots, active_sets = recorded.on("detections"), recorded.on("active_set")
    if health.counts["answers of unknown sensors"] == sum(len(each.sensors) for each in snapshots):
        raise InputError(f"{log} has no answer from a sensor of the map; check that their ids are the same")
    if smooth:
        tracks = smoothed(tracks, settings.acceleration_noise)

    run = NetworkRun.from_records(
        tracker.sensor_map, settings.snapshot_period, snapshots, active_sets, tracks, recorded.truth
    )
    rows = np.column_stack([run.times, run.estimates])[run.found]
    report = Report(f"Replay of {log.resolve().name}", "The recorded sensors' answers; nobody is woken anew.")
    report.attach(FILES[0], write_tum, rows)
    report.attach(FILES[1], write_tracks, found := list(compress(run.tracks, run.found)))
    report.series.append(lambda: track_records(found, recorded.truth))
    report.summary = {"tracker": settings.tracker, "smoothed": smooth, **run.summary(settings)}
    known = ~np.isnan(run.errors)
    report.scored = Scored(run.times[known], run.errors[known])
    outside = outside_the_field(Network(tracker.sensor_map), run.truth, settings.detection_range)
    health.find("field", outside)
    illustrate_network(report, run, settings, outside=bool(outside))
    playback = Playback()
    playback.path("estimate", COLOURS[0], rows, np.array([track.covariance for track in run.tracks])[run.found])
    animate_network(playback, run)
    report.playback(playback)
    report.health(health)
    return report


def _track(log: _Log, settings: NetworkReplaySettings, health: Health) -> tuple[SensorTracker, list[Track]]:
    tracker, tracks = SensorTracker(settings), list[Track]()
    tracker.health = health
    tracker.start()
    next(output for output in tracker.outputs if output.topic == "track").send = tracks.append
    ports = {port.topic: port for port in tracker.inputs}
    for topic, arrival, record in log.events:
        tracker.now = arrival
        tracker.receive(ports[topic], record)
    return tracker, tracks


def _read_folder(folder: Path, values: dict[str, Any], health: Health) -> _Log:
    snapshots, truth, sensors = read_folder(folder, values.get("sensors", ""), health, values.get("names", ""))
    log = _Log([("detections", each.time, each) for each in snapshots], truth, {"sensors": sensors})
    if len(snapshots) > 1:
        period = np.median(np.diff([each.time for each in snapshots]))
        declared = declarations(defaults)["snapshot_period"]
        log.settings["snapshot_period"] = float(np.clip(period, declared.low, declared.high))
    return log


def _read_bag(path: Path, settings: NetworkReplaySettings, health: Health) -> _Log:
    with Bag(path, health) as bag:
        detections = bag.choose(Detections, settings.detections_topic, "detections_topic")
        if detections is None:
            raise InputError(f"{path} holds {bag.describe()}; record a topic of tracking_nodes/Detections")
        beside = detections.rpartition("/")[0] + "/"
        roles = {detections: "detections"}
        for role, record_type in (_INPUTS | {NETWORK_SETUP: Text, "true_target": Odometry}).items():
            topics = bag.topics_of(record_type)
            if role == "true_target" and settings.truth_topic:
                roles[bag.checked(settings.truth_topic, topics, "truth_topic")] = role
            elif role != "detections" and beside + role in topics:
                roles[beside + role] = role
            elif record_type in (SensorMap, ActiveSet) and len(topics) == 1:
                roles[topics[0]] = role
        records = [(roles[topic], arrival, record) for topic, arrival, record in bag.records(roles)]

    truth = np.reshape([(each.time, each.x, each.y) for role, _, each in records if role == "true_target"], (-1, 3))
    setups = [Setup.from_text(each.value, health).settings for role, _, each in records if role == NETWORK_SETUP]
    known = {name: value for setup in setups[-1:] for name, value in setup.items() if name in declarations(defaults)}
    events = [(role, at, _stamped(each, at, health)) for role, at, each in records if role in _INPUTS]
    # A latched map may be recorded after the first snapshots, which needed it.
    return _Log([each for each in events if each[0] == "sensor_map"][:1] + events, truth, known)


def _stamped(record: Any, arrival: float, health: Health) -> Any:
    if record.time or arrival <= SILENCE_WARNING_S:
        return record
    health.warn("stamps", "some messages have zero stamps; using the time of arrival")
    return replace(record, time=arrival)
