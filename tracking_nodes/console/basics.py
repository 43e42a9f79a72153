"""What every system shows, whatever its methods: poses, tracks, truths and warnings."""

from statistics import mode

from tracking_nodes.core.component import DIAGNOSTICS_TOPIC
from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.records import MAP_FRAME, Diagnostics, Odometry, PoseEstimate, Track
from tracking_nodes.core.scene import Scene
from tracking_nodes.core.tracks import is_found
from tracking_nodes.core.watch import STALE_S, Heard, Watch, namespace_of, topic_of
from tracking_nodes.runtime.node_spec import HEARD

_WARNING_LIFE_S = 5.0
_LONGEST_SIMULATION_S = 1e7
"""A later stamp is a date."""


def _estimates(watch: Watch) -> list[Heard]:
    """A robot's own track says nothing that its pose does not."""
    own_tracks = {topic_of(namespace_of(topic), "track") for topic in watch.topics(PoseEstimate, "pose")}
    # A cue is said once, and would stay on the map for ever.
    own_tracks |= {topic for topic in watch.topics(Track) if f"/{HEARD}/" in topic}
    tracks = watch.hear(Track, without=own_tracks | set(watch.topics(Track, "cue")))
    return [*watch.hear(PoseEstimate, "pose"), *tracks]


def _map_frame(estimates: list[PoseEstimate | Track]) -> str:
    """A lab may call it anything: then it is the frame of most poses or, without any, of most tracks."""
    poses = [each for each in estimates if isinstance(each, PoseEstimate)]
    frames = [each.frame for each in poses or estimates if each.frame]
    return MAP_FRAME if MAP_FRAME in frames or not frames else mode(frames)


def draw(scene: Scene, watch: Watch) -> None:
    for truth in watch.hear(Odometry, "truth"):
        scene.body(truth.topic, truth.owner, truth.record, "truth", truth.age > STALE_S)
    estimates = _estimates(watch)
    scene.map_frame = _map_frame([heard.record for heard in estimates])
    for heard in estimates:
        record, kind = heard.record, "track" if isinstance(heard.record, Track) else "pose"
        if record.frame not in (scene.map_frame, ""):
            scene.warn(heard.owner, f"{heard.topic} is not drawn: its frame is {record.frame}, not {scene.map_frame}")
        elif kind == "pose" or is_found(record):
            scene.body(heard.topic, heard.owner, record, kind, heard.age > STALE_S)
    if 0 < (newest := max((body["time"] for body in scene.bodies.values()), default=0)) < _LONGEST_SIMULATION_S:
        scene.fact("/", "Simulated time", f"{newest:.0f} s")


def describe(scene: Scene, watch: Watch) -> None:
    for heard in _estimates(watch):
        label = heard.topic.rpartition("/")[2].replace("_", " ").capitalize()
        scene.fact(heard.owner, label, _quality(heard))
    for heard in watch.hear(Diagnostics, DIAGNOSTICS_TOPIC[1:], window=_WARNING_LIFE_S):
        newest = {status.node: status for status in heard.records} if heard.age <= _WARNING_LIFE_S else {}
        for node, status in sorted(newest.items()):
            for warning in status.warnings:
                # The nodes of a run under a namespace leave that out of their names.
                owner = namespace_of(topic_of(heard.owner, node.lstrip("/")))
                scene.warn(owner, f"{node.rpartition('/')[2]}: {warning}")
    scene.fact("/", "Nodes", str(len(set(watch.nodes))))


def _quality(heard: Heard) -> str:
    if heard.age > STALE_S:
        return f"silent for {heard.age:.0f} s"
    if isinstance(heard.record, Track) and not is_found(heard.record):
        return "no target"
    return f"σ {largest_sigma(heard.record.covariance):.2f} m"
