"""On the console: each pursuer's line of sight, law and range."""

from tracking_nodes.core.records import PursuitStatus, Track
from tracking_nodes.core.scene import Scene, Style
from tracking_nodes.core.watch import STALE_S, Watch, namespace_of, topic_of
from tracking_nodes.runtime.node_spec import HEARD

_LINE_OF_SIGHT = Style("line of sight", "dashes")


def draw(scene: Scene, watch: Watch) -> None:
    for topic in watch.topics(PursuitStatus):
        owner = namespace_of(topic)
        pursuer = scene.bodies.get(topic_of(owner, "pose"))
        node = watch.publisher(topic)
        teammates = tuple(watch.parameters(node, "teammate_tracks").get("teammate_tracks") or ())
        for track in (each for each in (watch.inputs(node, Track) if node else ()) if not each.endswith(teammates)):
            track = track.replace(f"/{owner.rpartition('/')[2]}/{HEARD}/", "/")
            # A robot's track is drawn as its pose.
            target = scene.bodies.get(track) or scene.bodies.get(topic_of(namespace_of(track), "pose"))
            if pursuer and target:
                scene.mark(_LINE_OF_SIGHT, [pursuer["place"], target["place"]], owner)


def describe(scene: Scene, watch: Watch) -> None:
    for heard in watch.hear(PursuitStatus):
        if heard.age <= STALE_S:
            status = heard.record
            scene.fact(heard.owner, "Law", status.law.replace("_", " "))
            scene.fact(heard.owner, "Range", f"{status.range:.2f} m" + ", captured" * status.captured)
