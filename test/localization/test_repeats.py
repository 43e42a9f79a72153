"""Ranges that a driver repeats are dropped and counted, and those that repeat by chance are kept."""

import numpy as np
import pytest
from support.samples import generator

from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Range, Ranges
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.bulk_intake import events_at_once
from tracking_nodes.localization.events import events_of, is_range
from tracking_nodes.localization.intake import Intake
from tracking_nodes.localization.log import RANGES, RangeLog, structured
from tracking_nodes.localization.settings import FilterSettings

BEACONS = {"a": (0, 0, 2), "b": (8, 0, 2), "c": (8, 6, 2), "d": (0, 6, 2)}
TIMES = 100 + np.arange(300) / 5


def measure(speed, sigma, resolution):
    """A row of four ranges for each time, on a circle and without odometry."""
    places = np.column_stack([4 + 2 * np.cos(speed * TIMES / 2), 3 + 2 * np.sin(speed * TIMES / 2), 0 * TIMES])
    true = np.linalg.norm(places[:, None] - np.array(list(BEACONS.values())), axis=2)
    return np.round((true + generator(0).normal(0, sigma, true.shape)) / resolution) * resolution


def take(rows):
    """How many ranges of each row reach the filter, and the health. A whole log at once must give the same."""
    settings, beacon_map = FilterSettings(), BeaconMap(BEACONS)
    intake = Intake(settings, beacon_map, Health())
    made = [
        intake.ranges(Ranges(t, tuple(map(Range, BEACONS, row)))) for t, row in zip(TIMES, rows.tolist(), strict=True)
    ]
    times, order = np.repeat(TIMES, 4), np.arange(rows.size) // 4
    table = structured(
        RANGES, time=times, arrival=times, order=order, range=rows.ravel(), beacon=[*BEACONS] * len(rows)
    )
    at_once = events_at_once(RangeLog("log", table), settings, beacon_map, Health())
    assert np.array_equal(at_once["values"], events_of(row for each in made for row in each)["values"])
    return np.array([is_range(events_of(each)).sum() for each in made]), intake.health


def frozen(health):
    return [name for each in health.findings.values() if each.cause == "ranges_frozen" for name in each.subjects]


RADIOS = pytest.mark.parametrize(("sigma", "resolution"), [(0.03, 0.01), (0.02, 0.001), (0.005, 0.001)])
SPEEDS = pytest.mark.parametrize("speed", [0, 1.0])


@RADIOS
@SPEEDS
@pytest.mark.parametrize("since", [0, 100])
def test_an_anchor_that_is_off_is_left_out_and_named(speed, sigma, resolution, since):
    rows = measure(speed, sigma, resolution)
    rows[since:, 1] = rows[since, 1]
    taken, health = take(rows)
    assert taken[since + 12 :].max() == 3
    assert frozen(health) == ["b"]
    assert health.counts["repeated ranges"] == rows.size - taken.sum()


@RADIOS
@SPEEDS
def test_each_frame_of_a_driver_that_repeats_them_is_used_once(speed, sigma, resolution):
    taken, health = take(np.repeat(measure(speed, sigma, resolution)[::2], 2, axis=0))
    assert not taken[31::2].any()
    assert taken[::2].mean() > 3.3
    assert not frozen(health)


@pytest.mark.parametrize(("sigma", "resolution"), [(0.03, 0.01), (0.005, 0.01), (0.02, 0.1), (0, 1e-9)])
@SPEEDS
def test_a_sound_radio_keeps_its_ranges_however_coarse_or_quiet(speed, sigma, resolution):
    rows = measure(speed, sigma, resolution)
    if not sigma:
        rows[150:] = rows[150]
    taken, health = take(rows)
    assert taken.mean() > 3.9
    assert not frozen(health)
