"""The Python packages that apt lacks: where a workspace keeps them, and what to say when one is missing.

Only the standard library is imported here.
"""

import importlib
import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import BAD_INPUT_CODE
from tracking_nodes.core.share import share_directory

VENV_VARIABLE = "TRACKING_NODES_VENV"
LAUNCHER_VARIABLE = "TRACKING_NODES_LAUNCHER"
"""The process id of the `ros2 launch` that started a node, which must not drive on once that is gone."""
_DISTRIBUTIONS = {"PIL": "pillow", "serial": "pyserial", "yaml": "pyyaml", "llvmlite": "numba"}
_FROM_ROS = ("rclpy", "rcl_interfaces", "std_srvs", "tracking_nodes.msg")


def entry_point(module: str, venv: str) -> Callable[..., Any]:
    """The module's `main`, for a workspace's script, which first moves into the virtual environment if there is one."""
    _enter(Path(os.environ.setdefault(VENV_VARIABLE, venv)).absolute())
    try:
        main: Callable[..., Any] = importlib.import_module(module).main
    except ModuleNotFoundError as error:
        print(f"error: {explain_missing(error)}", file=sys.stderr)
        sys.exit(BAD_INPUT_CODE)
    except KeyboardInterrupt:  # a launch that ends early stops nodes that are still loading
        sys.exit(0)
    return main


def _enter(venv: Path) -> None:
    python = venv / "bin" / "python"
    if (venv / "pyvenv.cfg").is_file() and python.exists() and not venv.samefile(sys.prefix):
        os.execv(python, [str(python), *sys.argv])


def explain_missing(error: ModuleNotFoundError) -> str:
    """One line with the command that installs what is missing."""
    module = error.name or str(error)
    package = module.partition(".")[0]
    if module.startswith(_FROM_ROS) or package.endswith("_msgs"):
        return f"{module} was not found; run 'rosdep install', and source ROS 2 Jazzy and the workspace, or use ./run"
    name, requirements = _DISTRIBUTIONS.get(package, package), share_directory() / "requirements" / "base.txt"
    if (venv := os.environ.get(VENV_VARIABLE)) is None:
        commands = [[sys.executable, "-m", "pip", "install", name]]
    else:
        # ROS's messages and apt's SciPy are compiled against the system's NumPy, so pip may not bring NumPy 2.
        commands = [
            ["python3", "-m", "venv", "--system-site-packages", venv],
            [f"{venv}/bin/pip", "install", "-r", str(requirements), "numpy<2"],
        ]
    return f"the Python package {name} is missing; run: {' && '.join(map(shlex.join, commands))}"
