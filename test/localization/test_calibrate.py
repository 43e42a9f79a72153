import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import cauchy, norm
from support.bench import Bench
from support.drives import Kind, as_events, make_drive, messages
from support.samples import generator, shifted

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import compose, rotated
from tracking_nodes.core.health import Health, findings_in
from tracking_nodes.files.tables import read_positions, write_table
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.calibration.fitting import compiled
from tracking_nodes.localization.calibration.keyframes import Keyframes
from tracking_nodes.localization.calibration.weights import Sums
from tracking_nodes.localization.estimator import PoseEstimator
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.nodes.cricket_fix import CricketFix
from tracking_nodes.localization.nodes.pose_filter import PoseFilter
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.passes import Factor

ROOM = Kind(seconds=120, size=10, beacons=7, heights=(1.8, 2.8), range_rate=4, sigma=0.05, speed=0.5, odometry_scale=0)
OFFSETS = np.array([0.4, -0.3, 0.1, 0.55, -0.45, 0.25, -0.1])
SWAP = [0, 4, 2, 3, 1, 5, 6]


@pytest.fixture(scope="module")
def drive():
    return make_drive(ROOM)


@pytest.fixture(scope="module")
def spoilt(drive):
    ranges = drive.ranges + np.outer(OFFSETS[drive.ranges[:, 1].astype(int)], (0, 0, 0, 1))
    return replace(drive, ranges=ranges, beacons=drive.beacons[SWAP], odometry=drive.odometry * (1, 1.05, 1.05, 1))


def written_map(folder):
    return np.array(list(read_positions(folder / "beacons.csv", "beacon").values()))


def test_two_faults_are_found_without_truth_and_the_folder_mends_every_user(tracking, tmp_path, drive, spoilt):
    lab, log = tmp_path / "lab", spoilt.write(tmp_path / "log")
    found = tracking("calibrate", spoilt.write(tmp_path / "first", truth=False), "range_sigma:=0.15", "--out", lab)
    assert {(each["cause"], len(each["subjects"]) == 2) for each in found["findings"]} == {
        ("range_offsets", False),
        ("beacons_swapped", True),
    }
    assert all(each["text"] in found["warnings"] for each in found["findings"])
    assert written_map(lab) == pytest.approx(drive.beacons, abs=1e-3)
    values = found["parameters"]
    assert [float(each.split("=")[1]) for each in values["known_range_offsets"]] == pytest.approx(OFFSETS, abs=0.05)
    assert values["range_sigma"] == pytest.approx(ROOM.sigma, rel=0.25)
    assert values["known_odometry_errors"][0] == pytest.approx(1 - 1 / 1.05, abs=0.015)

    replayed = tracking("replay", log, f"calibration:={lab}")
    assert replayed["rmse_m"] < 0.04 and not replayed["warnings"]
    filter_, fix = (
        Bench(node, beacons=str(log / "beacons.csv"), calibration=str(lab)) for node in (PoseFilter, CricketFix)
    )
    for topic, record in itertools.islice(messages(spoilt), 600):
        filter_.send(topic, record), fix.send(topic, record)
    for last in (filter_.sent["pose"][-1], fix.sent["fix"][-1]):
        assert math.dist(last.pose[:2], drive.truth[drive.truth[:, 0].searchsorted(last.time), 1:3]) < 0.2
    filter_.component.publish_health()
    recorded = json.loads(filter_.sent["filter_setup"][0].value)
    assert recorded["settings"]["known_range_offsets"] == values["known_range_offsets"]


def test_the_node_publishes_its_findings_within_a_minute(tmp_path, spoilt):
    bench = Bench(PoseFilter, beacons=str(spoilt.write(tmp_path) / "beacons.csv"), range_sigma=ROOM.sigma)
    for topic, record in itertools.takewhile(lambda each: each[1].time < 160, messages(spoilt)):
        bench.send(topic, record)
    bench.component.publish_health()
    status = bench.sent["/diagnostics"][-1]
    assert {"beacons_swapped"} <= {each.cause for each in findings_in(status.values)}
    assert any("b1 and b4 seem swapped" in warning for warning in status.warnings)


def test_a_sound_map_is_left_alone(tracking, tmp_path, drive):
    found = tracking("calibrate", drive.write(tmp_path / "log"), "--out", tmp_path / "lab")
    assert not found["findings"] and "known_range_offsets" not in found["parameters"]
    assert written_map(tmp_path / "lab") == pytest.approx(drive.beacons, abs=1e-3)


def test_poses_put_the_map_into_their_frame(tracking, tmp_path, drive):
    frame, truth = (3.0, -2.0, 0.7), drive.truth[::20]
    x, y, yaw = np.transpose([compose(frame, tuple(pose)) for pose in truth[:, 1:]])
    write_table(tmp_path / "amcl.csv", {"time": truth[:, 0], "x": x, "y": y, "yaw": yaw})
    tracking("calibrate", drive.write(tmp_path / "log"), "poses:=amcl.csv", "--out", tmp_path / "lab")
    assert written_map(tmp_path / "lab")[:, :2] == pytest.approx(rotated(drive.beacons, frame[2]) + frame[:2], abs=0.06)


