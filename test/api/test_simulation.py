import json

import numpy as np
import pytest

from tracking_nodes.api import InputError, Simulation, simulate, wrap

SHORT = {"duration": 14, "seed": 1}


def head_for(engagement):
    return 0.35, 2 * wrap(engagement.line_of_sight - engagement.heading)


class HeadFor:
    def __init__(self, settings):
        pass

    def step(self, engagement, seconds):
        return head_for(engagement)


def test_simulate_gives_the_commands_summary_in_silence(tracking, tmp_path, capsys):
    result = simulate("pursuit", law="classical", evader__speed=0.1, pursuer={"speed": 0.2}, **SHORT)
    summary, series = result.summary, result.series
    assert capsys.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())
    words = "law:=classical", "evader.speed:=0.1", "pursuer.speed:=0.2", "duration:=14", "seed:=1"
    assert summary == tracking("simulate", "pursuit", *words)
    assert result.score.items() <= summary.items()
    assert series["truth"]["x"][series["truth"]["owner"] == "evader"][-1] == result.records["/evader/truth"][-1].x
    result.save("saved", export="csv")
    assert json.loads((tmp_path / "saved" / "summary.json").read_text()) == summary
    with pytest.raises(InputError, match="already holds"):
        result.save("saved")


def test_driving_two_robots_by_steps_is_the_run_with_their_controllers():
    run = Simulation("pursuit", ["pursuer", "evader"], seed=1)
    while not run.over:
        run.step({robot: head_for(seen) for robot, seen in run.engagements.items()})
    stepped, whole = run.result(), simulate("pursuit", law=HeadFor, evasion=HeadFor, seed=1)
    assert run.ended_by == "capture"
    assert stepped.score == whole.score | {"law": stepped.score["law"], "raw_fix_rmse_m": None}
    with pytest.raises(InputError, match="is over"):
        run.step({})


def test_the_guard_keeps_a_driven_robot_off_the_wall():
    with Simulation("localization", "robot", duration=40) as run:
        assert np.isnan(run.engagements["robot"].range)
        while not run.over:
            run.step({"robot": (5.0, 0.0)})
        assert max(each.v for each in run.result().records["/robot/cmd_vel"]) == 0.5
        assert 0.31 < run.result().score["min_wall_distance_m"] < 0.8


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: simulate("pursuit", lwa="classical"), "did you mean 'law'"),
        (lambda: simulate("pursuit", speed=None), "takes one value"),
        (lambda: simulate("pioneer", port="none"), "use launch"),
        (lambda: Simulation("pursuit", "persuer"), "did you mean 'pursuer'"),
        (lambda: Simulation("pursuit", []), "name a robot"),
        (lambda: Simulation("pursuit", "pursuer").step({"evader": (0, 0)}), "driven robot"),
        (lambda: Simulation("pursuit", "pursuer").step({"pursuer": 0.3}), "two numbers"),
        (lambda: Simulation("pursuit", "pursuer").step((0.3, 0)), "for each robot"),
    ],
)
def test_bad_input_is_an_input_error(call, remedy):
    with pytest.raises(InputError, match=remedy):
        call()
