"""A tag as seen from anchors on a robot."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import least_squares
from support.bench import Bench
from support.samples import assert_below, assert_covers, generator

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import between, compose, drive, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.core.jit import kernel
from tracking_nodes.core.records import Odometry, Range, Ranges, Transform, Transforms
from tracking_nodes.files.tables import write_positions, write_table
from tracking_nodes.localization.batch import ordered_runs, run_filter
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.events import Estimate, events_of
from tracking_nodes.localization.intake import Intake
from tracking_nodes.localization.log import TRUTH, structured
from tracking_nodes.localization.models import polar_motion as m
from tracking_nodes.localization.nodes.dwm1001_driver import Dwm1001Driver
from tracking_nodes.localization.nodes.pose_filter import PoseFilter
from tracking_nodes.localization.nodes.tag_tracker import TagTracker
from tracking_nodes.localization.relative.belief import TagBelief
from tracking_nodes.localization.relative.mixture import Arc
from tracking_nodes.localization.reports.drive import read_drive
from tracking_nodes.localization.reports.replay import replay
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.smoother import smooth
from tracking_nodes.localization.tuning import measure, split
from tracking_nodes.serial.terminal import PseudoTerminal

TRIANGLE = {"a": (0.2, 0.0, 0.3), "b": (-0.1, 0.17, 0.3), "c": (-0.1, -0.17, 0.3)}
PAIR = {"a": (0.1, 0.2, 0.3), "b": (0.1, -0.2, 0.3)}
CARRIED, ON_A_ROBOT = {"p": (0.0, 0.0, 1.0)}, {"p": (0.3, 0.0, 0.3), "q": (-0.1, 0.2, 0.3), "r": (-0.1, -0.2, 0.3)}
SIGMA = 0.05
MOUNTED = FilterSettings(range_sigma=SIGMA, beacons_frame="base_link")


class Chase:
    """A robot weaves behind a target that walks an arc. `true` is the target in the robot's frame."""

    def __init__(self, seed, anchors=TRIANGLE, tags=CARRIED, seconds=30, period=0.1, still_until=0.0, spikes=0.0):
        random, own, target = generator(seed), (5.0, -2.0, 1.0), (6.0, 0.0, 0.5)
        self.anchors, self.tags, self.map, self.messages, rows = anchors, tags, BeaconMap(anchors, tags), [], []
        phase = random.uniform(0, math.tau)
        for time in np.arange(1, 1 + seconds, period).tolist():
            seen = between(own, target)
            heard = tuple(
                Range(
                    name,
                    math.dist(anchor, (*compose(seen, (x, y, 0))[:2], z))
                    + random.normal(0, SIGMA)
                    + 1.5 * (random.random() < spikes),
                    tag,
                )
                for tag, (x, y, z) in tags.items()
                for name, anchor in anchors.items()
            )
            self.messages += [Ranges(time, heard), Odometry(time, *own, frame="odom", child_frame="base_link")]
            rows.append((time, *seen))
            turn_rate = math.atan2(seen[1], seen[0]) + 1.2 * math.sin(time + phase)
            moving = period * (time > still_until)
            own = drive(own, moving * min(0.7, 0.25 * math.hypot(*seen[:2])), moving * turn_rate)
            target = drive(target, (0.4 if moving else 0.05) * period, 0.15 * period)
        self.true = structured(TRUTH, **dict(zip(("time", "x", "y", "yaw"), np.transpose(rows), strict=True)))

    def events(self, odometry=True):
        intake = Intake(MOUNTED, self.map, Health())
        kept = (each for each in self.messages if odometry or isinstance(each, Ranges))
        return events_of(
            r for each in kept for r in (intake.ranges if isinstance(each, Ranges) else intake.odometry)(each)
        )

    def errors(self, odometry=True, smoothed=False, settings=MOUNTED):
        events = self.events(odometry)
        run = (
            smooth(ordered_runs(events, settings)[0], settings, self.map)
            if smoothed
            else run_filter(events, settings, self.map)
        )
        return errors_of(run.estimates, self.true)

    def least_squares_rmse(self):
        """On each round, from the true place."""
        errors = []
        for message, true in zip(self.messages[::20], self.true[::10].tolist(), strict=True):
            ranges = [each.range for each in message.ranges]
            fit = least_squares(lambda p, r=ranges: np.linalg.norm(self.map.beacons - (*p, 1.0), axis=1) - r, true[1:3])
            errors.append(math.dist(fit.x, true[1:3]))
        return math.sqrt(np.mean(np.square(errors)))

    def write(self, folder):
        write_positions(folder / "beacons.csv", "beacon", self.anchors)
        write_positions(folder / "tags.csv", "tag", self.tags)
        ranges = [(each.time, r.beacon, r.range) for each in self.messages[::2] for r in each.ranges]
        odometry = [(each.time, *each.pose) for each in self.messages[1::2]]
        for name, header, rows in (
            ("ranges", ("time", "beacon", "range"), ranges),
            ("odometry", ("time", "x", "y", "yaw"), odometry),
        ):
            write_table(folder / f"{name}.csv", dict(zip(header, zip(*rows, strict=True), strict=True)))
        write_table(folder / "truth.csv", {name: self.true[name] for name in ("time", "x", "y")})
        return folder


