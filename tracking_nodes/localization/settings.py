"""Settings of the fix, of the pose filter, and of what to take from a log."""

from dataclasses import dataclass

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.naming_settings import NamingSettings
from tracking_nodes.core.occupancy import MapSettings
from tracking_nodes.core.settings import Settings, setting


def is_on_robot(beacons_frame: str) -> bool:
    return beacons_frame.strip().rpartition("/")[2].lower() not in ("", "map", "world")


@dataclass(frozen=True)
class RangingSettings(Settings):
    beacons: str = setting("", "", "CSV file of the beacons' positions: `beacon,x,y[,z]`", path=True)
    tags: str = setting("", "", "CSV file of the tags' places on the robot: `tag,x,y[,z]`", path=True)
    range_sigma: float = setting(0.06, "m", "standard deviation of a good range", low=0.001, high=100)


@dataclass(frozen=True)
class CalibratedSettings(RangingSettings):
    calibration: str = setting(
        "",
        "",
        "a folder from `tracking calibrate`: its map and tags replace others, and it gives the `known_…` settings",
        path=True,
    )
    known_range_offsets: tuple[str, ...] = setting(
        (), "m", "how much each beacon's ranges read long, as `BEACON=METRES`"
    )
    known_range_scale: float = setting(0.0, "", "the ranges' scale error; 0.07 reads 7% long", low=-0.99, high=1e4)

    def offsets_by_beacon(self) -> dict[str, float]:
        offsets = {}
        for each in self.known_range_offsets:
            name, _, metres = each.rpartition("=")
            try:
                offsets[name.strip()] = float(metres)
            except ValueError:
                name = ""
            if not (name and abs(offsets[name.strip()]) < 1e6):
                raise InputError(f"known_range_offsets has {each!r}; write each as BEACON=METRES, such as A1=0.32")
        return offsets

    def check(self) -> None:
        self.offsets_by_beacon()


@dataclass(frozen=True)
class FixSettings(CalibratedSettings):
    fix_window: float = setting(3.0, "s", "age of the oldest range that may join a fix", low=0, high=60)


