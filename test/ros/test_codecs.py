import dataclasses
from collections import Counter

import numpy as np
import pytest

from tracking_nodes.core.codecs import all_codecs, codec_for_record
from tracking_nodes.core.records import PoseEstimate, Track, Transform
from tracking_nodes.files.message_types import typestore
from tracking_nodes.robot.messages import Scan, SonarRange


def test_each_ros_type_is_known_and_read_one_way():
    usual = Counter(codec.ros_type for codec in all_codecs() if codec.usual)
    known = {codec.ros_type for codec in all_codecs()}
    assert usual == dict.fromkeys(known - {"std_msgs/msg/Float64"}, 1)  # a bag's plain numbers may be anything
    assert known <= set(typestore().types)


@pytest.mark.parametrize(
    "record",
    [
        PoseEstimate(1.5, 1, 2, 0.5, np.eye(3), "odom"),
        Track(1.5, 1, 2, 3, 4, np.eye(4), "radar", "odom"),
        Transform(1.5, "base", "laser", (1, 2, 0.5), 3, 2.5, -0.25),
        Scan(1.5, "laser", -1, 0.5, np.array([1, np.inf]), 0.25, 8),
        SonarRange(1.5, 2, "sonar_3", 0.25, 4),
    ],
)
def test_frames_and_mounts_survive_the_message(record):
    shell = pytest.importorskip("tracking_nodes.ros.shell")
    codec = codec_for_record(type(record))
    decoded = codec.decode(codec.encode(record, shell.new_message), 0)
    for name, value in dataclasses.asdict(record).items():
        assert getattr(decoded, name) == pytest.approx(value)
