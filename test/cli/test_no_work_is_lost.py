import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import joblib
import pytest
from support.drives import make_drive

from tracking_nodes.cli import main
from tracking_nodes.files.results import write_results
from tracking_nodes.runtime import trials

COMMAND = [sys.executable, "-c", "from tracking_nodes.cli import main; main()"]


def test_after_a_full_disk_the_figures_are_printed_and_the_command_can_be_run_again(
    tracking, tmp_path, monkeypatch, capsys
):
    make_drive(seconds=10).write(tmp_path / "log")
    with monkeypatch.context() as disk, pytest.raises(SystemExit) as ending:
        synced = []

        def full_at_the_second_file(descriptor):
            synced.append(descriptor)
            if len(synced) == 2:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        disk.setattr(os, "fsync", full_at_the_second_file)
        main(["replay", "log", "--out", "new/run"])
    printed = capsys.readouterr()
    assert ending.value.code == 2 and "cannot write new/run/estimate.csv: No space left" in printed.err
    assert "Position RMSE" in printed.out and not Path("new").exists()
    tracking("replay", "log", "--out", "new/run")
    assert sorted(os.listdir("new/run")) == ["estimate.csv", "estimate.tum", "report.html", "summary.json"]


def test_ctrl_c_while_writing_leaves_what_was_there_and_nothing_else(tmp_path):
    def interrupted(path):
        path.write_text("half")
        raise KeyboardInterrupt

    (tmp_path / "bag").mkdir()
    with pytest.raises(KeyboardInterrupt):
        write_results(tmp_path, {"first": Path.touch, "second": interrupted})
    assert os.listdir(tmp_path) == ["bag"]


@pytest.fixture
def ctrl_c_after(monkeypatch):
    def arrange(count):
        started = []

        def numbered(trial, index, argument):
            started.append(index)
            if len(started) > count:
                raise KeyboardInterrupt
            return index, trial(argument)

        monkeypatch.setattr(trials, "_numbered", numbered)

    with joblib.parallel_config(backend="sequential"):
        yield arrange


@pytest.mark.parametrize(
    ("words", "finished", "counted", "total"),
    [
        ("simulate localization duration:=2 --runs 9", 2, "runs", "9 runs"),
        ("simulate localization duration:=2 --runs 9 --vary speed=0.1,0.2", 3, "runs", "18 runs"),
        ("faults pursuit duration:=8 --runs 9", 1, "runs", "9 runs"),
        ("tune log --trials 40", 19, "trials", "40 trials"),
        ("replay log --vary range_sigma=0.03,0.1,0.2", 2, "runs", "3 replays"),
    ],
)
def test_ctrl_c_keeps_what_has_finished(tmp_path, monkeypatch, ctrl_c_after, words, finished, counted, total):
    monkeypatch.chdir(tmp_path)
    make_drive(seconds=20).write(tmp_path / "log")
    ctrl_c_after(finished)
    with pytest.raises(SystemExit) as ending:
        main([*words.split(), "--out", "run"])
    summary = json.loads(Path("run/summary.json").read_text())
    assert (ending.value.code, summary[counted], summary["interrupted"]) == (130, finished, True)
    assert f"{finished} of {total} that finished" in summary["warnings"][0]


def test_a_study_that_needs_every_trial_ends_at_ctrl_c(ctrl_c_after):
    ctrl_c_after(1)
    with pytest.raises(KeyboardInterrupt):
        trials.run_trials(abs, [1, 2, 3])


def test_a_terminals_ctrl_c_reaches_the_workers_without_harm(tmp_path):
    words = ["simulate", "localization", "duration:=5", "--runs", "40", "--out", "run"]
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    # A shell's background job inherits SIGINT ignored.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        [*COMMAND, *words], cwd=tmp_path, env=os.environ | {"LOKY_MAX_CPU_COUNT": "2"}, **options
    ) as run:
        assert "Simulating: 10 of 40\n" in run.stderr
        os.killpg(run.pid, signal.SIGINT)
        rest = run.stderr.read()
    assert run.returncode == 130 and "Traceback" not in rest and "Warning" not in rest
    runs = json.loads((tmp_path / "run" / "summary.json").read_text())["runs"]
    assert 10 <= runs == len((tmp_path / "run" / "runs.csv").read_text().splitlines()) - 1 < 40
