import tarfile
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from support.phone import EPOCH, competition_text, errors, walk

from tracking_nodes.core.health import Health
from tracking_nodes.phone.area import Area
from tracking_nodes.phone.dead_reckoning import Calibration, steps_of
from tracking_nodes.phone.files.floor_plans import read_plan
from tracking_nodes.phone.files.radio_store import RadioStore
from tracking_nodes.phone.files.recordings import read_trace, recordings
from tracking_nodes.phone.locator import follow
from tracking_nodes.phone.reports.replaying import at_waypoints, distances
from tracking_nodes.phone.settings import LocatorSettings
from tracking_nodes.phone.survey import survey_of

SURVEY = "WAP001,WAP002,LONGITUDE,LATITUDE,FLOOR\n-40,-80,0,0,0\n-80,-40,10,4,1\n-80,-41,10,4,1\n"


@pytest.fixture
def walks(tmp_path):
    (tmp_path / "survey").mkdir()
    for name, speed in (("slow", 0.9), ("quick", 1.3)):
        (tmp_path / "survey" / f"{name}.txt").write_text(competition_text(walk(walking_speed=speed), waypoints_every=2))
    (tmp_path / "survey" / "notes.txt").write_text("surveyed on Monday\n")
    (tmp_path / "walk.txt").write_text(competition_text(walk()))
    (tmp_path / "blind.txt").write_text(competition_text(walk(), waypoints_every=0))


def test_map_then_replay_with_and_without_waypoints(tracking, tmp_path, walks):
    assert tracking("phone", "map", "survey/slow.txt", "--map", "m.db")["surveys"] == 1
    built = tracking("phone", "map", "survey", "--map", "m.db")
    assert (built["surveys_added"], built["fingerprints"], built["counts"]["recordings skipped"]) == (1, 42, 1)
    summary = tracking("phone", "replay", "walk.txt", "blind.txt", "--map", "m.db", "--out", "out")
    assert (tmp_path / "out" / "walk.tum").read_text() == (tmp_path / "out" / "blind.tum").read_text()
    rows = np.loadtxt(tmp_path / "out" / "walk.tum") - (EPOCH, *[0] * 7)
    assert summary["mean_error_m"] == pytest.approx(errors(rows, walk())[20::20].mean(), abs=1e-3)
    assert summary["mean_error_m"] < 2
    assert "already holds walk.tum" in tracking("phone", "replay", "walk.txt", "--map", "m.db", "--out", "out", code=2)
    smoothed = tracking("phone", "replay", "survey/slow.txt", "--map", "m.db", "--smooth", "walker_particles:=500")
    assert "is in the map" in smoothed["warnings"][0]


def test_an_empty_map_unknown_access_points_and_missing_sensors_are_named(tracking, tmp_path, walks):
    def refusal(*words):
        return tracking("phone", *words, "--map", "m.db", code=2)

    assert "there is no map at m.db" in refusal("replay", "walk.txt")
    assert "has no waypoints" in refusal("map", "blind.txt")
    assert not (tmp_path / "m.db").exists()
    RadioStore(tmp_path / "m.db", create=True)
    assert "is empty" in refusal("replay", "walk.txt")
    (tmp_path / "table.csv").write_text(SURVEY)
    tracking("phone", "map", "table.csv", "--map", "m.db")
    assert "no access point of walk.txt is in the map" in refusal("replay", "walk.txt")
    assert "no smoother" in refusal("replay", "walk.txt", "--smooth", "fusion:=state_machine")
    (tmp_path / "deaf.txt").write_text(competition_text(replace(walk(), scans=())))
    assert "no Wi-Fi scan" in refusal("replay", "deaf.txt")
    (tmp_path / "still.txt").write_text(competition_text(replace(walk(), accelerometer=np.empty((0, 4)))))
    assert "no accelerometer" in tracking("phone", "steps", "still.txt", code=2)
    assert "as a radio map" in tracking("phone", "map", "walk.txt", "--map", "table.csv", code=2)
    assert (tmp_path / "table.csv").read_text() == SURVEY


