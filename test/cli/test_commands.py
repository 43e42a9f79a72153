import os
import subprocess
import sys

import pytest


def test_simulate_leaves_a_report_and_never_overwrites_it(tracking, tmp_path):
    summary = tracking("simulate", "pursuit", "--seed", 3, "--out", "run")
    assert summary["captured"] is True
    assert (summary["seed"], summary["ended_by"]) == (3, "capture")
    assert "Line of sight" in (tmp_path / "run" / "report.html").read_text()
    assert "already holds" in tracking("simulate", "pursuit", "--out", "run", code=2)


def test_many_runs(tracking):
    summary = tracking("simulate", "localization", "duration:=5", "--runs", 3)
    assert [run["seed"] for run in summary["per_run"]] == [0, 1, 2]


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["simulat"], "did you mean 'simulate'"),
        (["simulate"], "--help"),
        (["simulate", "pursuit", "law:=fast"], "Choose from"),
        (["simulate", "pursuit", "beacons:=nowhere.csv"], "nowhere.csv"),
        (["simulate", "pursuit", "duration:=0"], "duration:=60"),
        (["reproduce", "gerels"], "did you mean 'gehrels'"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(tracking, tmp_path, words, remedy):
    assert remedy in tracking(*words, code=2)
    assert not list(tmp_path.iterdir())


def test_an_ascii_terminal_gets_the_table(tmp_path):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    program = "from tracking_nodes.cli import main; main(['simulate', 'pursuit', 'duration:=2'])"
    result = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=ascii_only, capture_output=True)
    assert result.returncode == 0, result.stderr
    assert b"Capture time" in result.stdout
