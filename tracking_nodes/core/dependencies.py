"""The Python packages that apt lacks: where a workspace keeps them, and what to say when one is missing.

Only the standard library is imported here.
"""

import os
import shlex
import sys
from pathlib import Path

from tracking_nodes.core.share import share_directory

VENV_VARIABLE = "TRACKING_NODES_VENV"
_DISTRIBUTIONS = {"PIL": "pillow", "serial": "pyserial", "yaml": "pyyaml", "llvmlite": "numba"}
_FROM_ROS = ("rclpy", "rcl_interfaces", "std_srvs", "tracking_nodes.msg")


def enter_venv(default: str) -> None:
    """Start this script anew in the workspace's virtual environment, if there is one."""
    venv = Path(os.environ.setdefault(VENV_VARIABLE, default)).absolute()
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
        wanted = ["-r", str(requirements)] if name in requirements.read_text() else [name]
        commands = [
            ["python3", "-m", "venv", "--system-site-packages", venv],
            [f"{venv}/bin/pip", "install", *wanted, "numpy<2"],
        ]
    return f"the Python package {name} is missing; run: {' && '.join(map(shlex.join, commands))}"
