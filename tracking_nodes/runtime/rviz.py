"""An RViz configuration that fits one run: `config/tracking.rviz` with the run's topics, frame and room."""

import math
from pathlib import Path
from typing import Any

import yaml

from tracking_nodes.core.share import share_directory
from tracking_nodes.files.occupancy_maps import read_room
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

FILE_NAME = "view.rviz"
_WINDOW_PIXELS = 600


def configuration(scenario: Scenario, namespace: str = "") -> dict[str, Any]:
    config: dict[str, Any] = yaml.safe_load((share_directory() / "config" / "tracking.rviz").read_text())
    manager = config["Visualization Manager"]
    view, displays = manager["Views"]["Current"], {each["Name"]: each for each in manager["Displays"]}
    markers, filters, guards = map(scenario.nodes_of, ("markers", "pose_filter", "guard"))

    if markers:
        displays["Tracks"]["Topic"]["Value"] = namespace + markers[0].topic("/markers")
        x_min, y_min, x_max, y_max = read_room(markers[0].checked_settings()).arena
        side = max(x_max - x_min, y_max - y_min)
        cell = 10.0 ** math.floor(math.log10(side / 2))
        view |= {"X": (x_min + x_max) / 2, "Y": (y_min + y_max) / 2, "Scale": _WINDOW_PIXELS / side}
        centre = {"X": round(view["X"] / cell) * cell, "Y": round(view["Y"] / cell) * cell, "Z": 0}
        displays["Grid"] |= {
            "Cell Size": cell,
            "Plane Cell Count": 2 * math.ceil(side / cell / 2 + 1),
            "Offset": centre,
        }
    else:
        del displays["Tracks"]
    tools = [each for each in manager["Tools"] if filters or not each["Class"].endswith("SetInitialPose")]
    if filters:
        displays["Pose"]["Topic"]["Value"] = namespace + filters[0].topic("pose")
        tools[-1]["Topic"]["Value"] = namespace + filters[0].topic("initialpose")
    else:
        del displays["Pose"]
    if guards and not filters:  # nothing publishes `map`
        manager["Global Options"]["Fixed Frame"] = view["Target Frame"] = guards[0].component().frame("odom")
    manager |= {"Displays": list(displays.values()), "Tools": tools}
    return config


def write_config(scenario: Scenario, namespace: str, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / FILE_NAME).write_text(yaml.safe_dump(configuration(scenario, namespace), sort_keys=False))
    return folder / FILE_NAME


def node_options(nodes: list[NodeSpec], config: Path) -> dict[str, Any]:
    """For RViz's `Node`, so that it has the time and the transforms of these nodes."""
    return {
        "arguments": ["-d", str(config)],
        "parameters": [{"use_sim_time": any(node.use_sim_time for node in nodes)}],
        "remappings": [rule for rule in nodes[0].remap.items() if rule[0] in ("/tf", "/tf_static", "/clock")],
    }
