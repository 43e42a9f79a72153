"""Follows docs/python.md and docs/controllers.md."""

import csv
import dataclasses
import re
import shlex
from pathlib import Path

import joblib
import pytest

from tracking_nodes import api
from tracking_nodes.core.records import Command, PursuitStatus
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario

ROOT = Path(__file__).resolve().parents[2]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / "docs" / page).read_text())


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text("\n\n".join(blocks("controllers.md", "python")))
    return tmp_path / "mine.py"


def test_use_it_from_python(monkeypatch):
    pytest.importorskip("gymnasium")
    monkeypatch.chdir(ROOT)
    names = {}
    exec("\n".join(blocks("python.md", "python")), names)
    assert names["run"].summary["captured"]
    assert names["result"].summary["rmse_m"] < 0.1
    assert (names["pose"].x, names["pose"].y) == pytest.approx((names["last"].x, names["last"].y), abs=0.1)
    assert not any("unknown" in each or "not on the map" in each for each in names["localizer"].warnings)
    assert names["simulation"].ended_by == "capture"
    assert names["terminated"]


def test_your_own_controller(tracking, mine):
    commands = [shlex.split(line)[1:] for block in blocks("controllers.md", "sh") for line in block.splitlines()]
    for number, words in enumerate(commands):
        with joblib.parallel_config(backend="sequential"):
            summary = tracking(*words, "--out", number)
        if "--vary" in words:
            with Path(str(number), "runs.csv").open() as file:
                rows = list(csv.DictReader(file))
            assert {row["captured"] for row in rows} == {"True"}
            assert rows[-1]["distance_m"] != rows[-2]["distance_m"]
        else:
            assert summary["captured"]
            assert "mine.py" in summary["law"]


def test_the_tables_name_the_fields_of_the_records_and_of_an_engagement():
    page = (ROOT / "docs" / "controllers.md").read_text()
    rows = re.findall(r"(?m)^\| `(\w+)` \|.*\| (.*) \|$", page.partition("## What the records hold")[2])
    assert len(rows) == 6
    for record, fields in rows:
        assert re.findall(r"`(\w+)`", fields) == [each.name for each in dataclasses.fields(getattr(api, record))]
    seen = "".join(re.findall(r"(?m)^\| (`.*?) \|", page.partition("## What it sees")[2].partition("## A node")[0]))
    assert all(hasattr(api.Engagement, name) for name in re.findall(r"`(\w+)", seen))


def test_a_class_and_a_policy_run_over_dds_and_take_live_settings(probe, mine):
    statuses = probe.listen("/pursuer/pursuit_status", PursuitStatus)
    chasing, fleeing = (probe.listen(f"/{robot}/cmd_vel", Command) for robot in ("pursuer", "evader"))
    settings = {"law": f"{mine}:Lead", "lead": 1, "evasion": f"{ROOT}/examples/policies.py:run", "link_delay": 0.1}
    with Launch(load_scenario("pursuit", settings | {"capture_distance": 0, "time_scale": 5, "duration": 0})):
        probe.spin_until(lambda: any(each.v > 0.35 for each in chasing) and any(each.v > 0.1 for each in fleeing))
        assert "at least 0" in probe.set_parameter("/pursuer/pursuit", "lead", -1.0).reason
        assert probe.set_parameter("/pursuer/pursuit", "law", f"{ROOT}/examples/sprinter.py:Sprinter").successful
        assert probe.set_parameter("/pursuer/pursuit", "sprint_range", 0.0).successful
        assert probe.set_parameter("/pursuer/pursuit", "speed", 0.125).successful
        probe.spin_until(lambda: statuses[-1].law.endswith("Sprinter") and 0.1 < chasing[-1].v <= 0.125)
