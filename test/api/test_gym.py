import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest

from tracking_nodes.api import simulate
from tracking_nodes.core.records import PoseEstimate, Track
from tracking_nodes.pursuit.laws import Engagement
from tracking_nodes.pursuit.policies import OBSERVATION, PolicyInterface

gymnasium = pytest.importorskip("gymnasium")
POLICIES = Path(__file__).resolve().parents[2] / "examples" / "policies.py"


def make(name, **settings):
    return gymnasium.make(f"tracking_nodes.gym:tracking_nodes/{name}-v0", **settings)


@pytest.mark.parametrize("name", ["Pursuit", "Evasion"])
def test_gymnasiums_checker_has_nothing_to_say(name):
    from gymnasium.utils.env_checker import check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        check_env(make(name).unwrapped)


@pytest.mark.parametrize(("name", "setting", "policy"), [("Pursuit", "law", "chase"), ("Evasion", "evasion", "run")])
def test_a_policy_gives_the_same_run_as_a_law(name, setting, policy):
    env, act, total, ended = make(name, duration=40), runpy.run_path(str(POLICIES))[policy], 0.0, (False, False)
    observation, first = env.reset(seed=2)
    while not any(ended):
        observation, reward, *ended, last = env.step(act(observation))
        assert observation in env.observation_space
        total += reward
    whole = simulate("pursuit", seed=2, duration=40, **{setting: f"{POLICIES}:{policy}"})
    assert env.unwrapped.simulation.result().records["/pursuer/truth"] == whole.records["/pursuer/truth"]
    assert ended == [whole.score["captured"], not whole.score["captured"]]
    gained = first["true_range"] - last["true_range"] - 0.1 * (last["time"] - first["time"]) + 10 * ended[0]
    assert total == pytest.approx(gained if name == "Pursuit" else -gained)


def test_an_observation_is_in_the_robots_frame():
    pose = PoseEstimate(0, 1, 1, np.pi / 2, np.eye(3) * 0.01)
    target, mates = Track(0, 1, 3, 0.5, 0, np.eye(4) * 0.04), [Track(0, x, 1, 0, 0, np.eye(4)) for x in (-3, 2)]
    observation = PolicyInterface().observation(Engagement.between(pose, target, 0.3, teammates=mates))
    expected = {"target_ahead": 2, "target_speed_left": -0.5, "target_sigma": 0.2, "own_sigma": 0.1, "has_other": 1}
    expected |= {"other_left": -1, "free_0": 2, "free_90": 5, "free_180": 4, "free_270": 3}
    expected |= {f"free_{45 + 90 * k}": side * 2**0.5 for k, side in enumerate((2, 4, 3, 2))}
    assert observation == pytest.approx([expected.get(name, 0) for name in OBSERVATION], abs=1e-6)
