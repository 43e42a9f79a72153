"""What moves a simulator's robots."""

from collections.abc import Mapping
from typing import Any, ClassVar

from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import Pose
from tracking_nodes.core.timetable import PausedWorld
from tracking_nodes.robot.simulation.drive import DifferentialDrive, share_a_room

CONTACT_TOPIC = "contact"
Setpoints = Mapping[str, tuple[float, float]]
"""Each robot's commanded speed (m/s) and turn rate (rad/s)."""


class Physics:
    """The built-in kinematics, and the base of Gazebo's. `node` is the simulator, whose settings apply."""

    drive_class: ClassVar[type[DifferentialDrive]] = DifferentialDrive
    has_contacts: ClassVar[bool] = False
    """Whether all is solid, and the drives tell what they have `touched`."""

    def __init__(self, node: Component[Any], starts: Mapping[str, Pose]) -> None:
        self._node, settings = node, node.settings
        self.drives: dict[str, Any] = {
            robot: self.drive_class(settings, start, node.random(settings.seed, robot))
            for robot, start in starts.items()
        }
        self.paused_world: PausedWorld | None = None
        share_a_room(list(self.drives.values()))

    def start(self) -> None:
        """Override for slow preparation."""

    def step(self, setpoints: Setpoints, duration: float) -> None:
        for robot, drive in self.drives.items():
            drive.step(*setpoints[robot], duration)

    def stop(self) -> None:
        """Override to end what `start` began."""
