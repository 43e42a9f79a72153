from collections import Counter

from tracking_nodes.core.codecs import all_codecs
from tracking_nodes.files.message_types import typestore


def test_each_ros_type_is_known_and_read_one_way():
    usual = Counter(codec.ros_type for codec in all_codecs() if codec.usual)
    assert usual == dict.fromkeys({codec.ros_type for codec in all_codecs()}, 1)
    assert set(usual) <= set(typestore().types)
