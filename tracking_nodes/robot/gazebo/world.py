"""A run's room and robots as SDF, from the files in `config/gazebo`."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Pose
from tracking_nodes.core.obstacles import Obstacle
from tracking_nodes.core.room import Room
from tracking_nodes.core.share import share_directory
from tracking_nodes.robot.base_settings import MotorSettings
from tracking_nodes.robot.pioneer.models import DX

STEP_S = 0.01
WHEEL_RADIUS_M = 0.0975
"""Both as in the files."""
MOST_BOXES = 10_000
"""With that many, Gazebo takes 20 s to load and 4 s for each simulated second."""
_WALLS, _OBSTACLES, _HIDDEN = "lab-walls", "lab-obstacles", "lab-hidden"
"""How the names of models begin. No robot's name has a hyphen."""
_TOUCHED = {_WALLS: "wall", _OBSTACLES: "obstacle", _HIDDEN: "hidden obstacle"}
_TEMPLATE_NAME = "ROBOT"
_WALL_THICKNESS_M, _HEIGHT_M, _PANEL_M = 0.1, 0.5, 0.001
_BUMPER_DEPTH_M, _BUMPER_HEIGHT_M, _BUMPER_LEVEL_M = 0.05, 0.04, 0.07
_GREY, _BLUE, _BLACK = "0.62 0.62 0.66 1", "0.25 0.45 0.75 1", "0.1 0.1 0.1 1"
_SURFACE = (
    "<surface><contact><collide_bitmask>0x02</collide_bitmask></contact>"
    "<friction><ode><mu>0.3</mu><mu2>0.3</mu2></ode></friction></surface>"
)
"""Of all that stands on the floor: it meets only its like, and a bumper slides along it as plastic does."""


@dataclass(frozen=True)
class _Shape:
    place: Pose
    geometry: str
    level: float = _HEIGHT_M / 2

    def _placed(self) -> str:
        x, y, yaw = self.place
        return f"<pose>{x} {y} {self.level} 0 0 {yaw}</pose><geometry>{self.geometry}</geometry>"

    def collision(self, name: str) -> str:
        return f'<collision name="{name}">{self._placed()}{_SURFACE}</collision>'

    def visual(self, name: str, colour: str) -> str:
        material = f"<material><ambient>{colour}</ambient><diffuse>{colour}</diffuse></material>"
        return f'<visual name="{name}_visual">{self._placed()}{material}</visual>'


def template(name: str, robot: str = _TEMPLATE_NAME) -> str:
    return (share_directory() / "config" / "gazebo" / name).read_text().replace(_TEMPLATE_NAME, robot)


def world(starts: Mapping[str, Pose], room: Room, motors: MotorSettings | None = None, has_window: bool = False) -> str:
    """The room, with each robot at its start.

    With `motors` the robots have the plugins that the bridge talks to. Without a window, what only that needs is left
    out, since it slows each step.
    """
    _check_starts(starts, room)
    root = ElementTree.fromstring(template("lab.sdf"))
    lab, (x_min, y_min, x_max, y_max) = root[0], room.arena
    x, y, size = (x_min + x_max) / 2, (y_min + y_max) / 2, max(x_max - x_min, 1.4 * (y_max - y_min))
    _set(lab, "model/pose", f"{x} {y} 0 0 0 0")
    _set(lab, ".//camera_pose", f"{x} {y - 0.45 * size} {0.6 * size} 0 1.03 {math.pi / 2}")
    walls = list(_walls(room))
    if len(walls) > MOST_BOXES:
        raise InputError(
            f"the map's walls take {len(walls)} boxes, past the {MOST_BOXES} that Gazebo is given; crop or coarsen "
            "the map, or use backend:=sim"
        )
    lab.append(_static_model(_WALLS, walls, walls * has_window, _GREY))
    if room.obstacles:
        lab.append(_obstacle_model(_OBSTACLES, room.obstacles))
    lab.extend(_robot(name, start, motors) for name, start in starts.items())
    for plugin in () if has_window else lab.findall("plugin[@name='gz::sim::systems::SceneBroadcaster']"):
        lab.remove(plugin)
    return ElementTree.tostring(root, encoding="unicode")


def further_obstacle(obstacle: Obstacle, number: int, visible: bool) -> str:
    """The SDF of one that is put into a running world."""
    model = _obstacle_model(f"{_OBSTACLES if visible else _HIDDEN}-{number}", [obstacle])
    return f'<sdf version="1.9">{ElementTree.tostring(model, encoding="unicode")}</sdf>'


def touch(robot: str, first: str, second: str) -> tuple[bool, str]:
    """From the scoped names of two shapes in contact: whether the robot's is a front bumper, and what the other is."""
    own, other = (first, second) if first.startswith(f"{robot}::") else (second, first)
    kind = next((kind for model, kind in _TOUCHED.items() if other.startswith(model)), "robot")
    return own.rpartition("::")[2].startswith("front"), kind


