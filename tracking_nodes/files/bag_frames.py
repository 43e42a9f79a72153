"""Poses that a bag holds only on `/tf`, offered as topics called `/tf:PARENT:CHILD`."""

import itertools
from collections import defaultdict
from types import SimpleNamespace
from typing import Any

from transforms3d.quaternions import mat2quat

from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.frames import FrameTree
from tracking_nodes.core.records import Transforms
from tracking_nodes.files.bags import Bag, Topic
from tracking_nodes.files.unused import listed

TF_TYPE, POSE_TYPE = "tf2_msgs/msg/TFMessage", "geometry_msgs/msg/TransformStamped"
_SAMPLED_MESSAGES = 5000


def frames_of(name: str) -> tuple[str, str, str]:
    """The topic, the parent and the child of such a name."""
    topic, parent, child = [*name.strip().split(":", 2), "", ""][:3]
    return "/" + topic.lstrip("/"), parent.lstrip("/"), child.lstrip("/")


def is_tf(bag: Bag, name: str) -> bool:
    return frames_of(name)[0] in bag.topics_of(TF_TYPE)


def moving_frames(bag: Bag) -> list[str]:
    """The name of each transform that is sent repeatedly near the bag's start."""
    counts: dict[str, int] = defaultdict(int)
    topics = [topic for topic in bag.topics_of(TF_TYPE) if not topic.endswith("_static")]
    for topic, _, message in itertools.islice(bag.messages(topics), _SAMPLED_MESSAGES):
        for link in message.transforms:
            counts[f"{topic}:{link.header.frame_id.lstrip('/')}:{link.child_frame_id.lstrip('/')}"] += 1
    return sorted(name for name, count in counts.items() if count > 1)


def offer_frames(bag: Bag, name: str, setting: str) -> str:
    """Add the topic of one frame's pose in another, which any chain of transforms may join. Returns its name."""
    topic, parent, child = frames_of(name)
    name, codec = f"{topic}:{parent}:{child}", codec_for_record(Transforms)
    static = [each for each in bag.topics_of(TF_TYPE) if each == f"{topic}_static"]
    mounts = [codec.decode(message, arrival) for _, arrival, message in bag.messages(static)]
    bag.derive(Topic(name, POSE_TYPE, bag.topics[topic].count), topic, lambda: _Chain(parent, child, mounts))
    if not (parent and child) or next(bag.messages([name]), None) is None:
        choices = listed(moving_frames(bag)) or "none"
        raise InputError(f"{topic} does not join {parent!r} and {child!r}; give {setting}:= one of: {choices}")
    return name


class _Chain:
    """Gives a pose whenever the moving transform nearest to the child is renewed. The others hold their last value."""

    def __init__(self, parent: str, child: str, mounts: list[Transforms]) -> None:
        self._parent, self._child, self._tree = parent, child, FrameTree()
        for message in mounts:
            self._tree.add(message, static=True)

    def __call__(self, message: Any, arrival: float) -> Any:
        sent = {link.child_frame_id.lstrip("/"): link for link in message.transforms}
        if (direct := sent.get(self._child)) and direct.header.frame_id.lstrip("/") == self._parent:
            return direct
        self._tree.add(codec_for_record(Transforms).decode(message, arrival))
        links = self._tree.links_between(self._parent, self._child) or []
        pacing = next((each for each in links if each.newest < float("inf")), None)
        if pacing is None or pacing.child not in sent:
            return None
        if (matrix := self._tree.lookup(self._parent, self._child, pacing.newest)) is None:
            return None
        place = SimpleNamespace(**dict(zip("xyz", matrix[:3, 3].tolist(), strict=True)))
        turn = SimpleNamespace(**dict(zip("wxyz", mat2quat(matrix[:3, :3]).tolist(), strict=True)))
        return SimpleNamespace(
            header=SimpleNamespace(stamp=sent[pacing.child].header.stamp, frame_id=self._parent),
            child_frame_id=self._child,
            transform=SimpleNamespace(translation=place, rotation=turn),
        )
