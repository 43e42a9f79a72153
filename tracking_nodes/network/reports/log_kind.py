"""What marks a log of a sensor network."""

from tracking_nodes.runtime.replay import LogKind

KIND = LogKind("network", f"{__package__}.replay", "detections.csv", ("tracking_nodes/msg/Detections",))
