import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support.phone import errors, scan, surveyed_room, walk
from support.samples import assert_covers, shifted

from tracking_nodes.core.health import Health
from tracking_nodes.phone.area import Area, Plan
from tracking_nodes.phone.fusion import Fusion
from tracking_nodes.phone.grid import Grid
from tracking_nodes.phone.locator import Locator, follow
from tracking_nodes.phone.messages import Step, WifiFix
from tracking_nodes.phone.settings import PUBLISHED, LocatorSettings
from tracking_nodes.phone.survey import Fingerprint, Survey
from tracking_nodes.reports.accuracy import nees

SETTINGS = LocatorSettings(walker_particles=1000)
SPOTS = tuple(
    Fingerprint(scan(a=-50), x, y, floor) for x in range(0, 41, 5) for y in range(0, 41, 5) for floor in (0, 1)
)
HALL = Area("hall", [Survey("", SPOTS)], {0: Plan((0, 0, 40, 40))})


def fix(time, x, y, floor=0, likelihood=None):
    return WifiFix(time, x, y, floor, np.eye(2), likelihood)


def run(trace, smooth=False, seed=0, settings=SETTINGS):
    return follow(trace, surveyed_room(seed), settings, Health(), smooth)


def test_the_state_machine_averages_rejects_and_gives_in():
    fusion, places = Fusion(PUBLISHED, HALL, Health()), []
    events = [fix(1, 10, 10), Step(2, 1, 0, 0), fix(3, 13, 10), fix(4, 20, 10), fix(5, 20, 10), fix(6, 20, 10)]
    for event in [*events, fix(7, 30, 10), fix(8, 21, 10), fix(9, 30, 10), fix(10, 30, 10)]:
        fusion.on_step(event) if isinstance(event, Step) else fusion.on_fix(event)
        places.append(fusion.track(event.time).x)
    assert places == [10, 11, 12, 12, 12, 20, 20, 20.5, 20.5, 20.5]


@pytest.mark.parametrize("settings", [PUBLISHED, SETTINGS], ids=["published", "default"])
def test_positions_stay_inside_the_area(settings):
    fusion = Fusion(settings, HALL, Health())
    fusion.on_fix(fix(0, 38, 20))
    for number in range(1, 30):
        fusion.on_step(Step(number / 2, 0.7, 0, 0))
    assert 35 < fusion.track(15).x <= 40


def test_two_gaussian_fixes_far_apart_in_time_multiply():
    def gaussian(time, centre):
        grid = Grid.covering((0, 0, 40, 40), 0.25, 10**6)
        return fix(time, 0, 0, likelihood=grid.holding(-np.minimum(abs(grid.nodes() - centre) ** 2 / 18, 100)))

    fusion = Fusion(LocatorSettings(walker_particles=20_000), HALL, Health())
    fusion.on_step(Step(0, 0, 0, 0))
    fusion.on_fix(gaussian(0, 18 + 20j))
    for second in range(1, 61):
        fusion.on_step(Step(second, 0, 0, 0))
    fusion.on_fix(gaussian(60, 22 + 20j))
    track = fusion.track(60)
    assert (track.x, track.y) == pytest.approx((20, 20), abs=0.2)
    assert np.diag(track.covariance)[:2] == pytest.approx(4.5 + 0.5, abs=0.3)


def test_fusion_beats_the_thesis_smoothing_beats_both_and_the_ellipse_holds():
    means, squares = [], []
    for seed in map(shifted, range(3)):
        trace = walk(seed=seed)
        published, online, smoothed = (
            run(trace, False, seed, PUBLISHED),
            run(trace, False, seed),
            run(trace, True, seed),
        )
        means.append([errors(rows, trace).mean() for rows in (published, online, smoothed)])
        squares.append(nees(online[:, 1:3] - trace.true_positions(online[:, 0]), online[:, 4:]))
    published, online, smoothed = np.mean(means, axis=0)
    assert smoothed < online < min(published, 1.1)
    # The ellipse is padded about twofold in this simulated room.
    assert_covers(squares, inside=0.93, worst=0.8, padding=3)


def test_a_row_uses_no_later_data_and_no_waypoints():
    trace = walk()
    sensors = {name: getattr(trace, name) for name in ("accelerometer", "gyroscope", "magnetometer")}
    cut = {name: rows[rows[:, 0] <= 21.5] for name, rows in sensors.items()}
    early = run(replace(trace, **cut, scans=trace.scans[:11], waypoints=np.empty((0, 3))))[:-1]
    whole = run(trace)
    np.testing.assert_array_equal(early, whole[: len(early)])
    assert (whole[0, 0], whole[-1, 0]) == (trace.scans[0].time, 40)
    assert np.diff(whole[:, 0]).max() < 0.201


