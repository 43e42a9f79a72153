"""Moves a paused Gazebo on through the bridge's service, just ahead of the run's clock."""

import importlib
import time

from rclpy.node import Node

from tracking_nodes.core.health import Health
from tracking_nodes.core.timetable import PausedWorld

_RETRY_S, _PATIENCE_S = 2.0, 30.0
_ROUNDING_S = 1e-6


class WorldStepper:
    def __init__(self, node: Node, world: PausedWorld, health: Health) -> None:
        service = importlib.import_module("ros_gz_interfaces.srv").ControlWorld
        self._world, self._health = world, health
        self._client, self._request = node.create_client(service, world.service), service.Request()
        self._request.world_control.pause, self._request.world_control.multi_step = True, world.steps
        self._requested = 0.0
        self._asked_at = self._in_step_at = time.monotonic()

    def bring_to(self, wanted: float) -> bool:
        """Whether the world has reported up to that simulated time. If not, it is asked to go there."""
        now, reached = time.monotonic(), self._world.reached()
        if has_arrived := reached > wanted - _ROUNDING_S:
            self._in_step_at = now
        # The reports of the first steps are lost if the bridge has not connected yet. No robot moves that early.
        is_unheard = not reached and now - self._asked_at > _RETRY_S
        if (
            not has_arrived
            and (self._requested < wanted - _ROUNDING_S or is_unheard)
            and self._client.service_is_ready()
        ):
            self._client.remove_pending_request(self._client.call_async(self._request))  # the reports are the answer
            self._requested, self._asked_at = self._requested + self._world.period, now
        warning = (
            f"Gazebo has not moved for {_PATIENCE_S:g} s, and the run waits for it; see its and the bridge's output"
        )
        self._health.warn_if(now - self._in_step_at > _PATIENCE_S, "paused world", warning)
        return has_arrived
