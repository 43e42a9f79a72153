"""On the console: what each guard keeps its robot from, the battery, and a robot that has only its odometry."""

from functools import lru_cache
from typing import Any

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.records import Odometry, PoseEstimate, Text
from tracking_nodes.core.scene import WALLS, Scene, Style
from tracking_nodes.core.settings import declarations
from tracking_nodes.core.watch import STALE_S, Watch, namespace_of, topic_of
from tracking_nodes.robot.messages import GUARD_STATE_TOPIC, Battery

_OBSTACLE = Style("obstacle", "area", 1, "#b4bcc7")
_ROOM = tuple(declarations(RoomSettings()))


@lru_cache(maxsize=16)
def _outlines(*room: Any) -> list[Array]:
    return RoomSettings(**dict(zip(_ROOM, room, strict=True))).outlines()


def _guards(watch: Watch) -> dict[str, dict[str, Any]]:
    """The settings that each robot's guard runs with."""
    names = "require_pose", "robot_radius", *_ROOM
    found = {
        namespace_of(topic): watch.parameters(watch.publisher(topic), *names)
        for topic in watch.topics(Text, GUARD_STATE_TOPIC)
    }
    return {robot: settings for robot, settings in found.items() if settings}


def draw(scene: Scene, watch: Watch) -> None:
    if any(scene.bodies.get(topic) for topic in watch.topics(PoseEstimate, "pose")):
        return  # the odometry's frame is not the map
    blind = {topic_of(robot, "odom") for robot, guard in _guards(watch).items() if not guard["require_pose"]}
    for odometry in watch.hear(Odometry, "odom", without=set(watch.topics(Odometry, "odom")) - blind):
        scene.body(odometry.topic, odometry.owner, odometry.record, "pose", odometry.age > STALE_S)


def describe(scene: Scene, watch: Watch) -> None:
    guards = _guards(watch)
    scene.radii |= {robot: guard["robot_radius"] for robot, guard in guards.items()}
    rooms = {tuple(tuple(guard[name]) for name in _ROOM) for guard in guards.values() if guard["require_pose"]}
    for room in sorted(rooms):
        walls, *obstacles = _outlines(*room)
        scene.mark(WALLS, walls)
        for obstacle in obstacles:
            scene.mark(_OBSTACLE, obstacle)
    for battery in watch.hear(Battery):
        scene.fact(battery.owner, "Battery", f"{battery.record.voltage:.1f} V" + " (old)" * (battery.age > STALE_S))
