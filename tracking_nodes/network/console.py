"""On the console: the sensors, those that are awake and those that detect."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import compress

from tracking_nodes.core.records import Odometry
from tracking_nodes.core.scene import Scene, Style
from tracking_nodes.core.watch import STALE_S, Watch
from tracking_nodes.network.messages import ActiveSet, Detections, SensorMap

_ASLEEP = Style("sensor", "dots", 2, "#c3cad4")
_AWAKE = Style("awake", "rings", 4, "#2467b3")
_DETECTING = Style("detecting", "dots", 3.5, "#e08a00")


def _sensor_maps(watch: Watch) -> dict[str, SensorMap]:
    return {heard.owner: heard.record for heard in watch.hear(SensorMap, latched=True)}


@lru_cache(maxsize=8)
def _rows(sensors: tuple[str, ...]) -> dict[str, int]:
    return {sensor: row for row, sensor in enumerate(sensors)}


def _places(sensor_map: SensorMap | None, sensors: Iterable[str]) -> list[object]:
    if sensor_map is None or len(sensor_map.positions) != len(sensor_map.sensors):
        return []
    rows = _rows(sensor_map.sensors)
    return [sensor_map.positions[rows[sensor]] for sensor in sensors if sensor in rows]


def draw(scene: Scene, watch: Watch) -> None:
    maps = _sensor_maps(watch)
    for active in watch.hear(ActiveSet, latched=True):
        scene.mark(_AWAKE, _places(maps.get(active.owner), active.record.sensors))
    for snapshot in watch.hear(Detections):
        if snapshot.age <= STALE_S:
            detecting = compress(snapshot.record.sensors, snapshot.record.detected)
            scene.mark(_DETECTING, _places(maps.get(snapshot.owner), detecting))
    # A target that is a robot has a truth of its own.
    if not watch.topics(Odometry, "odom"):
        for truth in watch.hear(Odometry, "true_target"):
            scene.body(truth.topic, truth.owner, truth.record, "truth", truth.age > STALE_S)


def describe(scene: Scene, watch: Watch) -> None:
    maps = _sensor_maps(watch)
    for sensor_map in maps.values():
        scene.mark(_ASLEEP, sensor_map.positions)
    for active in watch.hear(ActiveSet, latched=True):
        total = f" of {len(maps[active.owner].sensors)}" if active.owner in maps else ""
        scene.fact(active.owner, "Sensors awake", f"{len(active.record.sensors)}{total}")