@kernel
def _move(state, steps, agilities, out):
    m.polar_motion(state, steps[0], agilities[0], out[0])


def moved(state, step=(0.7, 0.3, -0.1, 0.9, 0, 0), agility=(0.8, 4.0, 0.5, 1.5, 0.6, 2.0)):
    out = m.PolarTransition.zeros()
    _move(state, np.array([step], m.FrameStep.dtype), np.array([agility], m.Agility.dtype), out)
    return out[0]


def test_the_motion_is_a_straight_line_seen_from_a_frame_that_moves():
    state = np.array([2.0, 0.4, 1.0, 0.1, 0.5, -0.8, 0.0, 0.0])
    mean = moved(state, agility=(1, 1e9, 1, 1e9, 1, 1e9))["mean"]
    place = np.exp(0.4j) * (2.0 + 0.7 * (0.5 - 0.8j))
    assert mean[m.DISTANCE] * np.exp(1j * mean[m.BEARING]) == pytest.approx((place - 0.3 + 0.1j) * np.exp(-0.9j))
    assert complex(*mean[[m.ALONG, m.ACROSS]]) * np.exp(1j * mean[m.BEARING]) == pytest.approx(
        (0.5 - 0.8j) * np.exp(-0.5j)
    )
    assert mean[m.BEARING] + mean[m.ASPECT] == pytest.approx(1.4 - 0.9)


def test_its_jacobian_is_the_numerical_one():
    for state in generator().normal(0, 0.5, (5, m.MOVING)) + 3 * (np.arange(m.MOVING) == m.DISTANCE):
        slopes = [
            (moved(state + step)["mean"] - moved(state - step)["mean"]) / 2e-6 for step in 1e-6 * np.eye(m.MOVING)
        ]
        assert moved(state)["jacobian"] == pytest.approx(np.transpose(slopes), abs=1e-6)


@pytest.mark.parametrize("seconds", [0.001, 0.3, 5.0])
def test_its_noise_is_van_loans(seconds):
    noise = moved(np.array([2.0, 0, 0, 0, 0, 0, 0, 0]), (seconds, 0, 0, 0, 0, 0))["noise"]
    drift, density = np.array([[0, 1], [0, -1 / 4.0]]), np.diag([0, 2 * 0.8**2 / 4.0])
    whole = expm(seconds * np.block([[-drift, density], [np.zeros((2, 2)), drift.T]]))
    found = (noise.T @ noise)[np.ix_([m.DISTANCE, m.ALONG], [m.DISTANCE, m.ALONG])]
    assert found == pytest.approx(whole[2:, 2:].T @ whole[:2, 2:], rel=1e-2)


def test_the_published_moments_are_those_of_samples():
    belief, arcs, estimate = (
        TagBelief(replace(MOUNTED, range_sigma=0.001), BeaconMap(TRIANGLE)),
        Arc.zeros(2),
        Estimate.zeros(),
    )
    arcs["weight"], arcs["mean"][:, :2] = (0.75, 0.25), [(3, 0.5), (2, 2.0)]
    arcs["covariance"][:, :2, :2] = spread = [[0.04, 0.03], [0.03, 0.25]]
    belief.write(arcs, 0.0, 0, estimate)
    draws = [generator(k).multivariate_normal(arcs["mean"][k, :2], spread, n) for k, n in enumerate((90_000, 30_000))]
    distance, bearing = np.vstack(draws).T
    places = distance * np.array([np.cos(bearing), np.sin(bearing)])
    assert estimate["pose"][0, :2] == pytest.approx(places.mean(1), abs=0.02)
    assert estimate["covariance"][0, :2, :2] == pytest.approx(np.cov(places), abs=0.04)


def test_it_beats_least_squares_and_gains_by_odometry_and_by_smoothing():
    chases = [Chase(seed) for seed in range(4)]
    plain = np.mean([each.least_squares_rmse() for each in chases])
    alone, carried, smoothed = (
        [each.errors(*how) for each in chases] for how in ((False, False), (True, False), (True, True))
    )
    rmse = [np.mean([each.rmse for each in runs]) for runs in (alone, carried, smoothed)]
    assert plain > rmse[0] > rmse[1] > rmse[2] and rmse[1] < 0.6 * plain
    for runs in (alone, carried, smoothed):
        assert_covers([each.nees for each in runs], padding=2.8)


