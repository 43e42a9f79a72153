"""The installed Gazebo in a process of its own, which ends with this one. `server` is the other end."""

import json
import os
import shutil
import subprocess
import tempfile
import weakref
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.robot.gazebo import installation
from tracking_nodes.runtime.programs import ending

_PASSED_ON = ("DISPLAY", "WAYLAND_DISPLAY", "XDG_RUNTIME_DIR", "LANG", "QT_", "LIBGL_", "MESA_", "__GL", "__NV")
"""What a window may need. A sourced ROS's libraries, plugins and Gazebo must not reach this one."""


def transport_variables(partition: str) -> dict[str, str]:
    """Gazebo's own transport sends only to this computer, and stays apart from other runs."""
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": partition}


def require_installation() -> None:
    if not installation.is_installed():
        raise InputError(
            f"backend:=gazebo needs Gazebo; run '{installation.COMMAND}' ({installation.sizes()}), or use "
            "backend:=sim. In a Jazzy workspace, a launch can also use ros-jazzy-ros-gz"
        )


def require_display() -> None:
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise InputError("gazebo_gui:=true needs a screen, and DISPLAY is not set; leave it out, or use console:=true")


class GazeboProcess:
    """`is_confined` tells whether it could move into a network namespace of its own."""

    def __init__(self, world: str, robots: Iterable[str], has_window: bool = False) -> None:
        require_installation()
        if has_window:
            require_display()
        prefix, folder = installation.prefix(), Path(tempfile.mkdtemp(prefix="tracking-gazebo-"))
        (folder / "world.sdf").write_text(world)
        environment = {name: value for name, value in os.environ.items() if name.startswith(_PASSED_ON)}
        environment |= transport_variables(folder.name) | {
            "PATH": f"{prefix}/bin:{os.defpath}",
            "HOME": str(folder),  # for its logs and settings
            "XAUTHORITY": os.environ.get("XAUTHORITY", str(Path.home() / ".Xauthority")),
            "OGRE2_RESOURCE_PATH": f"{prefix}/lib/OGRE-Next",
        }
        script, view = Path(__file__).with_name("server.py"), "window" if has_window else "headless"
        self._log = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
        # A session of its own keeps Ctrl-C from it while the robots are being stopped.
        self.process = subprocess.Popen(
            [prefix / "bin" / "python", "-I", script, folder, view, *robots],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment,
            text=True,
            start_new_session=True,
        )
        self.close = weakref.finalize(self, _end, self.process, self._log, folder)
        self.is_confined: bool = self._answer()["is_confined"]

    def ask(self, **request: Any) -> Any:
        assert self.process.stdin is not None
        with suppress(BrokenPipeError):
            print(json.dumps(request), file=self.process.stdin, flush=True)
        return self._answer()

    def _answer(self) -> Any:
        assert self.process.stdout is not None
        if (line := self.process.stdout.readline()).endswith("\n"):
            return json.loads(line)
        code = self.process.wait()
        self._log.seek(0)
        words = self._log.readlines()[-1:]
        self.close()
        if code >= 0 and words:
            raise InputError(f"Gazebo ended with code {code}: {words[0].strip()}")
        raise InputError(
            f"Gazebo {ending(code)}; if nobody stopped it, delete {installation.prefix()} and run "
            f"'{installation.COMMAND}'"
        )


def _end(process: subprocess.Popen[str], log: Any, folder: Path) -> None:
    with suppress(BrokenPipeError), log, process:
        process.kill()
    shutil.rmtree(folder, ignore_errors=True)
