"""The environment that nodes run in: ROS from a sourced installation, or from wheels with the messages built once.

`python -m tracking_nodes.runtime.environment COMMAND…` runs a command in it.
"""

import fcntl
import hashlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from tracking_nodes.core.errors import BAD_INPUT_CODE, InputError
from tracking_nodes.core.share import share_directory

# The wheels' CMake files name folders of the machine that built them.
_FOREIGN_NUMPY = re.compile(r"/opt/python/cp3\d+-cp3\d+/lib/python3\.\d+/site-packages/numpy/_?core/include")
_FOREIGN_PYTHON = re.compile(r"/opt/python/cp3\d+-cp3\d+/include/python3\.\d+")

_PACKAGE_XML = """<package format="3"><name>{name}</name><version>0.0.0</version><description>Messages</description>
<maintainer email="none@example.org">none</maintainer><license>Apache-2.0</license>
<member_of_group>rosidl_interface_packages</member_of_group></package>"""
_CMAKE_LISTS = """cmake_minimum_required(VERSION 3.20)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
file(GLOB messages RELATIVE ${{CMAKE_CURRENT_SOURCE_DIR}} msg/*.msg)
rosidl_generate_interfaces({name} ${{messages}} DEPENDENCIES geometry_msgs std_msgs)
ament_package()
"""
_PYTHON_FOLDER = "lib/python"


def cache_directory() -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("TRACKING_NODES_CACHE") or base / "tracking_nodes")


def python_command(module: str, *arguments: str, call: str = "main(*sys.argv[1:])") -> list[str]:
    """A command that calls a module's `main` with these arguments, in a new process of this interpreter."""
    # Not `-m`, which would import modules from the caller's directory.
    program = f"import sys; del sys.path[0]; from {module} import main; {call}"
    return [sys.executable, "-c", program, *arguments]


def thread_limit() -> dict[str, str]:
    """One numerical thread for each process, unless the user says otherwise: several pools only fight for the cores."""
    return {"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")}


def _importable(module: str) -> bool:
    return importlib.util.find_spec(module) is not None


def ros_environment() -> dict[str, str]:
    """Variables under which a child process can import rclpy and this package's messages."""
    if not _importable("rclpy"):
        raise InputError(
            "this command needs ROS 2, which was not found; source a Jazzy installation, or install the extra with "
            "pip install 'tracking_nodes[ros] @ <path or git URL>'. 'tracking simulate' works without it"
        )
    environment = dict(os.environ)
    if _importable("tracking_nodes.msg") and _importable("tf2_msgs"):
        return environment
    definitions = {}
    if not _importable("tracking_nodes.msg"):
        files = sorted((share_directory() / "msg").glob("*.msg"))
        definitions["tracking_nodes"] = {file.name: file.read_text() for file in files}
    if not _importable("tf2_msgs"):
        definitions["tf2_msgs"] = {"TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n"}
    _prepend(environment, "AMENT_PREFIX_PATH", sys.prefix)
    for name, messages in definitions.items():
        prefix = _built_messages(name, messages)
        _prepend(environment, "AMENT_PREFIX_PATH", prefix)
        _prepend(environment, "LD_LIBRARY_PATH", prefix / "lib")
        _prepend(environment, "PYTHONPATH", prefix / _PYTHON_FOLDER)
    return environment


def _prepend(environment: dict[str, str], variable: str, entry: str | Path) -> None:
    environment[variable] = os.pathsep.join(filter(None, [str(entry), environment.get(variable)]))


def _built_messages(name: str, messages: dict[str, str]) -> Path:
    """The install prefix of a package of messages, cached by their text and the interpreter."""
    import numpy

    key = hashlib.sha256(repr((messages, sys.prefix, sys.version, numpy.__version__)).encode()).hexdigest()[:12]
    prefix = cache_directory() / f"{name}-{key}"
    complete = prefix / "complete"
    if complete.exists():
        return prefix
    try:
        prefix.mkdir(parents=True, exist_ok=True)
        with (prefix / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not complete.exists():
                print(f"Generating the {name} messages into {prefix} (once)", file=sys.stderr)
                _build(name, messages, prefix)
                complete.touch()
    except OSError as error:
        raise InputError(f"cannot build the messages: {error}; set TRACKING_NODES_CACHE to a writable folder") from None
    return prefix


def _build(name: str, messages: dict[str, str], prefix: Path) -> None:
    import numpy

    if not shutil.which(os.environ.get("CXX", "c++")):
        raise InputError("no C++ compiler was found, and the messages need one; install g++")
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise InputError("Python.h was not found, and the messages need it; install python3-dev")
    with tempfile.TemporaryDirectory() as scratch:
        source, build = Path(scratch, name), Path(scratch, "build")
        (source / "msg").mkdir(parents=True)
        (source / "package.xml").write_text(_PACKAGE_XML.format(name=name))
        (source / "CMakeLists.txt").write_text(_CMAKE_LISTS.format(name=name))
        for file, text in messages.items():
            (source / "msg" / file).write_text(text)
        environment = build_environment(Path(scratch, "wheels"))
        options = {
            "BUILD_TESTING": "OFF",
            "CMAKE_INSTALL_PREFIX": prefix,
            "PYTHON_INSTALL_DIR": _PYTHON_FOLDER,
            "Python3_EXECUTABLE": sys.executable,
            "Python3_NumPy_INCLUDE_DIR": numpy.get_include(),
        }
        configure = ["-S", source, "-B", build, "-GNinja", *(f"-D{key}={value}" for key, value in options.items())]
        with (prefix / "build.log").open("w") as log:
            for arguments in (configure, ["--build", build, "--target", "install"]):
                command = ["cmake", *map(str, arguments)]
                if subprocess.run(command, env=environment, stdout=log, stderr=log, check=False).returncode:
                    raise InputError(f"generating the {name} messages failed; see {log.name}")
    if name == "tracking_nodes":
        # Without it this folder extends the real package instead of hiding it.
        (prefix / _PYTHON_FOLDER / name / "__init__.py").unlink()


def build_environment(mirror: Path) -> dict[str, str]:
    """Variables under which CMake and colcon build against the wheels.

    The wheels' CMake files are corrected in a copy at `mirror`, so the user's environment stays as pip left it.
    """
    import numpy

    wheels = Path(sys.prefix)
    shutil.copytree(wheels / "share", mirror / "share", ignore=shutil.ignore_patterns("tracking_nodes"))
    for folder in ("include", "lib", "tools"):
        (mirror / folder).symlink_to(wheels / folder)
    (mirror / "bin").mkdir()
    # Not the interpreter: started from here, it would not find its environment.
    for program in (wheels / "bin").glob("[!p]*"):
        (mirror / "bin" / program.name).symlink_to(program)
    for file in mirror.glob("share/*/cmake/*.cmake"):
        text = _FOREIGN_NUMPY.sub(lambda _: numpy.get_include(), file.read_text())
        file.write_text(_FOREIGN_PYTHON.sub(lambda _: sysconfig.get_path("include"), text))
    environment = dict(os.environ)
    _prepend(environment, "PATH", wheels / "bin")
    _prepend(environment, "AMENT_PREFIX_PATH", mirror)
    _prepend(environment, "CMAKE_PREFIX_PATH", mirror)
    return environment


if __name__ == "__main__":
    from tracking_nodes.runtime.loopback import loopback_variables

    try:
        os.execvpe(sys.argv[1], sys.argv[1:], ros_environment() | loopback_variables())
    except InputError as problem:
        print(f"error: {problem}", file=sys.stderr)
        sys.exit(BAD_INPUT_CODE)
