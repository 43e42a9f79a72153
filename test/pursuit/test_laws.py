import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tracking_nodes.core.geometry import drive, wrap
from tracking_nodes.pursuit.laws import LAWS, Engagement, LawSettings, constant_bearing, motion_camouflage

small = st.floats(-3, 3)
engagements = st.builds(Engagement, small, st.floats(0.05, 1), small, small, small, small).filter(
    lambda e: e.range > 0.1
)


def pursue(law, start, target, velocity, step=0.002):
    """Each engagement, at unit speed, until the pursuer is within 0.02 of a target on a straight line."""
    settings = LawSettings(law=law, heading_gain=20, mu=20)
    pose, target, history = start, np.array(target, dtype=float), []
    while math.dist(pose[:2], target) > 0.02 and len(history) < 20_000:
        history.append(Engagement(pose[2], 1.0, *(target - pose[:2]), *velocity))
        pose = drive(pose, step, LAWS[law](history[-1], settings) * step)
        target += np.multiply(velocity, step)
    return history, len(history) * step


@given(engagements)
def test_motion_camouflage_is_equation_9_and_gamma_its_cosine(engagement):
    assume(math.cos(engagement.line_of_sight - engagement.heading) > 0)
    r = -np.array([engagement.dx, engagement.dy]) / engagement.range
    heading = np.array([math.cos(engagement.heading), math.sin(engagement.heading)])
    r_dot = heading - np.array([engagement.target_vx, engagement.target_vy]) / engagement.speed
    assume(np.linalg.norm(r_dot) > 1e-6)
    curvature = -7.0 * r @ (-r_dot[1], r_dot[0])
    assert motion_camouflage(engagement, LawSettings(mu=7)) == pytest.approx(curvature * engagement.speed, abs=1e-9)
    assert engagement.gamma == pytest.approx(r @ r_dot / np.linalg.norm(r_dot), abs=1e-6)


def test_classical_pursuit_takes_bouguers_time():
    _, time = pursue("classical", (0, 0, 0), (4, 0), (0, 0.5))
    assert time == pytest.approx(4 / (1 - 0.5**2), rel=0.01)


@pytest.mark.parametrize("law", ["constant_bearing", "motion_camouflage"])
def test_the_collision_course_takes_the_least_time(law):
    history, time = pursue(law, (0, 0, 0), (4, 0), (0, 0.5))
    assert time == pytest.approx(4 / math.sqrt(1 - 0.5**2), rel=0.01)
    assert max(each.gamma for each in history[200:]) < -0.999


def test_a_fixed_bearing_draws_a_logarithmic_spiral():
    history, time = pursue("fixed_bearing", (0, 0, 0.3), (4, 0), (0, 0))
    assert time == pytest.approx(4 / math.cos(0.3), rel=0.01)
    assert wrap(history[1000].heading - history[1000].line_of_sight) == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize("velocity", [(0, 1.5), (1.5, 0), (0.8, 0.8)])
def test_no_collision_course_with_a_faster_target(velocity):
    assert constant_bearing(Engagement(0, 1, 4, 0, *velocity), LawSettings()) is None


def test_camouflage_turns_round_when_facing_away():
    _, time = pursue("motion_camouflage", (0, 0, math.pi), (4, 0), (0, 0))
    assert time < 4.3
