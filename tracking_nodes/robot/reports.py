"""Whether a run was safe."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tracking_nodes.core.component import DIAGNOSTICS_TOPIC
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.obstacles import Obstacle, distances_to, gaps_between
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.room import Room
from tracking_nodes.files.occupancy_maps import map_of
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.motion import at_times
from tracking_nodes.robot.pioneer.models import DX, MODELS, Body, model_of
from tracking_nodes.robot.simulation.physics import CONTACT_TOPIC
from tracking_nodes.robot.standstill import LONGEST_STOP
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

TOUCHING_M = 0.001
COLLISION = Label("collision", main=True)
LEFT_ARENA = Label("left_arena", "touched a wall")
HIT_OBSTACLE = Label("hit_obstacle", "touched an obstacle")
CLEARANCE = Label("min_clearance_m", "least clearance")
SEPARATION = Label("min_separation_m", "least separation of centres")
WALL_DISTANCE = Label("min_wall_distance_m", "least distance, centre to wall")
STANDSTILL = Label("max_stop_s", "longest stop by a guard", main=True)
_ROWS_AT_ONCE = 200
_FAR_M = 5.0


def safety(scenario: Scenario, recording: Recording, unmapped: Sequence[tuple[float, Obstacle]] = ()) -> dict[str, Any]:
    """Whether the robots' bodies touched each other, a wall or an obstacle. The two distances are their centres'.

    `unmapped` are further obstacles, each with the time from which it stood there.
    """
    paths = {robot.name: path for robot in scenario.robots if len(path := poses_of(recording, robot.name))}
    bodies = {name: body_of(scenario, recording, name) for name in paths}
    to_walls, to_obstacles, centres = [], [], []
    for guard in scenario.nodes_of("guard"):
        if (name := guard.namespace) in paths:
            room, poses = room_of(guard, recording), paths[name][:, 1:]
            worlds = scenario.nodes_of("simulator") + scenario.nodes_of("pioneer_emulator")
            world = next((room_of(node, recording) for node in worlds if node.namespace in ("", name)), room)
            if room.is_fenced or not world.map:
                centres.append(_inside(room.arena, poses[:, :2]))
                to_walls.append(_inside(room.arena, bodies[name].edges_at(poses)[..., :2]))
            if world.map:
                centre, gap = _gaps_to_map(world.map, bodies[name], poses)
                centres.append(centre)
                to_walls.append(gap)
            to_obstacles += [gap_to(each, bodies[name], poses) for each in world.obstacles]
            to_obstacles += [gap_to(each, bodies[name], poses[paths[name][:, 0] >= time]) for time, each in unmapped]
    if not centres:
        return {}
    # A physics engine also tells of a touch between two samples of the truth.
    touched = {each.value for name in paths for each in recording[f"/{name}/{CONTACT_TOPIC}"]}
    to_walls += [0.0] * ("wall" in touched)
    to_obstacles += [0.0] * ("obstacle" in touched)
    figures: dict[str, Any] = {LEFT_ARENA: min(to_walls) <= TOUCHING_M, WALL_DISTANCE: min(centres)}
    if to_obstacles:
        figures[HIT_OBSTACLE] = min(to_obstacles) <= TOUCHING_M
    pairs = [_closest(paths[a], bodies[a], paths[b], bodies[b]) for a, b in itertools.combinations(paths, 2)]
    to_robots = [gap for _, gap in pairs] + [0.0] * ("robot" in touched)
    if pairs:
        figures |= {COLLISION: min(to_robots) <= TOUCHING_M, SEPARATION: min(pairs)[0]}
    if stops := [
        float(each.values[LONGEST_STOP]) for each in recording[DIAGNOSTICS_TOPIC] if LONGEST_STOP in each.values
    ]:
        figures[STANDSTILL] = max(stops)
    return figures | {CLEARANCE: min(to_walls + to_obstacles + to_robots)}


def room_of(node: NodeSpec, recording: Recording | None = None) -> Room:
    """As the node knew it at the end of the run."""
    settings = node.checked_settings()
    for heard in reversed(recording[node.topic(settings.map_topic)] if recording and settings.map_topic else []):
        with suppress(InputError):
            return Room(settings, heard.checked("the recorded map"))
    return Room(settings, map_of(settings))


def poses_of(recording: Recording, robot: str) -> Array:
    """Rows of time, x, y and unwrapped yaw: the truth, or the robot's own estimate where there is none."""
    rows = recording.columns(f"/{robot}/{'truth' if recording[f'/{robot}/truth'] else 'pose'}", "time", "x", "y", "yaw")
    rows = rows[np.isfinite(rows).all(axis=1)]
    return np.column_stack([rows[:, :3], np.unwrap(rows[:, 3])])


