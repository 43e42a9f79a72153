"""Gazebo's server, stepped through its standard input. A script for Gazebo's own Python, which lacks this package.

    python server.py FOLDER window|headless ROBOT…

FOLDER holds `world.sdf`, and is removed at the end, which comes when the input closes. Each line is JSON, and is
answered by one line. The first answer comes unasked, once the world is loaded.

    {"steps": N, "axles": {ROBOT: [[left, right], [left, right]]}}     their rates (rad/s) before and after N steps
    {"create": SDF}                                                    a further model
"""

import ctypes
import fcntl
import json
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

_CLONE_NEWUSER, _CLONE_NEWNET, _PR_SET_PDEATHSIG = 0x10000000, 0x40000000, 1
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1
_IMU_PERIOD_NS = 50_000_000
_TIMEOUT_S = 30
_WINDOW_TIMEOUT_S = 120
_libc = ctypes.CDLL(None)
_Callback = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_void_p, ctypes.c_void_p)
_callbacks: list[Any] = []
"""C holds no reference to them."""

Message = dict[int, list[Any]]


def leave_the_network() -> bool:
    """Move into a network namespace that has only loopback, where the system lets a user make one.

    Gazebo's discovery listens on every interface, whatever GZ_IP says. A child tries first, since there is no way back.
    """

    def enter(flags: int) -> None:
        user, group = os.geteuid(), os.getegid()
        if _libc.unshare(flags):
            raise OSError
        maps = {"setgroups": "deny", "uid_map": f"{user} {user} 1", "gid_map": f"{group} {group} 1"}
        for name, text in maps.items() if flags & _CLONE_NEWUSER else ():
            Path("/proc/self", name).write_text(text)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
            fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))

    for flags in (_CLONE_NEWNET, _CLONE_NEWNET | _CLONE_NEWUSER):
        if (child := os.fork()) == 0:
            with suppress(OSError):
                enter(flags)
                os._exit(0)
            os._exit(1)
        if os.waitpid(child, 0)[1] == 0:
            enter(flags)
            return True
    return False


def fields(data: bytes) -> Message:
    """A Protocol Buffers message by field number: integers, doubles, and the bytes of anything else."""
    found: Message = defaultdict(list)
    at = 0

    def varint() -> int:
        nonlocal at
        value = shift = 0
        while data[at] & 0x80:
            value, shift, at = value | (data[at] & 0x7F) << shift, shift + 7, at + 1
        at += 1
        return value | data[at - 1] << shift

    while at < len(data):
        number, wire_type = divmod(varint(), 8)
        if wire_type == 0:
            found[number].append(varint())
            continue
        size = varint() if wire_type == 2 else 8 if wire_type == 1 else 4
        value, at = data[at : at + size], at + size
        found[number].append(struct.unpack("<d", value)[0] if wire_type == 1 else value)
    return found


def _inner(message: Message, number: int) -> Message:
    return fields(b"".join(message[number]))


def _stamp(message: Message) -> int:
    """Nanoseconds, from `header.stamp`. A number that is zero is left out of a message."""
    stamp = _inner(_inner(message, 1), 1)
    return int(sum(stamp[1]) * 10**9 + sum(stamp[2]))


def subscribe(topic: str, handler: Callable[[Message], object]) -> None:
    """Through gz-transport's C interface, since the installation has no Python package of it, nor of its messages."""
    transport = ctypes.CDLL(f"{sys.prefix}/lib/libgz-transport13.so")
    transport.gzTransportNodeCreate.restype = ctypes.c_void_p
    node = ctypes.c_void_p(transport.gzTransportNodeCreate(None))
    _callbacks.append(_Callback(lambda address, size, *_: handler(fields(ctypes.string_at(address, size)))))
    transport.gzTransportSubscribe(node, topic.encode(), _callbacks[-1], None)


def open_window() -> None:
    """Returns once it draws, so that it shows the run from its start."""
    drawing, parent = threading.Event(), os.getppid()
    subscribe("/gui/camera/pose", lambda _: drawing.set())
    window = subprocess.Popen(["gz", "sim", "-g"], preexec_fn=lambda: _libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL))
    for _ in range(_WINDOW_TIMEOUT_S):
        if drawing.wait(1) or os.getppid() != parent:
            return
        if window.poll() is not None:
            break
    raise RuntimeError("its window did not open; check DISPLAY and that OpenGL 3.3 works, or leave out gazebo_gui")


