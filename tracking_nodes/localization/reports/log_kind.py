"""What marks a log of ranges or sightings, of one robot or of a team."""

from tracking_nodes.localization.files.team_log import robot_folders
from tracking_nodes.runtime.replay import LogKind

KIND = LogKind(
    "ranges",
    f"{__package__}.replay",
    "ranges.csv",
    ("tracking_nodes/msg/Ranges", "tracking_nodes/msg/Sightings", "sensor_msgs/msg/Range"),
    preferred=True,
    holds=robot_folders,
    marking_settings=("poses", "sensors"),
)
