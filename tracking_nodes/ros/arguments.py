"""Checks of a node's ROS arguments, about which rcl gives a traceback or says nothing. Nothing here imports ROS."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.executables import executables

_PARAMETERS = "ros__parameters"
_FORM = f"it needs a line '/**:', under it '{_PARAMETERS}:', and under that the settings"
_REFUSALS = ("RCLInvalidROSArgsError", "UnknownROSArgsError", "InvalidParameterTypeException")
_PROCESS_OPTIONS = ("--log-level", "--log-config-file", "--log-file-name", "--enclave", "-e")
_LOG_SWITCH = re.compile(r"--(enable|disable)-[a-z-]+-logs")
_DEEPEST = 20
_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


def parameter_files(arguments: Sequence[str]) -> list[Path]:
    return [Path(value) for flag, value in pairwise(arguments) if flag == "--params-file"]


def process_arguments(arguments: Sequence[str]) -> list[str]:
    """Those that concern the process, such as its log level; a node reads the others, and explains their faults."""
    options = [word for pair in pairwise(arguments) if pair[0] in _PROCESS_OPTIONS for word in pair]
    return ["--ros-args", *options, *filter(_LOG_SWITCH.fullmatch, arguments)]


def sections(path: Path) -> list[str]:
    """The node names, with any wildcards, that a parameter file has values for."""
    try:
        content = yaml.load(path.read_bytes(), yaml.BaseLoader)
    except OSError as error:
        raise InputError(f"cannot read the parameter file {path}: {error.strerror}; check the path") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"the parameter file {path} is no YAML: {' '.join(str(error).split())}; correct it") from None
    return list(_names(content, "", path, depth=0))


def _names(content: Any, name: str, path: Path, depth: int) -> Iterator[str]:
    if not isinstance(content, dict) or (_PARAMETERS in content and not name) or depth > _DEEPEST:
        raise InputError(f"{path} is no ROS parameter file; {_FORM}")
    for key, value in content.items():
        if key == _PARAMETERS:
            yield name
        else:
            yield from _names(value, f"{name}/{key.strip('/')}", path, depth + 1)


def _applies(section: str, node: str) -> bool:
    pattern = "".join(_WILDCARDS.get(part, re.escape(f"/{part}")) for part in section.split("/") if part)
    return re.fullmatch(pattern, node) is not None


def unused_files(arguments: Sequence[str], node: str, executable: str) -> Iterator[tuple[Path, str]]:
    """A warning for each parameter file that seems meant for the node of this full name, and misses it."""
    own_names = {node.rpartition("/")[2], executable}
    for path in parameter_files(arguments):
        try:
            names = {section: section.rpartition("/")[2] for section in sections(path)}
        except InputError:  # rcl has taken it, so it is not refused here
            continue
        applying = [section for section in names if _applies(section, node)]
        if any(names[section] in own_names for section in applying):
            continue
        missed = [section for section, name in names.items() if name in own_names]
        if not missed and not applying and not any(name in executables() for name in names.values()):
            missed = list(names)
        if missed:
            remedy = f"rename it to '/**/{node.rpartition('/')[2]}:' or '{node}:'"
            yield path, f"{path} has no section for {node}, so its section '{missed[0]}' is not applied; {remedy}"


@contextmanager
def explained(arguments: Sequence[str]) -> Iterator[None]:
    """Turns rclpy's refusal of these arguments into one line. Its errors have no public names."""
    try:
        yield
    except Exception as error:
        if type(error).__name__ not in _REFUSALS and "Couldn't parse" not in str(error):
            raise
        for path in parameter_files(arguments):
            sections(path)
        cause = re.sub(r"\.?, at \S+:\d+|^.*Failed to parse ROS arguments: ", "", " ".join(str(error).split()))
        hint = "give each setting a value, and each list one type, such as [1.0, 2.5]"
        raise InputError(f"bad ROS arguments: {cause}; {hint if 'params file' in cause else 'correct them'}") from None
