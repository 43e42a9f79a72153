"""TDoA, from the readers to the smoother."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.optimize import least_squares
from support.bags import BEACONS, EPOCH, empty_message, write_bag
from support.bench import Bench
from support.samples import assert_below, assert_covers, generator

from tracking_nodes.core.any_message import AnyMessage
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Odometry, PoseEstimate, Range, Ranges
from tracking_nodes.core.tdoa import RangeDifference, RangeDifferences
from tracking_nodes.files.tables import write_positions, write_table
from tracking_nodes.localization.batch import ordered_runs, run_filter
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.events import CANDIDATE, events_of, is_pseudorange, spaced_ranges
from tracking_nodes.localization.files.range_fields import RangeFields, proposal
from tracking_nodes.localization.files.range_log import RangeLogSettings, read_range_log
from tracking_nodes.localization.intake import Intake
from tracking_nodes.localization.log import TRUTH, structured
from tracking_nodes.localization.nodes.pose_filter import PoseFilter
from tracking_nodes.localization.nodes.range_adapter import RangeAdapter
from tracking_nodes.localization.reports.drive import read_drive
from tracking_nodes.localization.reports.replay import replay
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.smoother import smooth
from tracking_nodes.localization.tdoa.starts import Starts
from tracking_nodes.localization.tuning import measure, spaced, split
from tracking_nodes.runtime.builder import RunOptions
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

PLACES = {**BEACONS, "5": (3.0, -1.0, 2.2), "6": (3.0, 6.0, 1.8)}
NAMES, MAP = list(PLACES), BeaconMap(PLACES)
SIGMA = 0.05
SETTINGS = FilterSettings(range_sigma=SIGMA, height="fixed")
TIMES = np.arange(300) / 10
TRUE = structured(TRUTH, time=TIMES, x=3 + 1.5 * np.sin(TIMES / 4), y=2.5 - 1.5 * np.cos(TIMES / 4), yaw=TIMES / 4)
PAIRINGS = {
    "one reference": lambda step: [(i, 0) for i in range(1, 6)],
    "a chain": lambda step: [(i, i - 1) for i in range(1, 6)],
    "one pair at a time": lambda step: [((step + 1) % 6, step % 6)],
    "pairs apart": lambda step: [((step + i + 1) % 6, (step + i) % 6) for i in (0, 2, 4)],
}


def distances(x, y):
    return np.linalg.norm(MAP.beacons - (x, y, 0), axis=1)


def message(time, arrivals, pairs):
    return RangeDifferences(
        time, tuple(RangeDifference(NAMES[i], NAMES[j], arrivals[i] - arrivals[j]) for i, j in pairs)
    )


def drive(seed, pairing=PAIRINGS["one reference"], detour=lambda time: 0.0, odometry=True):
    """Messages of a robot that circles. `detour` lengthens the path to the first beacon."""
    random = generator(seed)
    for step, (time, x, y, yaw, _) in enumerate(TRUE.tolist()):
        arrivals = distances(x, y) + random.normal(0, SIGMA, 6) + detour(time) * (np.arange(6) == 0)
        yield message(time, arrivals, pairing(step))
        if odometry:
            yield Odometry(time, x - 3, y - 1, yaw, 0.375, 0.25)


def events_from(messages, health=None):
    intake = Intake(SETTINGS, MAP, health or Health())
    handlers = {Odometry: intake.odometry, RangeDifferences: intake.differences, Ranges: intake.ranges}
    return events_of(row for each in messages for row in handlers[type(each)](each))


def errors(messages, smoothed=False):
    events = events_from(messages)
    run = smooth(ordered_runs(events, SETTINGS)[0], SETTINGS, MAP) if smoothed else run_filter(events, SETTINGS, MAP)
    return errors_of(run.estimates[run.estimates["time"] > 5], TRUE)


@pytest.mark.parametrize("x, y", [(1.0, 1.0), (5.5, 4.0), (7.0, 2.0)])
def test_a_first_fix_is_generalized_least_squares_with_the_shared_error(x, y):
    arrivals = distances(x, y) + generator().normal(0, SIGMA / 2, 6)
    whitening = np.linalg.inv(np.linalg.cholesky(np.eye(5) + 1))

    def residuals(place):
        misfit = arrivals - distances(*place)
        return whitening @ (misfit[1:] - misfit[0])

    events = Starts().added_to(events_from([message(1.0, arrivals, PAIRINGS["one reference"](0))]))
    (candidate,) = events[events["kind"] == CANDIDATE]
    assert candidate["values"][:2] == pytest.approx(least_squares(residuals, (x, y)).x, abs=3e-3)


def test_beacons_in_a_line_give_no_first_fix():
    line = BeaconMap({name: (2.0 * i, 0.0, 2.0) for i, name in enumerate(NAMES)})
    heard = message(1.0, np.linalg.norm(line.beacons - (4, 3, 0), axis=1), PAIRINGS["a chain"](0))
    events = events_of(Intake(SETTINGS, line, Health()).differences(heard))
    assert len(Starts().added_to(events)) == len(events)


def test_the_choice_of_reference_and_of_messages_does_not_matter():
    first = errors(drive(0)).position
    assert errors(drive(0, lambda step: [(i, step % 6) for i in range(6) if i != step % 6])).position == pytest.approx(
        first, abs=2e-3
    )
    apart = (
        part
        for each in drive(0, PAIRINGS["a chain"])
        for part in (
            [each] if isinstance(each, Odometry) else [RangeDifferences(each.time, (d,)) for d in each.differences]
        )
    )
    assert errors(apart).position == pytest.approx(first, abs=5e-3)


@pytest.mark.parametrize("pairing", PAIRINGS)
@pytest.mark.parametrize("odometry", [True, False])
def test_it_needs_no_start_and_no_range(pairing, odometry):
    online, smoothed = (
        [errors(drive(seed, PAIRINGS[pairing], odometry=odometry), smoothed) for seed in range(3)]
        for smoothed in (False, True)
    )
    assert_below((each.rmse for each in online), median=0.05 if odometry else 0.15, worst=0.2)
    assert np.mean([each.rmse for each in smoothed]) < np.mean([each.rmse for each in online])
    assert_covers([each.nees for each in online], padding=3)


@pytest.mark.parametrize("smoothed", [False, True])
def test_a_blocked_reference_spoils_nothing(smoothed):
    runs = (errors(drive(seed, detour=lambda time: 0.8 * (time > 10), odometry=False), smoothed) for seed in range(3))
    assert_below((each.rmse for each in runs), median=0.07, worst=0.1)


def test_a_robot_that_was_carried_off_is_found_again():
    def carried():
        for each in drive(0):
            if isinstance(each, RangeDifferences) and each.time < 12:
                true = TRUE[round(each.time * 10)]
                each = message(each.time, distances(true["x"] + 2, true["y"] - 1), PAIRINGS["one reference"](0))
            yield each

    found = errors(carried())
    assert found.distance[found.time < 12].min() > 2 and found.distance[found.time > 20].max() < 0.15


def test_ranges_and_differences_join():
    def both():
        for each in drive(0, lambda step: [(1, 0)]):
            if isinstance(each, RangeDifferences):
                true = TRUE[round(each.time * 10)]
                heard = zip(NAMES[2:5], distances(true["x"], true["y"])[2:5], strict=True)
                yield Ranges(each.time, tuple(Range(*pair) for pair in heard))
            yield each

    assert errors(both()).rmse < 0.05 and errors(both(), smoothed=True).rmse < 0.05


def test_thinning_keeps_rounds_whole():
    events = events_from(drive(0, PAIRINGS["one pair at a time"]))
    kept = spaced_ranges(events, events["time"] // 2)
    counts = np.unique(kept["time"][is_pseudorange(kept)], return_counts=True)[1]
    assert set(counts) == {2} and len(counts) < len(TIMES) / 3


def test_what_is_unusable_is_counted():
    wrong = [("1", "1", 0.0), ("1", "door", 0.5), ("2", "1", np.nan), ("2", "1", 1.0), ("1", "2", -1.0)]
    events = events_from([RangeDifferences(1.0, tuple(RangeDifference(*each) for each in wrong))], health := Health())
    assert is_pseudorange(events).sum() == 2 and list(health.counts.values()) == [1, 1, 1, 1]


def write_folder(folder, header=("beacon", "reference", "difference"), scale=1.0):
    rows = [
        (each.time, d.beacon, d.reference, scale * d.difference)
        for each in drive(0, odometry=False)
        for d in each.differences
    ]
    write_table(folder / "tdoa.csv", dict(zip(("time", *header), zip(*rows, strict=True), strict=True)))
    write_table(folder / "truth.csv", {name: TRUE[name] for name in ("time", "x", "y")})
    write_positions(folder / "beacons.csv", "beacon", PLACES)
    return folder


def test_a_folder_replays(tmp_path):
    write_folder(tmp_path, ("anchor", "ref", "tdoa_mm"), 1000)
    assert replay(tmp_path, {"range_sigma": SIGMA}, True).summary["rmse_m"] < 0.05


def test_tuning_prefers_the_true_noise(tmp_path):
    seen = spaced(split([read_drive(write_folder(tmp_path), {})])[0])
    surprises = [measure(seen, replace(SETTINGS, range_sigma=SIGMA * factor)).surprise for factor in (0.1, 1, 10)]
    assert np.argmin(surprises) == 1


@pytest.mark.parametrize("scale", [1000, 1 / 3e8])
def test_differences_in_another_unit_are_refused(tmp_path, scale):
    with pytest.raises(InputError, match="not in metres"):
        read_range_log(write_folder(tmp_path, scale=scale))


def test_a_log_without_a_fix_says_what_to_check(tmp_path):
    write_folder(tmp_path)
    write_positions(tmp_path / "beacons.csv", "beacon", {name: (2.0 * i, 0, 2) for i, name in enumerate(NAMES)})
    with pytest.raises(InputError, match="no one position fits its TDoA"):
        replay(tmp_path, {"range_sigma": SIGMA}, False)


def test_a_bag_gives_its_differences_beside_its_ranges(tmp_path):
    write_positions(tmp_path / "beacons.csv", "beacon", BEACONS)
    differences = RangeDifferences(EPOCH, (RangeDifference("2", "1", -0.5), RangeDifference("3", "1", 0.0)))
    ranges = Ranges(EPOCH + 1, (Range("1", 3.0),))
    entries = [("/a/tdoa", EPOCH, differences), ("/a/ranges", EPOCH + 1, ranges)]
    for count in (1, 2):
        log = read_range_log(write_bag(tmp_path / f"bag{count}", entries[:count]))
        assert [record for _, _, record in log.events()] == [differences, ranges][:count]


def test_a_vendors_message_in_a_bag(tmp_path):
    write_positions(tmp_path / "beacons.csv", "beacon", {f"A{name}": place for name, place in BEACONS.items()})
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(get_types_from_msg("uint8 id_a\nuint8 id_b\nfloat32 distance_diff", "lab/msg/Tdoa"))
    content = empty_message("lab/msg/Tdoa", store)
    content.id_a, content.id_b, content.distance_diff = 1, 3, -0.5
    bag = write_bag(tmp_path / "bag", [("/radio", EPOCH, content)], store=store)
    fields = "difference=distance_diff,beacon=id_b,reference=id_a,unit=m"
    with pytest.raises(InputError, match=fields):
        read_range_log(bag)
    ((_, _, record),) = read_range_log(bag, RangeLogSettings(range_fields=fields)).events()
    assert record.differences == (RangeDifference("A3", "A1", -0.5),)


def test_the_adapter_subtracts_the_first_of_a_list_of_arrival_times(tmp_path):
    write_positions(tmp_path / "beacons.csv", "beacon", BEACONS)
    fields = "difference=toa,beacon=ids,unit=ps"
    bench = Bench(RangeAdapter, beacons=str(tmp_path / "beacons.csv"), range_topics="uwb", range_fields=fields)
    content = SimpleNamespace(ids=[2, 4], toa=np.array([2**60 + 1000, 2**60], np.uint64))
    bench.send("uwb", AnyMessage(1.0, "lab/msg/Radio", {"ids": "uint8", "toa": "uint64"}, content))
    assert bench.sent["tdoa"][0].differences == (RangeDifference("4", "2", pytest.approx(-0.2998, abs=1e-4)),)


@pytest.mark.parametrize("text", ["range=a,difference=b", "range=a,reference=b", "beacon=a,reference=b"])
def test_range_fields_are_of_ranges_or_of_differences(text):
    with pytest.raises(InputError, match="for TDoA"):
        RangeFields.parse(text)


def test_a_range_is_still_proposed_as_one():
    assert "range=dist,beacon=anchor" in proposal({"/uwb": {"anchor": "uint8", "dist": "float32"}})


def test_the_node_gives_what_a_replay_does(tmp_path):
    write_positions(tmp_path / "beacons.csv", "beacon", PLACES)
    bench = Bench(PoseFilter, beacons=str(tmp_path / "beacons.csv"), range_sigma=SIGMA, height="fixed")
    messages = [replace(each, time=each.time + 1) for each in drive(0)][:100]
    for each in messages:
        bench.send("odom" if isinstance(each, Odometry) else "tdoa", each)
    replayed = run_filter(events_from(messages), SETTINGS, MAP).estimates["pose"]
    assert np.array([each.pose for each in bench.sent["pose"]]) == pytest.approx(replayed)


def test_over_dds(probe, tmp_path):
    write_positions(tmp_path / "beacons.csv", "beacon", PLACES)
    node = NodeSpec("pose_filter", "robot", {"beacons": str(tmp_path / "beacons.csv")})
    poses, send = probe.listen("/robot/pose", PoseEstimate), probe.talker("/robot/tdoa", RangeDifferences)
    heard = (message(step / 10, distances(2, 1), PAIRINGS["a chain"](0)) for step in itertools.count(1))
    with Launch(Scenario("tdoa", "", "", RunOptions(), [], [node])):
        probe.spin_until(lambda: poses, meanwhile=lambda: send(next(heard)))
    assert poses[0].pose[:2] == pytest.approx((2, 1), abs=0.02)
