from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def test_a_users_law(tracking):
    summary = tracking("simulate", "pursuit", f"law:={EXAMPLES}/lead_pursuit.py:aim_ahead")
    assert summary["captured"]
    assert summary["law"].endswith("aim_ahead")
    assert "cannot load" in tracking("simulate", "pursuit", f"law:={EXAMPLES}/lead_pursuit.py:aim", code=2)


@pytest.mark.parametrize("command", ["simulate", "launch"])
def test_a_users_scenario_with_a_node_of_their_own(tracking, request, command):
    if command == "launch":
        request.getfixturevalue("ros_domain")
    summary = tracking(command, EXAMPLES / "pincer.yaml", "time_scale:=50")
    assert summary["ended_by"] == "whistle"
    assert not summary["collision"]


def test_a_users_scenario_builder(tracking):
    summary = tracking("simulate", EXAMPLES / "convoy.yaml", "followers:=3", "duration:=20")
    assert summary["distance_m"] > 1
    assert not summary["collision"]
    assert "1 to 3" in tracking("simulate", EXAMPLES / "convoy.yaml", "followers:=9", code=2)


@pytest.mark.parametrize(
    ("source", "problem"),
    [("build = 3", "is no builder"), ("def build(options, robots): pass", "must return a list of NodeSpec")],
)
def test_a_faulty_builder_is_named(tracking, tmp_path, source, problem):
    (tmp_path / "own.py").write_text(source)
    (tmp_path / "own.yaml").write_text("builder: own.py:build")
    assert problem in tracking("simulate", "own.yaml", code=2)
