"""Surveys from ranges between anchors, and from another localizer's poses."""

import itertools
import tarfile
from pathlib import Path

import numpy as np
import pytest
from support.bags import EPOCH, write_bag
from support.drives import make_drive
from support.samples import generator

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import rotated
from tracking_nodes.core.records import Distance, Range, Ranges
from tracking_nodes.files.tables import read_positions
from tracking_nodes.localization.reports.survey import survey
from tracking_nodes.localization.survey.network.adjustment import Adjustment, Assumptions, unknowns_at
from tracking_nodes.localization.survey.network.layouts import aligned, complex_of
from tracking_nodes.localization.survey.network.links import baseline_links, drive_links

ROOM = np.array([(0, 0, 2.2), (6, 0, 1), (11, 1, 2.6), (12, 7, 2), (5, 8, 0.8), (0, 6, 2.4), (6, 4, 2.9)])


def write_log(folder, places, pairs=None, excess=None, given=(), noise=0.02, prefix="A"):
    """Five ranges of each pair, and a map with the heights and the x and y of those `given`."""
    random, rows = generator(), []
    folder.mkdir(exist_ok=True)
    for a, b in pairs or itertools.combinations(range(len(places)), 2):
        distance = np.linalg.norm(places[a] - places[b]) + (excess or {}).get((a, b), 0) + random.normal(0, noise)
        rows += [f"{prefix}{a},{prefix}{b},{each:.3f}\n" for each in random.normal(distance, 0.01, 5)]
    (folder / "baselines.csv").write_text("beacon,other,range\n" + "".join(rows))
    lines = [f"{prefix}{i},{f'{x},{y}' if i in given else ','},{z}\n" for i, (x, y, z) in enumerate(places)]
    (folder / "beacons.csv").write_text("beacon,x,y,z\n" + "".join(lines))
    return folder


def surveyed(log, tmp_path, **values):
    report = survey(log, values)
    report.files()["beacons.csv"](tmp_path / "found.csv")
    found = read_positions(tmp_path / "found.csv", "beacon")
    return report, np.array([found[name] for name in sorted(found, key=lambda name: (len(name), name))])


def shape_errors(found, places, mirrors=(False, True)):
    return abs(aligned(complex_of(found), complex_of(places), np.ones(len(found)), mirrors) - complex_of(places))


def test_the_slope_of_the_cost_is_its_numerical_one():
    random, (first, second) = generator(), np.triu_indices(7, 1)
    links = baseline_links(
        first, second, np.linalg.norm(ROOM[first] - ROOM[second], axis=1) + random.normal(0, 0.2, 21)
    )
    links += drive_links(np.arange(7), np.ones((7, 3)), np.linalg.norm(ROOM - 1, axis=1), np.zeros(7), 0.1)
    fit = Adjustment(
        links,
        Assumptions(ROOM, np.tile(np.eye(3), (7, 1, 1)), 0.1, 0.2, 0.1, 0.02, np.full(28, 0.2), 0.5, np.arange(28) % 3),
    )
    at = unknowns_at(ROOM) + random.normal(0, 0.01, 32)
    slopes = [(fit.evaluate(at - step)[0].cost - fit.evaluate(at + step)[0].cost) / 4e-6 for step in 1e-6 * np.eye(32)]
    assert fit.evaluate(at)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_the_real_baselines_of_nesl1_with_taped_heights(tmp_path, shared_data):
    with tarfile.open(shared_data / "more_uwb.tar.xz") as archive:
        archive.extractall(tmp_path, [each for each in archive if "nesl1" in each.name], filter="data")
    log = next(tmp_path.rglob("baselines.csv")).parent
    true = read_positions(log / "beacons.csv", "beacon")
    (log / "beacons.csv").write_text("beacon,x,y,z\n" + "".join(f"{name},,,{at[2]}\n" for name, at in true.items()))
    report, found = surveyed(log, tmp_path)
    assert np.sqrt(np.mean(shape_errors(found, np.array(list(true.values()))) ** 2)) < 0.05
    assert report.summary["determined"]
    assert not [each for each in report.warnings if "baselines.csv" in each]


def test_missing_and_blocked_links_in_the_frame_of_three_known(tracking, tmp_path):
    pairs = [pair for pair in itertools.combinations(range(7), 2) if pair not in ((0, 3), (2, 5))]
    write_log(tmp_path / "log", ROOM, pairs, {(1, 4): 0.9}, given=(0, 2, 5))
    summary = tracking("survey", "log", "--out", "out")
    found = np.array(list(read_positions(Path("out/beacons.csv"), "beacon").values()))
    assert abs(found - ROOM).max() < 0.12
    assert (summary["determined"], summary["blocked_links"]) == (True, [["A1", "A4"]])
    assert summary["files"] == {"baselines": "log/baselines.csv", "beacons": "log/beacons.csv"}


@pytest.mark.parametrize("given", [(), (0,), (0, 1)])
def test_the_mirror_image_of_the_whole_is_the_user_s_choice(tmp_path, given):
    log = write_log(tmp_path / "log", ROOM, given=given)
    (report, found), (_, other) = surveyed(log, tmp_path), surveyed(log, tmp_path, mirror=True)
    assert "from A0 towards A1, A4 is put on the left" in report.warnings[0]
    assert abs(found - ROOM).max() < 0.2
    assert other == pytest.approx(found * (1, -1, 1), abs=0.002)


