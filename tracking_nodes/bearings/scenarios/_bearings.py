"""The nodes that locate a target by bearings from moving sensors."""

from tracking_nodes.runtime.node_spec import NodeSpec

TRACK_TOPIC = "/bearings_track"


def bearing_nodes(sensors: list[str], target_truth: str, planned_track: str = TRACK_TOPIC) -> list[NodeSpec]:
    """A simulated sensor in each namespace, their tracker, and the planner, which publishes each one's `path`."""
    return [
        *(NodeSpec("bearing_sensor", sensor, remap={"target_truth": target_truth}) for sensor in sensors),
        NodeSpec("bearing_tracker"),
        NodeSpec("manoeuvre_planner", settings={"sensor_names": sensors}, remap={"target": planned_track}),
    ]
