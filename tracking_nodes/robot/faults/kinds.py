"""The kinds of fault. Each schedules itself on a run, for one robot, from a given time."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tracking_nodes.core.geometry import Pose, compose, invert
from tracking_nodes.core.obstacles import Obstacle
from tracking_nodes.core.records import Command, Odometry, Ranges
from tracking_nodes.robot.faults.run import FaultRun

Random = np.random.Generator
_OPERATOR_S = 2.0
_OWN_DATA = (("odom", "ranges"), ("odom",), ("ranges",), ("pose",), ("command",), ("sonar",))


def _operator(run: FaultRun, robot: str, end: float) -> None:
    """Soon after a fault has ended, a person releases the robot."""
    run.at(end + _OPERATOR_S, partial(run.serve, f"/{robot}/guard", "release"))


def _either_way(random: Random, least: float, most: float) -> float:
    """Of either sign, and as often in each decade."""
    return float(random.choice([-1, 1]) * math.exp(random.uniform(math.log(least), math.log(most))))


def _node(run: FaultRun, robot: str, random: Random) -> str:
    return str(random.choice([name for name, node in run.nodes.items() if node.namespace == robot and node.restart]))


def _freeze(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.freeze(_node(run, robot, random), start, start + random.uniform(0.2, 5))


def _kill(run: FaultRun, robot: str, start: float, random: Random) -> None:
    name, end = _node(run, robot, random), start + random.uniform(1, 4)
    run.kill(name, start, end)
    _operator(run, robot, end)


def _cut_line(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.at(start, run.cables[robot][0].unplug)
    run.at(start + random.uniform(0.2, 6), run.cables[robot][0].plug)


def _spoil_line(run: FaultRun, robot: str, start: float, random: Random) -> None:
    """One direction garbles some of its bytes, or all."""
    end, rate = run.cables[robot][random.integers(2)], random.choice([0.01, 0.05, 1.0])

    def garble(data: bytes) -> bytes:
        return bytes(int(random.integers(256)) if random.random() < rate else byte for byte in data)

    run.at(start, lambda: setattr(end, "fault", garble))
    run.at(mended := start + random.uniform(0.5, 6), end.plug)
    _operator(run, robot, mended)


def _silence_ranges(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.change(f"/{robot}/ranges", start, start + random.uniform(2, 30), lambda ranges: None)


def _spoil_ranges(run: FaultRun, robot: str, start: float, random: Random) -> None:
    def spoil(message: Ranges) -> Ranges:
        factors = np.where(random.random(len(message.ranges)) < 0.3, random.uniform(0.3, 2, len(message.ranges)), 1)
        spoilt = (
            dataclasses.replace(each, range=each.range * k) for each, k in zip(message.ranges, factors, strict=True)
        )
        return Ranges(message.time, tuple(spoilt))

    run.change(f"/{robot}/ranges", start, start + random.uniform(2, 10), spoil)


def _drop_track(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.change(f"/{robot}/track", start, start + random.uniform(0.2, 5), lambda track: None)


def _delay_track(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.delay(f"/{robot}/track", start, start + random.uniform(1, 8), random.uniform(0.05, 1.5))


def replace_commands(run: FaultRun, robot: str, start: float, end: float, v: float, w: float) -> None:
    def replace(command: Command) -> Command:
        return dataclasses.replace(command, v=v, w=w)

    run.change(run.nodes[f"/{robot}/guard"].topic("command"), start, end, replace)


def _nan_commands(run: FaultRun, robot: str, start: float, random: Random) -> None:
    replace_commands(run, robot, start, start + random.uniform(0.1, 3), *random.permutation([math.nan, 0.3]))


def _wild_commands(run: FaultRun, robot: str, start: float, random: Random) -> None:
    replace_commands(
        run, robot, start, start + random.uniform(3, 20), random.choice([-5.0, 5.0, 5.0]), random.normal(0, 0.3)
    )


def _offset_clock(run: FaultRun, robot: str, start: float, random: Random) -> None:
    """From the start of the run, until a time server steps it."""
    run.set_clock(robot, 0.0, start + random.uniform(1, 10), _either_way(random, 0.05, 3600))


def _step_clock(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.set_clock(robot, start, start + random.uniform(0.1, 10), _either_way(random, 0.05, 5))


def _delay_own_data(run: FaultRun, robot: str, start: float, random: Random) -> None:
    end, seconds = start + random.uniform(2, 30), abs(_either_way(random, 0.1, 5))
    for topic in _OWN_DATA[random.integers(len(_OWN_DATA))]:
        run.delay(run.nodes[f"/{robot}/guard"].topic(topic), start, end, seconds)


def _freeze_odometry(run: FaultRun, robot: str, start: float, random: Random) -> None:
    """It repeats its last pose, with its last speed or none. Afterwards it catches up, or the counts are lost."""
    end, speed_share, counts_lost = start + random.uniform(1, 25), float(random.integers(2)), random.random() < 0.5
    frozen: list[Odometry] = []
    shift: list[Pose] = []

    def repeat(odometry: Odometry) -> Odometry:
        if not frozen:
            frozen.append(dataclasses.replace(odometry, v=odometry.v * speed_share, w=odometry.w * speed_share))
        shift[:] = [compose(frozen[0].pose, invert(odometry.pose))]
        return dataclasses.replace(frozen[0], time=odometry.time)

    def count_on(odometry: Odometry) -> Odometry:
        x, y, yaw = compose(shift[0], odometry.pose) if shift else odometry.pose
        return dataclasses.replace(odometry, x=x, y=y, yaw=yaw)

    run.change(f"/{robot}/odom", start, end, repeat)
    if counts_lost:
        run.change(f"/{robot}/odom", end, math.inf, count_on)
    _operator(run, robot, end)


def _slip(run: FaultRun, robot: str, start: float, random: Random) -> None:
    """Both wheels lose up to all of their grip, or one loses up to half."""
    drive, lost = run.robots[robot].drive, random.uniform(0.1, 1)
    traction = ((1 - lost, 1 - lost), (1 - lost / 2, 1.0), (1.0, 1 - lost / 2))[random.integers(3)]
    run.at(start, lambda: setattr(drive, "traction", traction))
    run.at(start + random.uniform(0.3, 3), lambda: setattr(drive, "traction", (1.0, 1.0)))


def put_obstacle(
    run: FaultRun, robot: str, start: float, random: Random, visible: bool, beyond: float = 0.0, way: int = 0
) -> None:
    """A disc or a turned box in the robot's way, but not so near a robot that nothing could stop it.

    It stands `beyond` metres farther than that, and ahead or behind if `way` says so.
    """
    size, is_disc = random.uniform(0.12, 0.4), random.random() < 0.5
    places = random.uniform((1.2, -0.3, 0), (2.5, 0.3, math.pi), (10, 3)).tolist()

    def put() -> None:
        drives = [each.drive for each in run.robots.values()]
        for forward, left, turn in places:
            drive = run.robots[robot].drive
            centre = compose(drive.pose, (math.copysign(forward + beyond, way or drive.v), left, turn))
            corners = [compose(centre, (size * x, size * y, 0))[:2] for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
            obstacle = Obstacle((centre[:2],), size) if is_disc else Obstacle(tuple(corners))
            if all(obstacle.distance(*each.pose[:2]) > _least_distance(run, each.v) + beyond for each in drives):
                run.unmapped += [(run.now, obstacle)] * visible
                for each in drives:
                    each.surroundings.add(obstacle, visible)
                return

    run.at(start, put)


def _least_distance(run: FaultRun, speed: float) -> float:
    guard = run.components[f"/{next(iter(run.robots))}/guard"].settings
    stopping = max(margins.stopping_distance(abs(speed)) for margins in guard.margins())
    return float(guard.radius + guard.obstacle_margin + stopping + abs(speed) * guard.sensor_timeout)


def _silence_sonar(run: FaultRun, robot: str, start: float, random: Random) -> None:
    run.change(f"/{robot}/sonar", start, start + random.uniform(2, 20), lambda reading: None)
    put_obstacle(run, robot, start, random, visible=True)


def _switch_motors_off(run: FaultRun, robot: str, start: float, random: Random) -> None:
    """A person does, at the robot, and while they are off the cable comes out."""
    firmware, end = run.robots[robot].firmware, start + random.uniform(8, 15)

    def switch_off() -> None:
        # A button that is pressed during a handshake cannot be told from the handshake's own switching off.
        shown = run.recording[f"/{robot}/pioneer_status"][-3:]
        settled = (
            len(shown) == 3 and all(each.motors_enabled for each in shown) and 0 < shown[2].time - shown[0].time < 0.25
        )
        if firmware.motors and settled:
            firmware.motors = False
            run.switched_off.append((robot, run.now, end))
            run.at(end, lambda: setattr(firmware, "motors", True))

    run.at(start, switch_off)
    _cut_line(run, robot, start + random.uniform(-0.5, 1), random)


FAULTS: dict[str, Callable[[FaultRun, str, float, Random], None]] = {
    "node frozen": _freeze,
    "node killed": _kill,
    "line cut": _cut_line,
    "line garbled": _spoil_line,
    "ranges silent": _silence_ranges,
    "ranges wrong": _spoil_ranges,
    "peer dropped": _drop_track,
    "peer delayed": _delay_track,
    "NaN commands": _nan_commands,
    "full speed": _wild_commands,
    "clock offset": _offset_clock,
    "clock step": _step_clock,
    "own data delayed": _delay_own_data,
    "odometry frozen": _freeze_odometry,
    "wheels slip": _slip,
    "unmapped obstacle": partial(put_obstacle, visible=True),
    "obstacle below the sonar": partial(put_obstacle, visible=False),
    "sonar silent": _silence_sonar,
    "motors switched off": _switch_motors_off,
}
NEED_SONAR = ("wheels slip", "unmapped obstacle", "sonar silent")
"""Nothing else can show these in time."""