def test_the_smoother_settles_long_walks_and_reaches_back_before_the_first_fix():
    trace = walk(200)
    rows = run(replace(trace, scans=trace.scans[4:]), smooth=True)
    assert rows[0, 0] == 0
    assert errors(rows, trace)[:40].mean() < 1.5
    assert errors(rows, trace).mean() < 1.0


def test_one_scan_in_40_s_is_enough():
    trace = walk(200)
    assert errors(run(replace(trace, scans=trace.scans[::20])), trace).mean() < 1.6


@pytest.mark.parametrize(
    "missing", [("magnetometer",), ("gyroscope",), ("gyroscope", "magnetometer"), ("accelerometer",)]
)
def test_it_goes_on_without_a_sensor(missing):
    trace = replace(walk(), **dict.fromkeys(missing, np.empty((0, 4))))
    assert errors(run(trace), trace)[50:].mean() < 2.2


@pytest.mark.parametrize("pocket", [True, False], ids=["in a pocket", "on a map whose north is unknown"])
def test_it_learns_the_angle_between_the_phone_and_the_walk(pocket):
    backwards = Rotation.from_rotvec(2.5 * np.array([0, math.sin(0.5), math.cos(0.5)]))
    trace, turn = walk(), Rotation.from_euler("x", -1.0 * pocket) * backwards
    area = surveyed_room() if pocket else Area("", [Survey("", tuple(surveyed_room().fingerprints))])
    sensors = {name: getattr(trace, name) for name in ("accelerometer", "gyroscope", "magnetometer")}
    turned = {name: np.column_stack([rows[:, 0], turn.apply(rows[:, 1:])]) for name, rows in sensors.items()}
    assert errors(follow(replace(trace, **turned), area, SETTINGS, Health()), trace)[100:].mean() < 1.3


def test_it_recovers_when_the_compass_is_trusted_but_wrong():
    trace = walk(200)
    assert errors(run(trace, settings=replace(SETTINGS, heading_offset=2.5)), trace)[300:].mean() < 1.5


def test_it_finds_a_person_who_was_carried_elsewhere_and_changes_floor_on_three_fixes():
    fusion = Fusion(SETTINGS, HALL, Health())
    grid = Grid.covering((0, 0, 40, 40), 1, 10**4)
    for second in range(40):
        fusion.on_step(Step(second, 0, 0, 0))
        place = 5 + 5j if second < 10 else 35 + 35j
        fusion.on_fix(fix(second, 0, 0, likelihood=grid.holding(-6 * np.log1p(abs(grid.nodes() - place) ** 2 / 20))))
    assert (fusion.track(40).x, fusion.track(40).y) == pytest.approx((35, 35), abs=2)
    floors = []
    for second in range(40, 43):
        fusion.on_fix(fix(second, 10, 10, floor=1))
        floors.append(fusion.floor)
    assert floors == [0, 0, 1]


def test_a_late_fix_is_carried_along_the_steps_since():
    fusion = Fusion(SETTINGS, HALL, Health())
    for number in range(1, 11):
        fusion.on_step(Step(number / 2, 0.7, 0, 0))
    fusion.on_fix(fix(0, 10, 20))
    track = fusion.track(5)
    assert (track.x, track.y, track.vx, track.vy) == pytest.approx((17, 20, 1.4, 0), abs=0.3)


def test_silence_grows_the_covariance_and_a_jump_back_restarts():
    health = Health()
    locator = Locator(SETTINGS, surveyed_room(), health)
    for sample in walk().samples():
        locator.feed(sample)
    assert locator.fusion.track(50).covariance[0, 0] > 10 * locator.fusion.track(40).covariance[0, 0]
    for sample in walk(10).samples():
        locator.feed(sample)
    track = locator.fusion.track(10)
    assert errors(np.array([[10, track.x, track.y]]), walk(10)) < 2
    assert health.counts["time jumped back"] == 1


@given(st.lists(st.tuples(st.booleans(), st.floats(0, 100), st.floats(), st.floats(), st.floats()), max_size=8))
def test_any_records_leave_the_track_finite(garbage):
    fusion = Fusion(LocatorSettings(walker_particles=100), HALL, Health())
    for is_step, time, a, b, c in [(False, 0, 5, 5, 1), *garbage, (False, 101, 5, 5, 1)]:
        fusion.on_step(Step(time, a, b, c)) if is_step else fusion.on_fix(WifiFix(time, a, b, 0, np.diag([c, c])))
    track = fusion.track(101)
    assert np.isfinite([track.x, track.y, track.vx, track.vy, *track.covariance.ravel()]).all()
