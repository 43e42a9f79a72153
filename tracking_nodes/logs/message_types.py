"""Message definitions for reading and writing bags without ROS."""

from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from tracking_nodes.core.share import share_directory


@cache
def typestore() -> Typestore:
    """Jazzy's standard types and this package's."""
    store = get_typestore(Stores.ROS2_JAZZY)
    types = {}
    for file in sorted((share_directory() / "msg").glob("*.msg")):
        types.update(get_types_from_msg(file.read_text(), f"tracking_nodes/msg/{file.stem}"))
    store.register(types)
    return store
