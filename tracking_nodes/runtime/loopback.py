"""Keeps simulations and tests off the network and apart from each other."""

import socket

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.share import share_directory

# Domain 0 is where real robots usually live; above 101, DDS ports collide with Linux's ephemeral ones.
_DOMAINS = range(30, 102)


def loopback_variables() -> dict[str, str]:
    """Variables that confine every Fast DDS socket to 127.0.0.1."""
    return {
        # LOCALHOST would send nothing out but still listen on every interface.
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_LOCALHOST_ONLY": "",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "FASTRTPS_DEFAULT_PROFILES_FILE": str(share_directory() / "config" / "fastdds_loopback.xml"),
    }


def claim_domain() -> tuple[int, socket.socket]:
    """A `ROS_DOMAIN_ID` that no other run on this computer holds; it is ours until the returned socket closes."""
    for domain in _DOMAINS:
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0tracking_nodes-domain-{domain}")
        except OSError:
            claim.close()
        else:
            return domain, claim
    raise InputError(f"{len(_DOMAINS)} runs are already active on this computer; end one, or set ROS_DOMAIN_ID")
