"""A drive among beacons, written as log folders in the documented formats. It imports nothing from the package."""

import csv
from pathlib import Path

import numpy as np

RANGE_SIGMA = 0.05
BEARING_SIGMA = 0.02
POSE_SIGMA = 0.08
COMPASS_MOUNT, TETHER_SLACK, DOPPLER_BIAS = 0.15, 0.4, 0.2
BEACONS = {
    "A": (-4.0, -3.0, 2.4),
    "B": (4.0, -3.2, 2.0),
    "C": (4.2, 3.0, 2.4),
    "D": (-3.8, 3.1, 1.8),
    "E": (0.3, 4.0, 2.2),
    "F": (-0.5, -4.0, 2.6),
}
TAGS = {1: {"mast": (0.2, -0.1, 0.3)}, 2: {"front": (0.25, 0.0, 0.3), "rear": (-0.25, 0.0, 0.3)}}
_STEP_S = 0.05
_TIME = 100 + np.arange(0, 40, _STEP_S)
START = (-1.0, -1.2, 0.4)
INITIAL_POSE = "initial_pose:=" + ",".join(map(str, START))


def _reckon(speed, turn_rate, start):
    yaw = start[2] + np.cumsum(turn_rate) * _STEP_S
    middle = yaw - turn_rate * _STEP_S / 2
    x, y = (np.cumsum(speed * along(middle)) * _STEP_S for along in (np.cos, np.sin))
    return start[0] + x, start[1] + y, yaw


def _wrapped(angle):
    return (angle + np.pi) % (2 * np.pi) - np.pi


_GEAR = np.clip(_TIME - _TIME[0] - 1, 0, 1)
_SPEED = 0.4 * _GEAR
_TURN_RATE = _GEAR * (0.25 + 0.45 * np.sin(0.55 * (_TIME - _TIME[0]) + 3))
_X, _Y, _YAW = _reckon(_SPEED, _TURN_RATE, START)


def read_tum(file):
    """Rows of time, x, y and yaw."""
    time, x, y, _, _, _, qz, qw = np.loadtxt(file, ndmin=2).T
    return np.column_stack([time, x, y, 2 * np.arctan2(qz, qw)])


def errors(poses):
    """For rows of time, x, y and yaw: the seconds since the start, and the errors of position and heading."""
    time, x, y, yaw = np.transpose(poses)
    true_x, true_y, true_yaw = (np.interp(time, _TIME, each) for each in (_X, _Y, _YAW))
    return time - _TIME[0], np.hypot(x - true_x, y - true_y), np.abs(_wrapped(yaw - true_yaw))


def _write(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])


def _write_columns(path, header, *columns, every=1):
    _write(path, header, np.column_stack([_TIME, *columns])[::every].round(5).tolist())


def _ranges(rng, beacons, mounts, in_turn):
    for number, beacon in enumerate(beacons):
        at = np.arange(number if in_turn else 0, len(_TIME), len(BEACONS))
        cos, sin = np.cos(_YAW[at]), np.sin(_YAW[at])
        for tag, (forward, left, up) in mounts.items():
            dx = BEACONS[beacon][0] - _X[at] - cos * forward + sin * left
            dy = BEACONS[beacon][1] - _Y[at] - sin * forward - cos * left
            distance = np.sqrt(dx**2 + dy**2 + (BEACONS[beacon][2] - up) ** 2) + rng.normal(0, RANGE_SIGMA, len(at))
            bearing = _wrapped(np.arctan2(dy, dx) - _YAW[at] + rng.normal(0, BEARING_SIGMA, len(at)))
            for time, *measured in zip(_TIME[at].round(5), distance, bearing, strict=True):
                yield dict(zip(("range", "bearing"), measured, strict=True), time=time, beacon=beacon, tag=tag)