def test_a_part_on_a_hinge_and_an_anchor_with_one_link_are_named(tmp_path):
    places = np.vstack([ROOM, [(16, 2, 2), (17, 6, 2), (20, 3, 2), (-5, 0, 2)]])
    pairs = [*itertools.combinations(range(7), 2), *itertools.combinations((2, 3, 7, 8, 9), 2), (0, 10)]
    report, found = surveyed(write_log(tmp_path / "log", places, pairs, given=(0, 1, 5)), tmp_path)
    assert report.summary["mirrorable"] == [["A7", "A8", "A9"]]
    assert set(report.summary["undetermined"]) == {"A7", "A8", "A9", "A10"}
    assert "only the links to A2, A3 hold" in report.warnings[0]
    assert len(found) == 10


def test_a_hall_where_most_links_are_missing(tmp_path):
    random = generator()
    places = np.c_[np.mgrid[:6, :3].reshape(2, -1).T * 9 + random.uniform(-2, 2, (18, 2)), random.uniform(1, 3, 18)]
    pairs = [(a, b) for a, b in itertools.combinations(range(18), 2) if np.linalg.norm(places[a] - places[b]) < 19]
    excess = {pair: random.uniform(0.5, 2) for pair in pairs[3::14]}
    report, found = surveyed(write_log(tmp_path / "log", places, pairs, excess, noise=0.04), tmp_path)
    assert len(pairs) < 0.55 * 18 * 17 / 2
    assert np.median(shape_errors(found, places)) < 0.15
    assert len(report.summary["undetermined"]) <= 3


@pytest.mark.parametrize("form", ["a topic for each pair", "a topic for each anchor", "one topic"])
def test_a_bag_s_baselines_are_told_from_a_tag_s_ranges(tmp_path, form):
    entries = []
    for step in range(6):
        places, time = np.vstack([ROOM * (1, 1, 0), (2 * step, step, 0)]), EPOCH + step
        for a, b in itertools.combinations(range(8), 2):
            distance = float(np.linalg.norm(places[a] - places[b]))
            entries.append(
                {
                    "a topic for each pair": (f"/uwb/n{a}/n{b}/distance", time, Distance(time, distance)),
                    "a topic for each anchor": (f"/n{b}/ranges", time, Ranges(time, (Range(f"n{a}", distance),))),
                    "one topic": ("/ranges", time, Ranges(time, (Range(f"n{a}", distance, f"n{b}"),))),
                }[form]
            )
    _, found = surveyed(write_bag(tmp_path / "bag", entries), tmp_path, heights="level")
    assert shape_errors(found, ROOM).max() < 0.02


@pytest.fixture
def drive():
    found = make_drive(seconds=70, speed=0.8, beacons=6, sigma=0.05)
    found.beacons[:, 2] = np.linspace(1, 2.5, 6)
    own = found.ranges[:, 1].astype(int)
    x, y = (np.interp(found.ranges[:, 0], found.truth[:, 0], found.truth[:, axis]) for axis in (1, 2))
    distances = np.linalg.norm(np.c_[x, y, 0 * x] - found.beacons[own], axis=1)
    found.ranges[:, 3] = distances + generator().normal(0, 0.05, len(x))
    return found


@pytest.mark.parametrize("baselines", [False, True])
def test_a_drive_takes_taped_heights_and_baselines(tmp_path, drive, baselines):
    drive.write(tmp_path / "log")
    write_log(tmp_path / "log", drive.beacons, prefix="b")
    if not baselines:
        (tmp_path / "log" / "baselines.csv").unlink()
    report, found = surveyed(tmp_path / "log", tmp_path, range_sigma=0.05)
    assert found[:, 2] == pytest.approx(drive.beacons[:, 2], abs=0.02)
    assert shape_errors(found, drive.beacons, (False,)).max() < (0.08 if baselines else 0.3)
    assert (report.summary["determined"], report.summary.get("mirror_open")) == (True, None)


@pytest.mark.parametrize("odometry", [False, True])
def test_poses_put_the_anchors_into_their_frame(tmp_path, drive, odometry):
    drive.write(tmp_path / "log")  # with a map in another frame
    poses = drive.truth[:: 100 if odometry else 20, :4].copy()
    poses[:, 1:3] = rotated(poses[:, 1:3], 2.0) + generator(1).normal((30, -10), 0.02, (len(poses), 2))
    poses[:, 3] += 2.0
    np.savetxt(tmp_path / "amcl.csv", poses, delimiter=",", header="time,x,y,yaw", comments="")
    if not odometry:
        (tmp_path / "log" / "odometry.csv").unlink()
    report, found = surveyed(tmp_path / "log", tmp_path, poses=tmp_path / "amcl.csv", range_sigma=0.05)
    assert np.hypot(*(found[:, :2] - rotated(drive.beacons, 2.0) - (30, -10)).T).max() < 0.12
    assert report.summary["files"]["poses"] == str(tmp_path / "amcl.csv")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("baselines.csv", "beacon,other,range\n", "no ranges"),
        ("baselines.csv", "beacon,other,range\nA0,A1,5000\n", "range_mm"),
        ("baselines.csv", "beacon,other,range\nA0,A1,5\nA1,A2,5\n", "links to two others"),
        ("baselines.csv", "beacon,other,range\nA0,A0,5\nA1,A2,-5\n", "no usable"),
        ("beacons.csv", "beacon,x,y,z\nA0,1,,2\n", "only one of x and y"),
        ("beacons.csv", "beacon,z\nA0,2\nA0,2\n", "twice"),
    ],
)
def test_what_cannot_be_surveyed_is_refused(tmp_path, name, text, words):
    (write_log(tmp_path / "log", ROOM) / name).write_text(text)
    with pytest.raises(InputError, match=words):
        survey(tmp_path / "log", {})
