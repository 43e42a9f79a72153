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
