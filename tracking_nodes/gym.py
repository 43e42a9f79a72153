"""Gymnasium environments, with estimated poses and the guard in the loop. Importing this registers them.

A policy for either runs as it is as a `law:=` or an `evasion:=`, since the nodes share `pursuit.policies`.
"""

import math
import os
from typing import Any, ClassVar

import gymnasium
import numpy as np

from tracking_nodes.api import Engagement, InputError, Simulation
from tracking_nodes.core.geometry import Array
from tracking_nodes.pursuit.policies import LARGEST_VALUE, OBSERVATION, PolicyInterface
from tracking_nodes.runtime.scenario_file import read_scenario_file

CAPTURE_REWARD = 10.0
TIME_REWARD_PER_S = -0.1
_SEEDS = 2**31


class PursuitEnv(gymnasium.Env[Array, Array]):
    """The agent drives the pursuer `robot`. `settings` are those of `api.simulate`, and `reset` takes more as options.

    The reward is the metres by which the true range has shrunk, with `TIME_REWARD_PER_S` and `CAPTURE_REWARD`.
    """

    metadata: dict[str, Any] = {"render_modes": []}  # noqa: RUF012
    _behaviour: ClassVar[str] = "pursuit"
    _sign: ClassVar[float] = 1.0

    def __init__(
        self, scenario: str | os.PathLike[str] = "pursuit", robot: str = "", render_mode: None = None, **settings: Any
    ) -> None:
        if render_mode is not None:
            raise InputError("there is no render mode; for a playback, call simulation.result().save(FOLDER)")
        listed = read_scenario_file(os.fspath(scenario)).robots
        self.robot = robot or next((each.name for each in listed if each.behaviour == self._behaviour), "")
        if not self.robot:
            raise InputError(f"{scenario} lists no robot with the behaviour {self._behaviour}; name one with robot=")
        self._scenario = scenario
        self._settings: dict[str, Any] = {"capture": "any"} | settings
        self.observation_space = gymnasium.spaces.Box(-LARGEST_VALUE, LARGEST_VALUE, (len(OBSERVATION),), np.float32)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (2,), np.float32)
        self._first_seed = self._settings.pop("seed", None)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """With a `seed`, the run is that of `tracking simulate --seed`."""
        seed, self._first_seed = self._first_seed if seed is None else seed, None
        super().reset(seed=seed)
        self.close()
        own_seed = int(self.np_random.integers(_SEEDS)) if seed is None else seed % _SEEDS
        self.simulation = Simulation(
            self._scenario, self.robot, **{"seed": own_seed} | self._settings | (options or {})
        )
        if self.simulation.over:
            warnings = "; ".join(self.simulation.result().summary["warnings"]) or "give it a longer duration"
            raise InputError(f"the run ended before {self.robot} could steer: {warnings}")
        self._interface, self._engagement = PolicyInterface(), self.simulation.engagements[self.robot]
        self._opponents = self.simulation.opponents(self.robot)
        if not self._opponents:
            raise InputError(f"{self.robot} neither pursues a robot nor is pursued; give one of them a target")
        self._range = self._true_range()
        return self._observe(self._engagement)

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        simulation, before, started = self.simulation, self._range, self.simulation.time
        seen = simulation.step({self.robot: self._interface.motion(action, self._engagement, "the action is")})
        self._engagement, self._range = seen.get(self.robot, self._engagement), self._true_range()
        captured = simulation.ended_by == "capture"
        reward = before - self._range + TIME_REWARD_PER_S * (simulation.time - started) + CAPTURE_REWARD * captured
        observation, info = self._observe(self._engagement)
        return observation, self._sign * reward, captured, simulation.over and not captured, info

    def close(self) -> None:
        if hasattr(self, "simulation"):
            self.simulation.close()

    def _observe(self, engagement: Engagement) -> tuple[Array, dict[str, Any]]:
        return self._interface.observation(engagement), {"time": self.simulation.time, "true_range": self._range}

    def _true_range(self) -> float:
        own = self.simulation.truth(self.robot)
        return min(math.hypot(each.x - own.x, each.y - own.y) for each in map(self.simulation.truth, self._opponents))


class EvasionEnv(PursuitEnv):
    """The agent drives the evader, and its reward is the opposite: from the range to the nearest pursuer."""

    _behaviour = "evader"
    _sign = -1.0


gymnasium.register("tracking_nodes/Pursuit-v0", entry_point=f"{__name__}:PursuitEnv")
gymnasium.register("tracking_nodes/Evasion-v0", entry_point=f"{__name__}:EvasionEnv")
