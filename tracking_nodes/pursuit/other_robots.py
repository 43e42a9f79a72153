"""The tracks that a behaviour hears, predicted to the time of its own pose."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from tracking_nodes.core.component import Component
from tracking_nodes.core.latest import Latest
from tracking_nodes.core.records import Track


class OtherRobots:
    """Declares an input on the node for each topic of the setting `topic_setting`."""

    def __init__(self, node: Component[Any], latest: Callable[[str], Latest[Track]], topic_setting: str) -> None:
        self._node = node
        self.tracks = [latest(topic) for topic in getattr(node.settings, topic_setting)]
        for each in self.tracks:
            keep = partial(self._keep, each)
            node.input(each.topic, Track, "another robot", keep, expected=False, topic_setting=topic_setting)

    def _keep(self, latest: Latest[Track], track: Track) -> None:
        latest.update(track, self._node.now)


def present(tracks: Iterable[Latest[Track]], now: float, pose_age: float) -> list[Track]:
    """Those that are fresh, as they were `pose_age` seconds ago. The `source` of `/NAME/track` becomes NAME."""
    found = []
    for latest in tracks:
        if track := latest.fresh(now):
            lead, name = latest.age(now) - pose_age, latest.topic.removesuffix("/track").strip("/")
            x, y = track.x + track.vx * lead, track.y + track.vy * lead
            found.append(Track(now - pose_age, x, y, track.vx, track.vy, track.covariance, name, track.frame))
    return found
