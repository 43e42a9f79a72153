"""On the console: the stage of the hunt."""

from tracking_nodes.core.records import Text
from tracking_nodes.core.scene import Scene
from tracking_nodes.core.watch import Watch


def describe(scene: Scene, watch: Watch) -> None:
    for stage in watch.hear(Text, "stage", latched=True):
        scene.fact(stage.owner, "Stage", stage.record.value)