class Sensors:
    """A robot's IMU and bumpers. The numbers are those of the fields of `gz.msgs.IMU` and `gz.msgs.Contacts`.

    One thread delivers all messages in order. So once a step's IMU sample has come, so have all earlier contacts.
    """

    def __init__(self, robot: str) -> None:
        self._changed = threading.Condition()
        self._imu_time, self._imu = 0, [[0.0] * 3] * 2
        self._contacts: list[tuple[int, str, str]] = []
        subscribe(f"/model/{robot}/imu", self._on_imu)
        subscribe(f"/model/{robot}/contacts", self._on_contacts)

    def read(self, time: int) -> dict[str, Any]:
        """The last IMU sample up to `time` (ns), and the pairs of shapes that touched before it and since the last."""
        due = time - time % _IMU_PERIOD_NS
        with self._changed:
            if not self._changed.wait_for(lambda: self._imu_time >= due, _TIMEOUT_S):
                raise TimeoutError("Gazebo's IMU has stopped")
            touched = sorted({(first, second) for stamp, first, second in self._contacts if stamp < due})
            self._contacts = [each for each in self._contacts if each[0] >= due]
            return {"imu": self._imu, "contacts": touched}

    def _on_imu(self, message: Message) -> None:
        acceleration, turn_rate = _inner(message, 7), _inner(message, 5)
        with self._changed:
            self._imu = [[sum(vector[axis], 0.0) for axis in (2, 3, 4)] for vector in (acceleration, turn_rate)]
            self._imu_time = _stamp(message)
            self._changed.notify()

    def _on_contacts(self, message: Message) -> None:
        for contact in map(fields, message[2]):
            first, second = (b"".join(_inner(contact, shape)[3]).decode() for shape in (2, 3))
            with self._changed:
                self._contacts.append((_stamp(message), first, second))


class Robot:
    def __init__(self, name: str, ecm: Any, sensors: Sensors) -> None:
        from gz.sim8 import Joint, Link, Model, World, world_entity

        model = Model(World(world_entity(ecm)).model_by_name(ecm, name))
        self._body, self._sensors = Link(model.link_by_name(ecm, "base_link")), sensors
        self._axles = [Joint(model.joint_by_name(ecm, f"{side}_axle")) for side in ("left", "right")]
        self.earlier_pose = self.pose(ecm)
        for axle in self._axles:
            axle.enable_position_check(ecm, True)
            axle.enable_velocity_check(ecm, True)

    def drive(self, ecm: Any, before: list[float], after: list[float], share: float) -> None:
        for axle, old, new in zip(self._axles, before, after, strict=True):
            axle.set_velocity(ecm, [old + share * (new - old)])

    def pose(self, ecm: Any) -> list[float]:
        pose = self._body.world_pose(ecm)
        return [pose.x(), pose.y(), pose.yaw()]

    def state(self, ecm: Any, time: int) -> dict[str, Any]:
        """With the pose of one step earlier for the velocity, since Gazebo's own goes stale when a body stops."""
        return {
            "pose": self.pose(ecm),
            "earlier_pose": self.earlier_pose,
            "angles": [axle.position(ecm)[0] for axle in self._axles],
            "rates": [axle.velocity(ecm)[0] for axle in self._axles],
            **self._sensors.read(time),
        }


class Server:
    """Gazebo runs without end, and waits for each request inside the callback that precedes a step."""

    def __init__(self, folder: Path, has_window: bool, names: list[str]) -> None:
        self._folder, self._has_window = folder, has_window
        self._answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        self._is_confined = leave_the_network()  # first, since it needs a process without threads
        self._sensors = {name: Sensors(name) for name in names}
        self._robots: dict[str, Robot] = {}
        self._request: dict[str, Any] = {"steps": 0}
        self._steps_done = 0

    def run(self) -> NoReturn:
        import gz.math7  # noqa: F401 (it declares the types of poses and vectors)
        from gz.sim8 import TestFixture

        fixture = TestFixture(str(self._folder / "world.sdf"))
        fixture.on_pre_update(self._before_step)
        fixture.finalize()
        try:
            fixture.server().run(True, 0, False)
        except Exception as error:
            print(error, file=sys.stderr, flush=True)
        self._exit(1)

    def _before_step(self, info: Any, ecm: Any) -> None:
        if not self._robots:
            self._robots = {name: Robot(name, ecm, sensors) for name, sensors in self._sensors.items()}
            if self._has_window:
                open_window()
            self._answer_and_wait({"is_confined": self._is_confined})
        elif self._steps_done == self._request["steps"]:
            time = round((info.sim_time - info.dt).total_seconds() * 1e6) * 1000
            self._answer_and_wait({name: robot.state(ecm, time) for name, robot in self._robots.items()})
        self._steps_done += 1
        for name, (before, after) in self._request["axles"].items():
            robot, share = self._robots[name], self._steps_done / self._request["steps"]
            robot.drive(ecm, before, after, share)
            if share == 1:
                robot.earlier_pose = robot.pose(ecm)

    def _answer_and_wait(self, answer: dict[str, Any]) -> None:
        while True:
            try:
                print(json.dumps(answer), file=self._answers, flush=True)
                self._request, self._steps_done = json.loads(sys.stdin.readline()), 0
            except (BrokenPipeError, ValueError):
                self._exit(0)
            if "create" not in self._request:
                return
            types = ["--reqtype", "gz.msgs.EntityFactory", "--reptype", "gz.msgs.Boolean"]
            request = ["--timeout", str(_TIMEOUT_S * 1000), "--req", f"sdf: {json.dumps(self._request['create'])}"]
            if b"true" not in subprocess.check_output(["gz", "service", "-s", "/world/lab/create", *types, *request]):
                raise TimeoutError("Gazebo did not take the new model")
            answer = {}

    def _exit(self, code: int) -> NoReturn:
        shutil.rmtree(self._folder, ignore_errors=True)
        os._exit(code)


if __name__ == "__main__":
    Server(Path(sys.argv[1]), sys.argv[2] == "window", sys.argv[3:]).run()