def _check_starts(starts: Mapping[str, Pose], room: Room) -> None:
    """The physics would throw such a robot out, or shut it in."""
    for name, (x, y, _) in starts.items():
        others = (math.dist((x, y), each[:2]) - DX.inner_radius for other, each in starts.items() if other != name)
        if min([room.distance(x, y, DX.reach), *others]) < DX.inner_radius:
            raise InputError(
                f"{name} starts at {x:g}, {y:g}, in a wall, an obstacle or another robot, or outside the arena; "
                "all are solid in Gazebo, so give it another start"
            )


def _set(parent: Element, path: str, text: object) -> None:
    for element in parent.iterfind(path):
        element.text = str(text)


def _box(x: float, y: float, yaw: float, length: float, width: float) -> _Shape:
    return _Shape((x, y, yaw), f"<box><size>{length} {width} {_HEIGHT_M}</size></box>")


def _walls(room: Room) -> Iterator[_Shape]:
    if room.is_fenced:
        (x_min, y_min, x_max, y_max), thick = room.arena, _WALL_THICKNESS_M
        for x in (x_min - thick / 2, x_max + thick / 2):
            yield _box(x, (y_min + y_max) / 2, 0, thick, y_max - y_min)
        for y in (y_min - thick / 2, y_max + thick / 2):
            yield _box((x_min + x_max) / 2, y, 0, x_max - x_min + 2 * thick, thick)
    if room.map:
        yield from (_box(*row) for row in room.map.boxes().tolist())


def _obstacle_model(name: str, obstacles: Iterable[Obstacle]) -> Element:
    """A polygon is drawn whole, but met as a panel on each side, since the physics takes no extruded outline."""
    solid, drawn = [], []
    for obstacle in obstacles:
        if obstacle.radius:
            cylinder = f"<cylinder><radius>{obstacle.radius}</radius><length>{_HEIGHT_M}</length></cylinder>"
            solid.append(_Shape((*obstacle.corners[0], 0), cylinder))
            drawn.append(solid[-1])
            continue
        for ax, ay, bx, by, _ in obstacle.edges:
            length = math.hypot(bx - ax, by - ay)
            solid.append(_box((ax + bx) / 2, (ay + by) / 2, math.atan2(by - ay, bx - ax), length, _PANEL_M))
        points = "".join(f"<point>{x} {y}</point>" for x, y in obstacle.corners)
        drawn.append(_Shape((0, 0, 0), f"<polyline>{points}<height>{_HEIGHT_M}</height></polyline>", 0))
    return _static_model(name, solid, drawn, _BLUE)


def _static_model(name: str, solid: list[_Shape], drawn: list[_Shape], colour: str) -> Element:
    parts = [shape.collision(f"part_{index}") for index, shape in enumerate(solid)]
    parts += [shape.visual(f"part_{index}", colour) for index, shape in enumerate(drawn)]
    link = f'<link name="link">{"".join(parts)}</link>'
    return ElementTree.fromstring(f'<model name="{name}"><static>true</static>{link}</model>')


def _bumpers() -> Iterator[tuple[str, _Shape]]:
    """A bar just inside each side of the outline, whose corners run counter-clockwise."""
    for index, (ax, ay, bx, by, _) in enumerate(DX.outline.edges):
        yaw, inward = math.atan2(by - ay, bx - ax), _BUMPER_DEPTH_M / 2
        place = (ax + bx) / 2 - inward * math.sin(yaw), (ay + by) / 2 + inward * math.cos(yaw), yaw
        size = f"{math.hypot(bx - ax, by - ay)} {_BUMPER_DEPTH_M} {_BUMPER_HEIGHT_M}"
        name = f"{'front' if ax + bx > 0 else 'rear'}_{index}"
        yield name, _Shape(place, f"<box><size>{size}</size></box>", _BUMPER_LEVEL_M)


def _robot(name: str, start: Pose, motors: MotorSettings | None) -> Element:
    model = ElementTree.fromstring(template("p3dx.sdf", name))[0]
    _set(model, "pose", "{} {} 0 0 0 {}".format(*start))
    [body], [sensor] = model.findall("link[@name='base_link']"), model.findall(".//sensor/contact")
    del sensor[0]
    for part, shape in _bumpers():
        body.extend(map(ElementTree.fromstring, (shape.collision(part), shape.visual(part, _BLACK))))
        ElementTree.SubElement(sensor, "collision").text = part
    if motors is None:
        model[:] = [each for each in model if each.tag != "plugin"]
        return model
    for kind, limit in (("linear", motors.motor_acceleration), ("angular", motors.motor_turn_acceleration)):
        _set(model, f"plugin/min_{kind}_acceleration", -limit)
        _set(model, f"plugin/max_{kind}_acceleration", limit)
    return model
