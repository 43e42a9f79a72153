"""On the console: what each guard keeps its robot from, the battery, and a robot that has only its odometry."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.core.records import Odometry, PoseEstimate, Text
from tracking_nodes.core.room import Room
from tracking_nodes.core.scene import WALLS, Scene, Style
from tracking_nodes.core.settings import declarations
from tracking_nodes.core.watch import STALE_S, Watch, namespace_of, topic_of
from tracking_nodes.files.occupancy_maps import read_room
from tracking_nodes.robot.messages import GUARD_STATE_TOPIC, Battery

_OBSTACLE = Style("obstacle", "area", 1, "#b4bcc7")
_MAP_WALLS = replace(WALLS, legend="wall")
_ROOM = tuple(declarations(RoomSettings()))


@lru_cache(maxsize=16)
def _room(values: tuple[Any, ...], heard: OccupancyMap | None) -> Room | InputError:
    settings = RoomSettings(**dict(zip(_ROOM, values, strict=True)))
    try:
        return Room(settings, heard.checked("the map")) if heard else read_room(settings)
    except InputError as problem:  # the guard may run on another computer
        return problem


def _heard_map(watch: Watch, robot: str, topic: str) -> OccupancyMap | None:
    topic = topic if topic.startswith("/") else topic_of(robot, topic)
    others = set(watch.topics(OccupancyMap)) - {topic}
    return next((each.record for each in watch.hear(OccupancyMap, latched=True, without=others)), None)


def _guards(watch: Watch) -> dict[str, dict[str, Any]]:
    """The settings that each robot's guard runs with."""
    names = "require_pose", "robot_radius", *_ROOM
    found = {
        namespace_of(topic): watch.parameters(watch.publisher(topic), *names)
        for topic in watch.topics(Text, GUARD_STATE_TOPIC)
    }
    return {robot: settings for robot, settings in found.items() if settings}


def _hashable(value: Any) -> Any:
    return value if isinstance(value, str) else tuple(value)


def draw(scene: Scene, watch: Watch) -> None:
    if any(scene.bodies.get(topic) for topic in watch.topics(PoseEstimate, "pose")):
        return  # the odometry's frame is not the map
    blind = {topic_of(robot, "odom") for robot, guard in _guards(watch).items() if not guard["require_pose"]}
    for odometry in watch.hear(Odometry, "odom", without=set(watch.topics(Odometry, "odom")) - blind):
        scene.body(odometry.topic, odometry.owner, odometry.record, "pose", odometry.age > STALE_S)


def describe(scene: Scene, watch: Watch) -> None:
    guards = _guards(watch)
    scene.radii |= {robot: guard["robot_radius"] for robot, guard in guards.items()}
    rooms = {
        _room(tuple(_hashable(guard[name]) for name in _ROOM), _heard_map(watch, robot, guard["map_topic"])): robot
        for robot, guard in sorted(guards.items())
        if guard["require_pose"]
    }
    for room, robot in rooms.items():
        if isinstance(room, InputError):
            scene.warn(robot, f"its walls are not drawn: {room}")
            continue
        for line in room.walls():
            scene.mark(_MAP_WALLS if room.map else WALLS, line)
        for obstacle in room.obstacles:
            scene.mark(_OBSTACLE, obstacle.outline())
    for battery in watch.hear(Battery):
        scene.fact(battery.owner, "Battery", f"{battery.record.voltage:.1f} V" + " (old)" * (battery.age > STALE_S))
