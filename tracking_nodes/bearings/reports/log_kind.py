"""What marks a log of bearings."""

from tracking_nodes.runtime.replay import LogKind

KIND = LogKind("bearings", f"{__package__}.replay", "bearings.csv", ("tracking_nodes/msg/Bearing",))
