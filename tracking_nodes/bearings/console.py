"""On the console: each sensor's last bearing, and its planned path."""

import math

from tracking_nodes.bearings.messages import Route
from tracking_nodes.core.records import Bearing
from tracking_nodes.core.scene import Scene, Style
from tracking_nodes.core.watch import STALE_S, Watch, topic_of

_BEARING = Style("bearing", "dotted", 1.5)
_PATH = Style("planned path", "dashes", 2)
_PAST_THE_TRACK = 1.25


def draw(scene: Scene, watch: Watch) -> None:
    """A bearing has no length, so its line ends a little beyond the farthest track, or body if there is none."""
    places = [body["place"] for body in scene.bodies.values()]
    tracks = [body["place"] for body in scene.bodies.values() if body["kind"] == "track"]
    owners = {body["owner"] for body in scene.bodies.values()}
    for heard in watch.hear(Bearing, window=STALE_S):
        newest = {bearing.sensor: bearing for bearing in heard.records} if heard.age <= STALE_S else {}
        for sensor, bearing in newest.items():
            start, angle = (bearing.x, bearing.y), bearing.yaw + bearing.bearing
            if not bearing.missed and math.isfinite(angle):
                length = _PAST_THE_TRACK * max((math.dist(start, place) for place in tracks or places), default=0.0)
                end = bearing.x + length * math.cos(angle), bearing.y + length * math.sin(angle)
                owner = topic_of(heard.owner, sensor)[1:]
                scene.mark(_BEARING, [start, end], owner if owner in owners else heard.owner)


def describe(scene: Scene, watch: Watch) -> None:
    for route in watch.hear(Route):
        scene.mark(_PATH, route.record.points[:, 1:3], route.owner)