def test_a_cluster_with_only_ranges_needs_no_setting():
    chase = Chase(0, period=1.0, seconds=60)
    assert chase.errors(False, settings=FilterSettings(range_sigma=SIGMA)).rmse == chase.errors(False).rmse < 0.8


def test_ranges_may_come_one_at_a_time_and_with_spikes():
    chases = [Chase(seed, period=0.04, spikes=0.05, seconds=20) for seed in range(3)]
    for chase in chases:
        chase.messages[::2] = [
            replace(each, ranges=each.ranges[k % 3 :][:1]) for k, each in enumerate(chase.messages[::2])
        ]
    found = [chase.errors() for chase in chases]
    assert_below((np.sqrt(np.mean(each.distance[each.time > 3] ** 2)) for each in found), median=0.3, worst=0.5)


def test_a_measured_offset_is_taken_off():
    chase = Chase(0, seconds=10)
    usual = chase.errors()
    chase.messages[::2] = [
        replace(each, ranges=tuple(replace(r, range=r.range + 0.4) for r in each.ranges))
        for each in chase.messages[::2]
    ]
    assert chase.errors(settings=replace(MOUNTED, range_offset=0.4)).position == pytest.approx(usual.position)


def test_several_tags_give_the_heading():
    found = [Chase(seed, tags=ON_A_ROBOT, seconds=20).errors() for seed in range(3)]
    assert_below((each.rmse for each in found), median=0.2, worst=0.3)
    assert_below((np.nanmedian(abs(each.yaw)) for each in found), median=0.25, worst=0.8)


def test_two_tags_leave_the_heading_a_mirror_image_and_say_so():
    shares = []
    for seed in range(4):
        chase = Chase(seed, tags={"p": (0.2, 0.1, 0.3), "q": (-0.2, -0.1, 0.3)}, seconds=20)
        estimates = run_filter(chase.events(), MOUNTED, chase.map).estimates[1:]
        shares.append(
            np.mean(wrap(estimates["pose"][:, 2] - chase.true["yaw"]) ** 2 < 9 * estimates["covariance"][:, 2, 2])
        )
    assert np.mean(shares) > 0.85


@pytest.mark.parametrize("seed", range(3))
def test_two_anchors_leave_a_mirror_image_until_the_robot_turns(seed):
    chase, health = Chase(seed, PAIR, still_until=15), Health()
    events = chase.events()
    standing = errors_of(run_filter(events[events["time"] < 15], MOUNTED, chase.map, health).estimates, chase.true)
    assert "either side" in health.warnings["mirror"] and standing.distance.min() > 1 and standing.nees.max() < 6
    whole = errors_of(run_filter(events, MOUNTED, chase.map, health := Health()).estimates, chase.true)
    assert "mirror" not in health.warnings and np.median(whole.distance[whole.time > 20]) < 0.4
    assert np.median(chase.errors(smoothed=True).distance[:100]) < 0.5


def test_a_jump_of_the_odometry_moves_nothing_and_one_of_the_tag_is_followed():
    chase = Chase(0)
    usual = chase.errors()
    chase.messages[301::2] = [replace(each, x=each.x + 50) for each in chase.messages[301::2]]
    assert chase.errors().rmse < 1.2 * usual.rmse
    chase.messages[:200:2] = [
        replace(each, ranges=tuple(replace(r, range=r.range + 20) for r in each.ranges))
        for each in chase.messages[:200:2]
    ]
    assert chase.errors().distance[150:].max() < 1


@pytest.mark.parametrize("anchors", [TRIANGLE, PAIR, {"a": (0.0, 0.0, 0.3)}], ids=["three", "two", "one"])
def test_nonsense_leaves_the_estimates_sound_and_passes(anchors):
    chase, random = Chase(0, anchors, seconds=20), generator()
    for k in range(20, 160, 2):
        wild = (replace(each, range=10 ** random.uniform(-6, 4.9)) for each in chase.messages[k].ranges)
        chase.messages[k] = replace(chase.messages[k], ranges=tuple(wild))
    estimates = run_filter(chase.events(), MOUNTED, chase.map).estimates
    assert np.isfinite(estimates["pose"]).all() and (np.linalg.eigvalsh(estimates["covariance"][:, :2, :2]) > 0).all()
    assert np.median(errors_of(estimates[-50:], chase.true).nees) < 6


def test_tuning_runs_through_the_tracker(tmp_path):
    (seen,), _ = split([read_drive(Chase(0, seconds=20).write(tmp_path), {"beacons_frame": "base_link"})])
    surprises = [measure([seen], replace(MOUNTED, range_sigma=SIGMA * factor)).surprise for factor in (0.1, 1, 10)]
    assert np.argmin(surprises) == 1


