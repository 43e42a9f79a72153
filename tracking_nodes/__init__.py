"""Localization, tracking and pursuit for small robots, on ROS 2."""

from pkgutil import extend_path

# The generated `tracking_nodes.msg` lives in the install space, apart from a checkout's sources.
__path__ = extend_path(__path__, __name__)
__version__ = "0.2.0"
