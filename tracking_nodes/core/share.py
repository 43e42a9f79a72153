"""Where the package's own files are."""

from functools import cache
from pathlib import Path

from tracking_nodes.core.errors import InputError


@cache
def share_directory() -> Path:
    """The folder with `config/`, `msg/` and `resource/`: a checkout's root, or `share/tracking_nodes` of an install."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package.parent, *(parent / "share" / "tracking_nodes" for parent in package.parents)):
        if (folder / "config" / "scenarios").is_dir() and (folder / "msg").is_dir():
            return folder
    raise InputError(f"no share/tracking_nodes folder was found above {package}; install the package again")