def test_a_replay_finds_out_whose_the_odometry_is(tmp_path):
    chase = Chase(0)
    summary = replay(chase.write(tmp_path), {"range_sigma": SIGMA}, False).summary
    assert summary["settings"]["beacons_frame"] == "base_link" and summary["rmse_m"] == pytest.approx(
        chase.errors().rmse, rel=0.01
    )
    # The same ranges, but the odometry is that of the tag among anchors that stand still.
    course = np.arctan2(np.gradient(chase.true["y"]), np.gradient(chase.true["x"]))
    write_table(
        tmp_path / "odometry.csv", {name: chase.true[name] for name in ("time", "x", "y")} | {"yaw": wrap(course)}
    )
    assert "beacons_frame" not in replay(tmp_path, {"range_sigma": SIGMA}, False).summary["settings"]


def node_for(chase, folder, **settings):
    chase.write(folder)
    files = {name: str(folder / f"{name}.csv") for name in ("beacons", "tags")}
    return Bench(TagTracker, range_sigma=SIGMA, **files, **settings)


def play(bench, messages):
    for each in messages:
        bench.send("ranges" if isinstance(each, Ranges) else "odom", each)


def test_the_node_publishes_the_replays_estimates_in_the_odometrys_frame(tmp_path):
    bench = node_for(chase := Chase(0, seconds=10), tmp_path)
    play(bench, chase.messages)
    estimates = run_filter(chase.events(), MOUNTED, chase.map).estimates[2:]
    tracks, poses = bench.sent["target"][2:], bench.sent["pose"][1:]
    assert {each.frame for each in tracks} == {"odom"}
    seen = [between(pose.pose, (track.x, track.y, 0))[:2] for pose, track in zip(poses, tracks, strict=True)]
    assert np.array(seen) == pytest.approx(estimates["pose"][:, :2])
    assert np.median([math.hypot(each.vx, each.vy) for each in tracks]) == pytest.approx(0.4, abs=0.15)


def test_the_node_falls_silent_with_the_tag(tmp_path):
    bench = node_for(chase := Chase(0, seconds=10), tmp_path)
    play(bench, (each for each in chase.messages if isinstance(each, Odometry) or each.time < 5))
    assert 5 < bench.sent["target"][-1].time < 5.65 and "silent" in bench.component.health.warnings["silent tag"]


def test_anchors_in_another_frame_of_the_robot_wait_for_their_mount(tmp_path):
    chase = Chase(0, seconds=10)
    chase.anchors = {name: (y, 0.1 - x, z - 0.3) for name, (x, y, z) in TRIANGLE.items()}
    bench = node_for(chase, tmp_path, beacons_frame="mast")
    play(bench, chase.messages[:10])
    assert not bench.sent["pose"] and "does not join 'mast'" in bench.component.health.warnings["mount"]
    bench.send("/tf_static", Transforms(0, (Transform(0, "base_link", "mast", (0.1, 0, math.pi / 2), 0.3),)))
    play(bench, chase.messages[10:])
    seen = between(bench.sent["pose"][-1].pose, bench.sent["target_pose"][-1].pose)
    assert seen[:2] == pytest.approx(chase.true[-1].tolist()[1:3], abs=0.5)


def test_each_node_names_the_other_for_the_wrong_frame():
    with pytest.raises(InputError, match="tag_tracker"):
        Bench(PoseFilter, beacons_frame="base_link")
    with pytest.raises(InputError, match="pose_filter"):
        Bench(TagTracker, beacons_frame="map")
    with pytest.raises(InputError, match="1 to 8 anchors"):
        TagBelief(MOUNTED, BeaconMap({str(i): (i, i * i, 0) for i in range(9)}))


def test_dwm1001_modules_on_the_robot_are_its_anchors(tmp_path):
    write_positions(tmp_path / "beacons.csv", "beacon", PAIR)
    write_positions(tmp_path / "tags.csv", "tag", {"0C07": (0, 0, 1)})
    ports = [str(tmp_path / name) for name in PAIR]
    modules, files = (
        [PseudoTerminal(port) for port in ports],
        {name: str(tmp_path / f"{name}.csv") for name in ("beacons", "tags")},
    )
    bench = Bench(Dwm1001Driver, listener_ports=ports, beacons_frame="base_link", **files)
    wait, bench.component.wait = bench.component.wait, None
    for step in range(1000):
        wait(0.01)
        bench.tick(step / 100)
        modules[1].write(b"DIST,1,AN0,0C07,0.00,0.00,0.00,3.25\r\n")
        if bench.sent["ranges"]:
            break
    bench.component.stop()
    assert bench.sent["ranges"][0].ranges == (Range("b", 3.25, "0C07"),)