def test_what_a_drive_cannot_show_is_said(tracking, tmp_path, drive):
    blind = replace(
        drive, odometry=drive.odometry[:0], ranges=drive.ranges[(drive.ranges[:, 1] > 0) & (drive.ranges[:, 0] < 140)]
    )
    said = " ".join(tracking("calibrate", blind.write(tmp_path / "blind"))["cannot_show"])
    assert "b0 cannot be checked" in said and "without odometry" in said
    standing = make_drive(ROOM, seconds=10, speed=0).write(tmp_path / "standing")
    assert "drive loops" in tracking("calibrate", standing, code=2)
    assert "has no params.yaml" in tracking("replay", standing, f"calibration:={standing}", code=2)


@given(st.lists(st.text(max_size=8), max_size=3))
def test_any_text_is_an_offset_or_is_refused(texts):
    try:
        offsets = FilterSettings().updated({"known_range_offsets": texts}).offsets_by_beacon()
    except InputError as problem:
        assert "known_range_offsets" in str(problem)
    else:
        assert all(offsets) and np.isfinite(list(offsets.values())).all()


def test_a_keyframes_mean_range_is_the_distance_from_its_mean_place():
    drive = make_drive(ROOM, seconds=40, sigma=1e-4, odometry_noise=0, drift=0)
    keyframes, events = Keyframes(FilterSettings(range_sigma=0.05), (1000, 10_000)), as_events(drive)[1]
    for part in np.array_split(events, 23):
        keyframes.add(part)
    frames, means = keyframes.frames, keyframes.ranges
    x, y, yaw = (
        np.interp(frames["time"], drive.truth[:, 0], np.unwrap(drive.truth[:, i]))[means["keyframe"]] for i in (1, 2, 3)
    )
    places = np.column_stack([np.column_stack([x, y]) + rotated(means["carried"], yaw), 0 * x])
    assert means["distance"] == pytest.approx(
        np.linalg.norm(drive.beacons[means["source"]] - places, axis=1), abs=0.012
    )
    assert means["count"].sum() > 0.97 * len(drive.ranges)
    assert np.hypot(*np.diff(frames["reckoned"][:, :2], axis=0).T).max() < 1.3 * keyframes.spacing


@pytest.mark.parametrize("seed", range(5))
def test_the_weights_and_the_cost_are_those_of_all_sequences_of_blocked_and_direct(seed):
    sigma, rate, rng = 0.1, FilterSettings().outlier_rate, generator(shifted(seed))
    residuals = rng.normal(0, sigma, 6) + 0.5 * (rng.random(6) < 0.5)
    width, leaves = math.hypot(priors.OUTLIER_WIDTH * sigma, sigma), 1 - priors.KEYFRAME_STAYS_BLOCKED
    enters = leaves * priors.BLOCKED_SHARE / (1 - priors.BLOCKED_SHARE)
    inlier, wide = (1 - rate) * norm.pdf(residuals, 0, sigma), cauchy.pdf(residuals, 0, width)
    detour = (
        2
        * np.where(residuals > 0, priors.LONG_SHARE, 1 - priors.LONG_SHARE)
        * wide
        / (1 + 2 * (sigma / residuals) ** 2)
    )
    before = np.append(0, residuals[:-1])
    lasts = priors.DETOUR_LASTS * (before > 0) * before**2 / (before**2 + 9 * sigma**2)
    still = (1 - lasts) * detour + lasts * norm.pdf(
        residuals, before, np.hypot(2**0.5 * sigma, priors.DETOUR_CHANGE * before)
    )
    total, direct = 0.0, np.zeros(6)
    for first, *states in itertools.product((0, 1), repeat=7):
        now, was = np.array(states), np.array([first, *states[:-1]])
        steps = np.where(
            now,
            np.where(was, (1 - leaves) * still, enters * detour),
            np.where(was, leaves, 1 - enters) * (inlier + rate * wide),
        )
        joint = steps.prod() * (priors.BLOCKED_SHARE if first else 1 - priors.BLOCKED_SHARE)
        total, direct = total + joint, direct + joint * (1 - now)

    factors, weights, sums = Factor.zeros(6), np.zeros(6), Sums.zeros()
    outcomes, factors["sigma"] = factors["outcome"], sigma
    outcomes["inlier"], outcomes["innovation"], outcomes["white_variance"], outcomes["variance"] = (
        1,
        residuals,
        sigma**2,
        sigma**2,
    )
    outcomes["log_likelihood"] = norm.logpdf(residuals, 0, sigma)
    config = PoseEstimator(FilterSettings(), BeaconMap({}), Health()).config.copy()
    compiled()[1](config, factors, np.arange(6), np.zeros(6), 1.0, 1.0, weights, np.zeros(6), np.zeros((6, 4)), sums)
    assert weights == pytest.approx((direct / total * inlier / (inlier + rate * wide)).clip(1e-4))
    assert sums["cost"][0] == pytest.approx(-2 * math.log(total))
