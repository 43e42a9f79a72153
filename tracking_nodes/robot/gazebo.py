"""Gazebo Harmonic for a scenario: its world, the bridge's configuration, and the commands that start both."""

import math
import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import yaml

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.obstacles import Edge, RoomSettings
from tracking_nodes.core.share import share_directory
from tracking_nodes.runtime.builder import Robot

_TEMPLATE_NAME = "ROBOT"
_WALL_M = (0.1, 0.5)
"""Thickness and height."""
_PANEL_M = 0.01


def _bridge_program() -> Path | None:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    programs = (Path(prefix, "lib", "ros_gz_bridge", "parameter_bridge") for prefix in prefixes)
    return next((program for program in programs if program.is_file()), None)


def missing() -> str:
    """The part of Gazebo that is not installed; empty if none."""
    if not shutil.which("gz"):
        return "the gz command"
    return "" if _bridge_program() else "ros_gz_bridge"


def _template(name: str) -> str:
    return (share_directory() / "config" / "gazebo" / name).read_text()


def world(robots: Sequence[Robot], room: RoomSettings) -> str:
    """The lab as SDF, with walls round the arena, the obstacles, and each robot at its start."""
    root = ElementTree.fromstring(_template("lab.sdf"))
    x_min, y_min, x_max, y_max = room.arena
    (thick, high), x, y = _WALL_M, (x_min + x_max) / 2, (y_min + y_max) / 2
    along_x, along_y = (x_max - x_min + 2 * thick, thick), (thick, y_max - y_min)
    walls = {
        "east": (x_max + thick / 2, y, *along_y),
        "west": (x_min - thick / 2, y, *along_y),
        "north": (x, y_max + thick / 2, *along_x),
        "south": (x, y_min - thick / 2, *along_x),
    }
    for name, (x, y, length, width) in walls.items():
        for pose in root.iterfind(f".//link[@name='{name}']/pose"):
            pose.text = f"{x:g} {y:g} {high / 2:g} 0 0 0"
        for size in root.iterfind(f".//link[@name='{name}']//size"):
            size.text = f"{length:g} {width:g} {high:g}"
    for static in root.iterfind(".//model[@name='lab_room']"):
        edges = (edge for obstacle in room.fixed_obstacles for edge in obstacle.edges)
        static.extend(_obstacle_link(f"obstacle_{index}", edge) for index, edge in enumerate(edges))
    for robot in robots:
        model = ElementTree.fromstring(_template("p3dx.sdf").replace(_TEMPLATE_NAME, robot.name))[0]
        for pose in model.iterfind("pose"):
            pose.text = "{} {} 0 0 0 {}".format(*robot.start)
        root[0].append(model)
    return ElementTree.tostring(root, encoding="unicode")


def _obstacle_link(name: str, edge: Edge) -> ElementTree.Element:
    """A disc is a cylinder. Each side of a polygon is a panel, since not every physics engine takes a polyline."""
    (ax, ay, bx, by, radius), high = edge, _WALL_M[1]
    panel = f"<box><size>{math.hypot(bx - ax, by - ay):g} {_PANEL_M:g} {high:g}</size></box>"
    cylinder = f"<cylinder><radius>{radius:g}</radius><length>{high:g}</length></cylinder>"
    geometry = f"<geometry>{cylinder if radius else panel}</geometry>"
    pose = f"<pose>{(ax + bx) / 2:g} {(ay + by) / 2:g} {high / 2:g} 0 0 {math.atan2(by - ay, bx - ax):g}</pose>"
    parts = "".join(f'<{part} name="{part}">{geometry}</{part}>' for part in ("collision", "visual"))
    return ElementTree.fromstring(f'<link name="{name}">{pose}{parts}</link>')


def bridge(robots: Sequence[Robot]) -> list[dict[str, str]]:
    """The template's topics for each robot, and `/clock` once."""
    entries: list[dict[str, str]] = []
    for robot in robots:
        own = yaml.safe_load(_template("bridge.yaml").replace(_TEMPLATE_NAME, robot.name))
        entries += [entry for entry in own if entry not in entries]
    return entries


def programs(robots: Sequence[Robot], room: RoomSettings, gui: bool, folder: Path) -> dict[str, list[str]]:
    """Write the run's files into `folder`, and return the commands by name."""
    if part := missing():
        raise InputError(f"backend:=gazebo needs {part}; install ros-jazzy-ros-gz and source ROS, or use backend:=sim")
    (folder / "world.sdf").write_text(world(robots, room))
    (folder / "bridge.yaml").write_text(yaml.safe_dump(bridge(robots)))
    return {
        "gazebo": ["gz", "sim", "-r", *([] if gui else ["-s"]), str(folder / "world.sdf")],
        "bridge": [str(_bridge_program()), "--ros-args", "-p", f"config_file:={folder / 'bridge.yaml'}"],
    }


def variables(partition: str) -> dict[str, str]:
    """Keeps Gazebo's own transport on this computer, and apart from other runs."""
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": partition}
