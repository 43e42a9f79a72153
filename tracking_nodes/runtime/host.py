"""The child process of `tracking launch`: runs the nodes that its standard input lists, in one executor."""

import json
import sys

from tracking_nodes.ros.process import parent_is_alive, run_nodes


def main() -> None:
    run_nodes(json.load(sys.stdin), parent_is_alive())
