"""A pinned Gazebo in the cache, from conda-forge, with a Python of its own. It needs neither root nor conda.

`python -m tracking_nodes.robot.gazebo.installation` chooses the packages anew, and prints the lock file.
"""

import fcntl
import hashlib
import platform
import shutil
import sys
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.share import share_directory
from tracking_nodes.runtime.environment import cache_directory

COMMAND = "./run install gazebo"
DISK_BYTES = 2.1e9
_CHANNEL = "conda-forge"
_GLIBC = "2.28"
# An older sqlite would overwrite the library that the physics plugin needs.
_WANTED = ("python=3.11", "gz-sim8-python", "gz-tools2", "gz-math7-python", "sqlite>=3.50")
_NEVER_LOADED = (
    "ogre", "libllvm*", "libclang*", "libopenvino-*", "intel-media-driver", "postgresql", "gettext-tools", "swig",
    "numpy", "packaging",
)  # fmt: skip
"""Dependencies' compilers, servers and plugins, and the renderer before Ogre 2: over a third of the download."""


def _lock() -> str:
    return (share_directory() / "config" / "gazebo" / "packages.lock").read_text()


def _packages() -> list[list[str]]:
    """Path in the channel, size in bytes and SHA-256 of each."""
    return [line.split() for line in _lock().splitlines() if not line.startswith("#")]


def prefix() -> Path:
    return cache_directory() / f"gazebo-{hashlib.sha256(_lock().encode()).hexdigest()[:12]}"


def is_installed() -> bool:
    return (prefix() / "complete").exists()


def sizes() -> str:
    download = sum(int(size) for _, size, _ in _packages())
    return f"{download / 1e6:.0f} MB to download, {DISK_BYTES / 1e9:.1f} GB on disk"


def install() -> None:
    """An installation that was cut short goes on with the packages that it has."""
    import asyncio

    library, version = platform.libc_ver()
    is_recent = library == "glibc" and [*map(int, version.split("."))] >= [*map(int, _GLIBC.split("."))]
    if platform.machine() != "x86_64" or not is_recent:
        raise InputError(f"the pinned Gazebo needs Linux x86-64 with glibc {_GLIBC}; use a Jazzy workspace's instead")
    folder = prefix()
    downloads = folder.with_name(f"{folder.name}-downloads")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with folder.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if is_installed():
                return
            if not downloads.exists() and (free := shutil.disk_usage(folder.parent).free) < DISK_BYTES:
                raise OSError(f"only {free / 1e9:.1f} GB are free")
            shutil.rmtree(folder, ignore_errors=True)
            asyncio.run(_download_and_link(folder, downloads))
            (folder / "complete").touch()
            shutil.rmtree(downloads)
    except OSError as error:
        raise InputError(
            f"cannot install Gazebo into {folder.parent}: {error}; make room, or set TRACKING_NODES_CACHE"
        ) from None


async def _download_and_link(folder: Path, downloads: Path) -> None:
    import rattler
    from rattler.exceptions import InstallerError

    records = [_record(*package) for package in _packages()]
    try:
        await rattler.install(records, folder, downloads, execute_link_scripts=False, show_progress=sys.stderr.isatty())
    except InstallerError as error:
        raise InputError(
            f"installing Gazebo failed: {error}; check the network and the free space, and run it again"
        ) from None


def _record(path: str, size: str, sha256: str) -> Any:
    from rattler import Channel, PackageRecord, RepoDataRecord
    from rattler.package.build_string import BuildString

    subdir, file = path.split("/")
    name, version, build = file.removesuffix(".conda").removesuffix(".tar.bz2").rsplit("-", 2)
    package = PackageRecord(name, version, BuildString(build), 0, subdir, sha256=bytes.fromhex(sha256), size=int(size))
    channel = Channel(_CHANNEL).base_url
    return RepoDataRecord(package, file, f"{channel.rstrip('/')}/{path}", channel)


async def _solve() -> str:
    from rattler import GenericVirtualPackage, PackageName, Version, solve
    from rattler.package.build_string import BuildString

    system = {"__glibc": _GLIBC, "__linux": "4.18", "__unix": "0"}
    virtual = [GenericVirtualPackage(PackageName(k), Version(v), BuildString("0")) for k, v in system.items()]
    records = await solve([_CHANNEL], _WANTED, platforms=["linux-64", "noarch"], virtual_packages=virtual)
    kept = (each for each in records if not any(fnmatch(each.name.normalized, name) for name in _NEVER_LOADED))
    lines = sorted(f"{each.subdir}/{each.file_name} {each.size} {(each.sha256 or b'').hex()}" for each in kept)
    return "\n".join([f"# Version 1. What `{COMMAND}` takes from {_CHANNEL}: file, bytes, SHA-256.", *lines])


if __name__ == "__main__":
    import asyncio

    print(asyncio.run(_solve()))
