"""The Python packages that apt lacks: where a workspace keeps them, and what to say when one cannot be imported.

Only the standard library is imported here.
"""

import importlib
import os
import re
import shlex
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import BAD_INPUT_CODE
from tracking_nodes.core.share import share_directory

VENV_VARIABLE = "TRACKING_NODES_VENV"
LAUNCHER_VARIABLE = "TRACKING_NODES_LAUNCHER"
"""The process id of the `ros2 launch` that started a node, which must not drive on once that is gone."""
_DISTRIBUTIONS = {
    "PIL": "pillow",
    "serial": "pyserial",
    "yaml": "pyyaml",
    "llvmlite": "numba",
    "rattler": "py-rattler",
    "backports": "backports.zstd",
}
_LONGEST_CAUSE = 200
_FROM_ROS = ("rclpy", "rcl_interfaces", "std_srvs", "tracking_nodes.msg")


def entry_point(module: str, venv: str) -> Callable[..., Any]:
    """The module's `main`, for a workspace's script, which first moves into the virtual environment if there is one."""
    _enter(Path(os.environ.setdefault(VENV_VARIABLE, venv)).absolute())
    try:
        main: Callable[..., Any] = importlib.import_module(module).main
    except Exception as error:
        if not (problem := explain_import(error)):
            raise
        print(f"error: {problem}", file=sys.stderr)
        sys.exit(BAD_INPUT_CODE)
    except KeyboardInterrupt:  # a launch that ends early stops nodes that are still loading
        sys.exit(0)
    return main


def _enter(venv: Path) -> None:
    python = venv / "bin" / "python"
    if (venv / "pyvenv.cfg").is_file() and python.exists() and not venv.samefile(sys.prefix):
        os.execv(python, [str(python), *sys.argv])


def explain_import(error: BaseException) -> str:
    """One line with the command that mends a failed import; empty for any other error.

    A package that is present fails with whatever its mismatch with another raises, so the traceback tells.
    """
    missing = isinstance(error, ModuleNotFoundError)
    module = (error.name or str(error)) if isinstance(error, ModuleNotFoundError) else _being_imported(error)
    if not module:
        return ""
    package = module.partition(".")[0]
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_CAUSE]
    if module.startswith(_FROM_ROS) or package.endswith("_msgs"):
        fault = "was not found" if missing else f"cannot be imported ({cause})"
        return f"{module} {fault}; run 'rosdep install', and source ROS 2 Jazzy and the workspace, or use ./run"
    name, requirements = _DISTRIBUTIONS.get(package, package), share_directory() / "requirements" / "base.txt"
    wanted = [] if missing else ["--upgrade"]
    if not requirements.is_file():  # pip's install has no such file, and knows the requirements itself
        wanted += [name, *["coverage"] * (name == "numba")]
    else:
        wanted += [
            "-r",
            str(requirements),
            *[name] * (name not in re.findall(r"(?m)^[\w.-]+", requirements.read_text())),
        ]
    if (venv := os.environ.get(VENV_VARIABLE)) is None:
        commands = [[sys.executable, "-m", "pip", "install", *([name] if missing else wanted)]]
    else:
        # ROS's messages and apt's SciPy are compiled against the system's NumPy, so pip may not bring NumPy 2.
        commands = [
            ["python3", "-m", "venv", "--system-site-packages", venv],
            [f"{venv}/bin/pip", "install", *wanted, "numpy<2"],
        ]
    fault = "is missing" if missing else f"cannot be imported ({cause})"
    return f"the Python package {name} {fault}; run: {' && '.join(map(shlex.join, commands))}"


def _being_imported(error: BaseException) -> str:
    """The outermost installed module, other than this package's, whose import the error broke off."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        name, is_installed = frame.f_globals.get("__name__", ""), "-packages" in frame.f_code.co_filename
        if frame.f_code.co_name == "<module>" and is_installed and _is_foreign(name):
            return str(name)
    name = error.name or "" if isinstance(error, ImportError) else ""
    return name if _is_foreign(name) else ""


def _is_foreign(module: str) -> bool:
    return module.startswith(_FROM_ROS) or module.partition(".")[0] not in ("tracking_nodes", "__main__")