def body_of(scenario: Scenario, recording: Recording, robot: str) -> Body:
    """That of the model which was emulated, or which the robot's driver found or was given; else a DX's."""
    for emulator in (node for node in scenario.nodes_of("pioneer_emulator") if node.namespace == robot):
        return MODELS[emulator.checked_settings().emulated_model].body
    for driver in (node for node in scenario.nodes_of("pioneer_driver") if node.namespace == robot):
        reports = (each for each in recording[DIAGNOSTICS_TOPIC] if each.node == driver.full_name)
        found = next((each.values["model"] for each in reports if "model" in each.values), "")
        if model := model_of(driver.checked_settings().pioneer_model) or model_of(found):
            return model.body
    return DX


def gap_to(obstacle: Obstacle, body: Body, poses: Array) -> float:
    """The least distance from the body, at rows of x, y and yaw, to an obstacle; at most 0 if they touch."""
    if not len(poses):
        return math.inf
    edges = np.array(obstacle.edges)
    centres = np.min([distances_to(edge, poses[:, :2]) for edge in edges], axis=0)
    gap = min(float(centres.min()), obstacle.distance(*poses[0, :2].tolist())) - body.inner_radius
    for rows in _batches(_moved(poses) & (centres - body.reach < gap)):
        gap = min(gap, float(gaps_between(body.edges_at(poses[rows])[:, :, None], edges).min()))
    return gap


def _gaps_to_map(occupancy: OccupancyMap, body: Body, poses: Array) -> tuple[float, float]:
    """The least distance from the centre to a wall, and from the body."""
    poses = poses[_moved(poses)]
    centres = occupancy.clearances(poses[:, :2], _FAR_M)
    reach = float(centres.min()) + 2 * occupancy.resolution + body.reach
    gap = centre = reach
    for row in np.argsort(centres):
        if centres[row] - occupancy.resolution - body.reach > gap:
            break
        x, y, _ = poses[row].tolist()
        centre = occupancy.distance(x, y, centre)
        edges = occupancy.edges_near(x, y, reach)
        edges = edges[distances_to(edges, poses[row, :2]) < gap + body.reach]
        gaps = gaps_between(body.edges_at(poses[row : row + 1])[0][:, None], edges)
        gap = float(gaps.min(initial=min(gap, centre - body.inner_radius)))
    return centre, gap


def _closest(first: Array, first_body: Body, second: Array, second_body: Body) -> tuple[float, float]:
    """The least distance between two robots' centres, and between their bodies."""
    first, second = first[:, 1:], at_times(second, first[:, 0])[:, 1:]
    centres = np.hypot(*(first - second)[:, :2].T)
    gap = float(centres.min()) - first_body.inner_radius - second_body.inner_radius
    moved = _moved(first) | _moved(second)
    for rows in _batches(moved & (centres - first_body.reach - second_body.reach < gap)):
        edges = first_body.edges_at(first[rows])[:, :, None], second_body.edges_at(second[rows])[:, None]
        gap = min(gap, float(gaps_between(*edges).min()))
    return float(centres.min()), gap


def _moved(poses: Array) -> Array:
    return np.append(True, np.diff(poses, axis=0).any(axis=1))


def _batches(chosen: Array) -> list[Array]:
    rows = np.flatnonzero(chosen)
    return [rows[start : start + _ROWS_AT_ONCE] for start in range(0, len(rows), _ROWS_AT_ONCE)]


def _inside(arena: tuple[float, ...], points: Array) -> float:
    return float(min((points - arena[:2]).min(), (arena[2:] - points).min()))


def with_accidents(sentence: str, summary: Mapping[str, Any]) -> str:
    """A report's answer, after what went wrong by the figures of `safety`."""
    accidents = {
        COLLISION: "There was a collision.",
        LEFT_ARENA: "A robot touched a wall or left the arena.",
        HIT_OBSTACLE: "A robot touched an obstacle.",
    }
    return " ".join([*(words for key, words in accidents.items() if summary.get(key)), sentence])