@dataclass(frozen=True)
class FilterSettings(MapSettings, CalibratedSettings):
    mode: str = setting(
        "calibrating",
        "",
        "`calibrating` also estimates the sensors' errors; `fix` and `range` are the two filters of Gehrels",
        choices=("calibrating", "fix", "range"),
    )
    beacons_frame: str = setting(
        "", "", "a robot's frame, such as `base_link`, if the beacons ride on it and the tag is its target; else `map`"
    )
    range_offset: float = setting(0.0, "m", "with `beacons_frame`: how much all ranges read long", low=-100, high=100)
    known_gyro_gain: float = setting(
        1.0, "", "a factor on the gyro: −1 if it is reversed, 0 to leave it out", low=-100, high=100
    )
    known_odometry_errors: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0),
        "1, 1, rad/m",
        "the errors of the odometry's distances and turns, and its curl, to start from",
        low=-100,
        high=100,
    )
    bearing_sigma: float = setting(0.03, "rad", "standard deviation of a good bearing", low=1e-4, high=1)
    bearing_mount_sigma: float = setting(0.1, "rad", "prior error of the bearing sensor's direction", low=0, high=0.5)
    initial_pose: tuple[float, ...] = setting(
        (), "m, m, rad", "x, y and yaw to start from; empty to start from a fix", low=-1e7, high=1e7
    )
    initial_pose_sigma: tuple[float, ...] = setting(
        (0.5, 0.26), "m, rad", "how far off the position and the yaw of `initial_pose` may be", low=1e-4, high=1e4
    )
    distance_noise: float = setting(0.03, "m/√m", "odometry's random error along the path", low=1e-5, high=10)
    turn_noise: float = setting(0.02, "rad/√rad", "odometry's random error in turns", low=1e-5, high=10)
    heading_noise: float = setting(0.01, "rad/√m", "odometry's random turning on a straight", low=1e-5, high=10)
    acceleration_noise: float = setting(0.2, "m/s/√s", "change of velocity without odometry", low=1e-4, high=100)
    gyro_noise: float = setting(0.002, "rad/√s", "the gyro's angle random walk, with vibration", low=1e-6, high=1)
    gyro_bias_sigma: float = setting(0.02, "rad/s", "prior bias of the gyro", low=0, high=1)
    height: str = setting(
        "auto",
        "",
        "`auto` lets the height change without odometry, if the beacons can show it; `free` always, `fixed` never",
        choices=("auto", "free", "fixed"),
    )
    sensors: tuple[str, ...] = setting((), "", "further kinds of measurement, each as `file.py:name` or `module:name`")
    odometry_scale_sigma: float = setting(0.04, "", "prior error of odometry's distances and turns", low=0, high=1)
    odometry_drift_sigma: float = setting(0.005, "rad/s", "prior drift of odometry's heading", low=0, high=1)
    odometry_lag_sigma: float = setting(0.1, "s", "prior offset between stamps of odometry and ranges", low=0, high=2)
    range_scale_sigma: float = setting(0.04, "", "prior error of the ranges' scale", low=0, high=0.5)
    range_bias_ratio: float = setting(1.5, "", "prior bias of all ranges, in `range_sigma`", low=0, high=100)
    beacon_bias_ratio: float = setting(1.0, "", "scale of each beacon's own bias, in `range_sigma`", low=0, high=100)
    listener_sigma: float = setting(0.15, "m", "prior offset of tag from axle, without `tags`", low=0, high=5)
    outlier_rate: float = setting(0.03, "", "prior share of ranges that are echoes", low=1e-4, high=0.45)
    rewind_window: float = setting(1.0, "s", "how late a message may be and still be used", low=0, high=10)
    odometry_timeout: float = setting(2.0, "s", "silence after which constant velocity stands in", low=0.05, high=3600)

    @property
    def follows_tag(self) -> bool:
        return is_on_robot(self.beacons_frame)

    def check(self) -> None:
        if self.follows_tag and self.mode != "calibrating":
            raise InputError(f"mode:={self.mode} is for beacons in the room; leave out either that or beacons_frame")
        if self.range_offset and not self.follows_tag:
            raise InputError("range_offset needs beacons_frame; among beacons in the room the filter finds it itself")
        self.offsets_by_beacon()
        if len(self.known_odometry_errors) != 3:
            raise InputError("known_odometry_errors takes three numbers, such as [0.01, -0.03, 0.002]")
        if len(self.initial_pose) not in (0, 3):
            raise InputError(f"initial_pose has {len(self.initial_pose)} numbers; give x, y and yaw, such as [0, 0, 0]")
        if len(self.initial_pose_sigma) != 2:
            raise InputError("initial_pose_sigma takes two numbers, in metres and radians, such as [0.02, 0.01]")


@dataclass(frozen=True)
class RangeLogSettings(NamingSettings):
    """What to take from a log."""

    beacons: str = setting("", "", "the beacon map, a CSV or YAML file; by default the log's own", path=True)
    tags: str = setting("", "", "the tags' places on the robot, a CSV file; by default the log's own", path=True)
    robot: str = setting(
        "", "", "in a bag of several robots or radios, the part of its topics' names, or the radio's id, that marks one"
    )
    odometry_topic: str = setting("", "", "a bag's odometry, `/tf:PARENT:CHILD` or `none`; by default found by type")
    ranges_topic: str = setting(
        "", "", "a bag's ranges, where `*` stands for any text, or `none`; by default found by type"
    )
    range_fields: str = setting(
        "", "", "where an unknown radio's messages have their ranges: `range=FIELD,beacon=FIELD,tag=FIELD,unit=mm`"
    )
    truth_topic: str = setting(
        "", "", "a bag's true poses, `/tf:PARENT:CHILD` or `none`; by default found by type and name"
    )
    imu_topic: str = setting("", "", "a bag's `sensor_msgs/Imu`, or `none`; by default found by type")
    poses: str = setting("", "", "a table of another localizer's poses in the beacons' frame, to be fused", path=True)
    poses_topic: str = setting("", "", "a bag's poses from another localizer, to be fused")
    compare: tuple[str, ...] = setting(
        (), "", "other localizers' tables or topics, which `replay` scores and does not fuse"
    )
