"""Keeps simulations and tests off the network and apart from each other."""

import os
import socket
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.share import share_directory

# Domain 0 is where real robots usually live; above 101, DDS ports collide with Linux's ephemeral ones.
_DOMAINS = range(30, 102)
_LAST_DOMAIN = 232
_PROFILE = "fastdds_loopback.xml"


def loopback_variables() -> dict[str, str]:
    """Variables that confine every Fast DDS socket to 127.0.0.1."""
    return {
        # LOCALHOST would send nothing out but still listen on every interface.
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_LOCALHOST_ONLY": "",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "SKIP_DEFAULT_XML_FILE": "1",  # or a profile in the working directory could replace ours
        "FASTRTPS_DEFAULT_PROFILES_FILE": str(share_directory() / "config" / _PROFILE),
    }


def is_confined() -> bool:
    """Whether the user's own environment keeps DDS on this computer."""
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        return True
    if os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF"):
        # With static peers, that is how a lab talks to named computers and no others.
        return not os.environ.get("ROS_STATIC_PEERS")
    return Path(os.environ.get("FASTRTPS_DEFAULT_PROFILES_FILE", "")).name == _PROFILE


def refuse_other_middleware() -> None:
    if not (chosen := os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps").startswith("rmw_fastrtps"):
        raise InputError(
            f"RMW_IMPLEMENTATION is {chosen}, and only Fast DDS can be kept off the network; unset it for this run. "
            "Real robots may use it, with lab_network:=true"
        )


def chosen_domain() -> int | None:
    """The user's `ROS_DOMAIN_ID`."""
    text = os.environ.get("ROS_DOMAIN_ID", "").strip()
    if text and not (text.isdecimal() and int(text) <= _LAST_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID is {text!r}; set it to a whole number from 0 to 101, or unset it")
    return int(text) if text else None


def _address(name: str) -> str:
    return f"\0tracking_nodes-{name}"


def _bound(name: str, kind: int = socket.SOCK_STREAM) -> socket.socket | None:
    """A name that no other process holds; the system frees it when the socket closes or this process dies."""
    claim = socket.socket(socket.AF_UNIX, kind)
    try:
        claim.bind(_address(name))
    except OSError:
        claim.close()
        return None
    return claim


def mark_real_robots(domain: int) -> AbstractContextManager[object]:
    """Tells simulations on this computer, which loopback does not keep away, that real robots are in the domain."""
    return _bound(f"robots-{domain}", socket.SOCK_DGRAM) or nullcontext()


def _has_real_robots(domain: int) -> bool:
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as asker:
        return asker.connect_ex(_address(f"robots-{domain}")) == 0


def refuse_beside_real_robots(domain: int) -> None:
    if _has_real_robots(domain):
        raise InputError(f"real robots run on this computer with ROS_DOMAIN_ID={domain}; give this run another")


def claim_domain() -> tuple[int, socket.socket]:
    """A `ROS_DOMAIN_ID` that no other run on this computer holds; it is ours until the returned socket closes."""
    for domain in _DOMAINS:
        if not _has_real_robots(domain) and (claim := _bound(f"domain-{domain}")):
            return domain, claim
    raise InputError(f"{len(_DOMAINS)} runs are already active on this computer; end one, or set ROS_DOMAIN_ID")
