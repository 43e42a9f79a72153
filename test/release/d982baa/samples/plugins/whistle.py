"""A node of your own, which pincer.yaml runs. The same class works with and without ROS."""

from dataclasses import dataclass

from tracking_nodes.core.component import Component
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.pursuit.records import PursuitStatus


@dataclass(frozen=True)
class WhistleSettings(Settings):
    within: float = setting(2.0, "m", "the range that ends the run", low=0)


class Whistle(Component[WhistleSettings]):
    defaults = WhistleSettings()

    def __init__(self, settings: WhistleSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.finish = self.finisher("the pursuer is near")
        self.input("pursuit_status", PursuitStatus, "the pursuer's range", self.on_status)

    def on_status(self, status: PursuitStatus) -> None:
        if status.range < self.settings.within:
            self.finish("whistle")
