"""Rows of a log as the records that a node would have got, each with its place in the order of arrival."""

import math
from collections.abc import Iterator

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Motion, PoseEstimate


def pose_records(rows: Array, times: Array) -> Iterator[tuple[int, PoseEstimate]]:
    """A log of positions alone has no yaw."""
    for row, time in zip(rows, times.tolist(), strict=True):
        covariance, yaw = row["covariance"].copy(), float(row["yaw"])
        if math.isnan(yaw) and "z" in row.dtype.names:
            covariance[2], covariance[:, 2], covariance[2, 2], yaw = 0, 0, UNKNOWN_VARIANCE, 0.0
        yield row["order"], PoseEstimate(time, float(row["x"]), float(row["y"]), yaw, covariance)


def imu_records(rows: Array, times: Array) -> Iterator[tuple[int, Motion]]:
    """An axis that the log never has reads zero. With only some of the gyro's axes, gravity cannot be used."""
    axes = np.column_stack([rows[name] for name in ("ax", "ay", "az", "wx", "wy", "wz")])
    absent = np.isnan(axes).all(0)
    axes[:, absent], axes[:, :3] = 0, 0 if absent.any() else axes[:, :3]
    for order, time, (ax, ay, az, wx, wy, wz) in zip(
        rows["order"].tolist(), times.tolist(), axes.tolist(), strict=True
    ):
        yield order, Motion(time, (ax, ay, az), None if absent[3:].all() else (wx, wy, wz))