def test_locate_gives_a_row_for_each_row_without_looking_at_the_truth(tracking, tmp_path):
    (tmp_path / "survey.csv").write_text(SURVEY)
    (tmp_path / "query.csv").write_text("WAP002,WAP001,WAP009\n-80,-40,100\n100,100,100\n100,100,-50\n-40,-80,100\n")
    tracking("phone", "map", "survey.csv", "--map", "m.db")
    summary = tracking("phone", "locate", "query.csv", "--map", "m.db", "--out", "out")
    assert (tmp_path / "out" / "fixes.csv").read_text().startswith("x,y,floor\n")
    fixes = np.loadtxt(tmp_path / "out" / "fixes.csv", delimiter=",", skiprows=1)
    assert fixes == pytest.approx(np.array([(0, 0, 0), (20 / 3, 8 / 3, 1), (20 / 3, 8 / 3, 1), (10, 4, 1)]), abs=1e-6)
    assert summary["rows_guessed"] == [2, 3]
    assert "mean_error_m" not in summary


@pytest.mark.parametrize("gravity", [True, False])
def test_steps_in_a_table_with_or_without_gravity(tracking, tmp_path, gravity):
    rows = walk().accelerometer - (0 if gravity else (0, *walk().accelerometer[:, 1:].mean(axis=0)))
    lines = [f"{round(t * 1e9)},{x},{y},{z},0,999,0" for t, x, y, z in [(-0.02, 0, 0, 0), *rows.tolist()]]
    (tmp_path / "steps.csv").write_text("\n".join(lines))
    summary = tracking("phone", "steps", "steps.csv")
    assert summary["steps"] == pytest.approx(40 * 1.75 * (1 / 1.1) ** 0.5, abs=1.5)
    assert any("lacks gravity" in warning for warning in summary["warnings"]) != gravity


def test_reproduce_says_which_data_it_used(tracking, walks):
    from joblib import parallel_config

    with parallel_config(backend="sequential"):
        simulated, given = tracking("reproduce", "couceiro", "runs:=3"), tracking("reproduce", "couceiro", "survey")
    assert (simulated["data"], given["data"], given["walks"]) == ("simulated room", "traces", 2)
    assert simulated["published_m"]["fusion_k2"] == 1.3955
    assert simulated["mean_error_m"]["default"] < simulated["mean_error_m"]["fusion_k3"] < 3
    assert given["mean_error_m"]["default_smoothed"] < 2


def unpacked(archive, folder):
    with tarfile.open(archive) as packed:
        for member in packed:
            if member.isfile():
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(packed.extractfile(member).read())
    return folder


def test_step_counts_over_six_ways_of_carrying(shared_data, tmp_path):
    misses = []
    for file in unpacked(shared_data / "steps" / "oxford-user1.tar.xz", tmp_path).glob("*.csv"):
        steps = steps_of(read_trace(file, Health()), LocatorSettings(), Calibration(), Health())
        misses.append(abs(sum(step.length > 0 for step in steps) / int(file.read_text().split(",")[-2]) - 1))
    assert len(misses) == 6
    assert np.mean(misses) <= 0.01
    assert max(misses) <= 0.03


def test_ujiindoorloc(shared_data, tracking, tmp_path):
    with zipfile.ZipFile(shared_data / "uji" / "UJIndoorLoc.zip") as archive:
        survey, queries = (
            archive.extract(f"UJIndoorLoc/{name}Data.csv", tmp_path) for name in ("training", "validation")
        )
    tracking("phone", "map", survey, "--map", "m.db")
    summary = tracking("phone", "locate", queries, "--map", "m.db")
    assert summary["rows"] == 1111
    assert summary["mean_error_m"] <= 6.5
    assert summary["floor_right"] >= 0.95


def test_the_mall_leaving_one_trace_out(shared_data, tmp_path):
    mall = unpacked(shared_data / "phone" / "mall.tar.xz", tmp_path) / "mall"
    traces, plans = [read_trace(path, Health()) for path in recordings([mall])], {-1: read_plan(mall, None)}
    surveys, misses = [survey_of(trace, Health()) for trace in traces], {False: [], True: []}
    for number, trace in enumerate(traces):
        area = Area("mall", surveys[:number] + surveys[number + 1 :], plans)
        for smooth in misses:
            rows = follow(trace, area, LocatorSettings(), Health(), smooth)
            misses[smooth].extend(distances(at_waypoints(rows, trace.waypoints)))
    assert len(misses[True]) == 195
    assert np.mean(misses[False]) <= 6.0
    assert np.mean(misses[True]) <= 5.0
