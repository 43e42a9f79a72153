"""Decides who steers the hunter."""

import math
from functools import partial

from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.latest import Latest
from tracking_nodes.core.records import StampedCommand, Text, Track
from tracking_nodes.hunt.stages import CLOSING, SEARCHING, SHARPENING, STAGES, StageMachine, StageSettings

_DECISION_PERIOD_S = 0.1


class Supervisor(Component[StageSettings]):
    """Holds the robot without a track, lets the planner steer until the track is precise, and then the pursuit law.

    It only passes commands on, so when their source dies the guard stops the robot.
    """

    defaults = StageSettings()

    def __init__(self, settings: StageSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._machine = StageMachine(settings)
        self._target = Latest[Track]("target", self.health, settings.lost_time)
        self._stage = ""
        self._command = self.output("command", StampedCommand, "the chosen command, for the guard")
        self._stage_output = self.output("stage", Text, "`searching`, `sharpening` or `closing`", latched=True)
        self.input(
            "target", Track, "the fused track", lambda track: self._target.update(track, self.now), expected=False
        )
        self.input("manoeuvre_command", StampedCommand, "from the path follower", partial(self._pass_on, SHARPENING))
        self.input("pursuit_command", StampedCommand, "from the pursuit node", partial(self._pass_on, CLOSING))
        self.every(_DECISION_PERIOD_S, self._decide)

    def _decide(self) -> None:
        track = self._target.record
        sigma = largest_sigma(track.covariance) if track else math.inf
        stage = self._machine.update(self.now, sigma, self._target.age(self.now))
        if stage != self._stage:
            self.health.count(f"fell back to {stage}", self._stage in STAGES[STAGES.index(stage) + 1 :])
            self._stage = self.health.values["stage"] = stage
            self._stage_output(Text(self.now, stage))
        if stage == SEARCHING:
            self._command(StampedCommand(self.now, 0.0, 0.0))

    def _pass_on(self, stage: str, command: StampedCommand) -> None:
        if stage == self._stage:
            self._command(command)
