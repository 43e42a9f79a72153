"""The other names under which users' columns and files come, for every kind of log. The earlier name wins.

Letter case, spaces and punctuation do not matter, and a column may end a path such as `/odom/pose/position/x`.
"""


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def _axes(name: str, text: str, axes: str = "xyz") -> dict[str, str]:
    return {name.replace("?", axis): text.replace("?", axis) for axis in axes}


_COLUMNS = {
    "time": "timestamp, stamp, t, ros time, rosbag timestamp, unix time, sec, seconds",
    **_axes(
        "?",
        "position ?, pos ?, p?, t?, translation ?, point ?, ? pos, ? position, coord ?, ? coord, ? coordinate, "
        "coordinate ?, p RS R ?",
    ),
    **_axes("q?", "quat ?, quaternion ?, orientation ?, ori ?, rotation ?, rot ?, q RS ?", "xyzw"),
    **_axes("a?", "linear acceleration ?, acceleration ?, accel ?, acc ?, accelerometer ?, a RS S ?"),
    **_axes("w?", "angular velocity ?, ang vel ?, gyroscope ?, gyro ?, gyr ?, g?, omega ?, w RS S ?"),
    "yaw": "theta, heading, psi, th, yaw angle",
    "v": "speed, linear x, linear velocity, linear velocity x, forward velocity, velocity, lin vel, vx, vel x",
    "vy": "linear y, linear velocity y, vel y",
    "w": "omega, yaw rate, turn rate, angular z, angular velocity, angular velocity z, ang vel, wz, vyaw, vtheta, vth",
    "range": "distance, dist, dis, distance from tag, measured range, measured distance",
    "bearing": "azimuth, aoa",
    "beacon": "beacon id, anchor, anchor id, address beacon, landmark, landmark id, responder id, network id, "
    "beacon name, anchor name, id, name, frame id",
    "tag": "tag id, listener, listener id, address hedge, requester id",
    "sensor": "sensor id, robot, id, sensor name, node, node id, name",
    "detected": "detection",
    "floor": "floor id, floor number, floor no, floor index, storey, story",
    "bssid": "mac, mac address, ap, ap id, access point, wap, address",
    "rssi": "level, rss, signal, signal strength, dbm, rssi dbm, rss dbm, level dbm",
}
_COLUMNS["z"] += ", height, altitude, alt, elevation, h"
_COLUMNS["wz"] += ", yaw rate"
COLUMN_ALIASES = {name: _names(text) for name, text in _COLUMNS.items()}

FILE_ALIASES = {
    "ranges": _names("range, distances, uwb ranges, uwb range, uwb, ranging"),
    "odometry": _names("odom, wheel odometry, wheel odom, odo"),
    "imu": _names("imu data, imu raw, gyro"),
    "truth": _names("ground truth, gt, mocap, vicon, optitrack, true poses"),
    "beacons": _names("anchors, beacon positions, anchor positions, beacon map, landmarks"),
    "tags": _names("listeners"),
    "bearings": _names("bearing"),
    "detections": _names("detection"),
    "sensors": _names("sensor positions, sensor map, nodes"),
}
