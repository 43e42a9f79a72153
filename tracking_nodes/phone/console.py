"""On the console: each phone's last Wi-Fi fix, and the simulated walker's room."""

from tracking_nodes.core.arena import outline
from tracking_nodes.core.scene import WALLS, Scene, Style
from tracking_nodes.core.watch import Watch, topic_of
from tracking_nodes.phone.messages import WifiFix

_FIX = Style("Wi-Fi fix", "rings", 5)


def describe(scene: Scene, watch: Watch) -> None:
    for fix in watch.hear(WifiFix):
        scene.mark(_FIX, [(fix.record.x, fix.record.y)], fix.owner)
        scene.fact(fix.owner, "Floor", str(fix.record.floor))
        if walker := watch.parameters(watch.publisher(topic_of(fix.owner, "truth")), "arena"):
            scene.mark(WALLS, outline(walker["arena"]))