def write_log(
    folder,
    seed=0,
    *,
    odometry="poses",
    tags=0,
    heard="ABCDEF",
    mapped="ABCDEF",
    measured=("range",),
    in_turn=False,
    extras=(),
    odometry_trouble="",
):
    """`odometry` is `poses`, `speeds` or empty. `extras` are among the optional tables' names."""
    folder, rng, count = Path(folder), np.random.default_rng(seed), len(_TIME)
    folder.mkdir(parents=True)
    _write_columns(folder / "truth.csv", "time,x,y,yaw", _X, _Y, _wrapped(_YAW))
    if mapped:
        _write(folder / "beacons.csv", "beacon,x,y,z", [(name, *BEACONS[name]) for name in mapped])
    if tags:
        _write(folder / "tags.csv", "tag,x,y,z", [(name, *place) for name, place in TAGS[tags].items()])
    rows = sorted(_ranges(rng, heard, TAGS.get(tags, {"": (0, 0, 0)}), in_turn), key=lambda row: row["time"])
    names = ["time", "beacon", "range", *["tag"] * bool(tags), *["bearing"] * ("bearing" in measured)]
    blank = {} if "range" in measured else {"range": ""}
    _write(folder / "ranges.csv", ",".join(names), [[(row | blank)[name] for name in names] for row in rows])

    speed = 1.01 * _SPEED + _GEAR * rng.normal(0, 0.02, count)
    turn_rate = 0.99 * _TURN_RATE + _GEAR * rng.normal(0, 0.02, count)
    if odometry == "speeds":
        _write_columns(folder / "odometry.csv", "time,v,w", speed, turn_rate)
    elif odometry:
        _write(folder / "odometry.csv", "time,x,y,yaw", _odometry_rows(speed, turn_rate, odometry_trouble))
    if "imu" in extras:
        gyro = _TURN_RATE + 0.005 + rng.normal(0, 0.008, count)
        _write_columns(folder / "imu.csv", "time,ax,ay,az,wx,wy,wz", np.tile((0, 0, 9.81, 0, 0), (count, 1)), gyro)
    if "localizer" in extras:
        seen = np.column_stack([_X, _Y, _wrapped(_YAW)]) + rng.normal(0, POSE_SIGMA, (count, 3))
        header = "time,x,y,yaw,sigma_x,sigma_y,sigma_yaw"
        _write_columns(folder / "localizer.csv", header, seen, np.full((count, 3), POSE_SIGMA), every=10)
    if "compass" in extras:
        heading = _wrapped(_YAW + COMPASS_MOUNT + rng.normal(0, 0.05, count))
        _write_columns(folder / "compass.csv", "time,heading", heading, every=4)
    if "tether" in extras:
        hook_x, hook_y = _X + 0.3 * np.cos(_YAW), _Y + 0.3 * np.sin(_YAW)
        length = np.sqrt(hook_x**2 + (hook_y - 6) ** 2 + 3**2) + TETHER_SLACK + rng.normal(0, 0.03, count)
        _write_columns(folder / "tether.csv", "time,length", length, every=4)
    if "doppler" in extras:
        along_x = _SPEED * np.cos(_YAW) + DOPPLER_BIAS + rng.normal(0, 0.05, count)
        _write_columns(folder / "doppler.csv", "time,speed", along_x, every=4)
    return folder


def _odometry_rows(speed, turn_rate, trouble):
    rows, half = np.column_stack([_TIME, *_reckon(speed, turn_rate, (0, 0, 0))]), len(_TIME) // 2
    if trouble == "restarts":
        rows[half:, 1:] = np.column_stack(_reckon(speed[half:], turn_rate[half:], (0, 0, 0)))
    elif trouble == "pauses":
        rows = np.delete(rows, np.s_[half : half + round(5 / _STEP_S)], axis=0)
    elif trouble == "ends":
        rows = rows[:half]
    elif trouble == "begins late":
        rows = rows[half // 2 :]
    rows[:, 3] = _wrapped(rows[:, 3])
    return rows[::2].round(5).tolist()
