"""What marks a log of ranges or sightings, of one robot or of a team."""

from tracking_nodes.files.folders import find_file
from tracking_nodes.localization.files.team_log import robot_folders
from tracking_nodes.runtime.replay import LogKind

KIND = LogKind(
    "ranges",
    f"{__package__}.replay",
    "ranges.csv",
    (*(f"tracking_nodes/msg/{name}" for name in ("Ranges", "RangeDifferences", "Sightings")), "sensor_msgs/msg/Range"),
    preferred=True,
    holds=lambda folder: find_file(folder, "tdoa.csv") or robot_folders(folder),
    marking_settings=("poses", "sensors"),
)
