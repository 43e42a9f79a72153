import math

import numpy as np
import pytest
from support.bench import Bench
from support.drives import LAB, OFF_AXLE, PAIR, make_drive, make_drives, messages
from support.samples import assert_below, assert_covers

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import wrap
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Range, Ranges
from tracking_nodes.localization.nodes.cricket_fix import CricketFix
from tracking_nodes.reports.accuracy import nees, position_variances


def bench_for(drive, folder):
    drive.write(folder)
    return Bench(CricketFix, beacons=folder / "beacons.csv", tags=folder / "tags.csv", range_sigma=drive.kind.sigma)


def errors_of_fixes(drive, folder):
    """Rows of x, y and yaw, and their covariances."""
    bench = bench_for(drive, folder)
    for topic, record in messages(drive):
        bench.send(topic, record)
    fixes = bench.sent["fix"]
    truth = np.column_stack([np.interp([fix.time for fix in fixes], drive.truth[:, 0], each) for each in drive.truth.T])
    return np.array([fix.pose for fix in fixes]) - truth[:, 1:], np.array([fix.covariance for fix in fixes])


@pytest.mark.parametrize("tags", [PAIR, LAB.tags, OFF_AXLE])
@pytest.mark.parametrize("together", [True, False])
def test_fixes_of_a_moving_robot_are_as_good_as_they_claim(tmp_path, together, tags):
    drives = make_drives(3, LAB, speed=0.4, together=together, tags=tags, seconds=100, sigma=0.03)
    runs = [errors_of_fixes(drive, tmp_path) for drive in drives]
    assert all(85 <= len(errors) <= 105 for errors, _ in runs)
    squares = [nees(errors[:, :2], position_variances(covariances)) for errors, covariances in runs]
    assert_covers(squares, inside=0.87, worst=0.8, padding=1.5)
    limit = 0.3 if tags == OFF_AXLE else 0.05
    assert_below((np.median(np.hypot(*errors[:, :2].T)) for errors, _ in runs), median=limit, worst=1.25 * limit)
    errors, covariances = map(np.concatenate, zip(*runs, strict=True))
    if tags == PAIR:
        assert 0.6 < np.std(wrap(errors[:, 2]) / np.sqrt(covariances[:, 2, 2])) < 1.4
    else:
        assert (covariances[:, 2, 2] == UNKNOWN_VARIANCE).all()


def test_what_is_skipped_is_counted_and_no_range_serves_twice(tmp_path):
    drive = make_drive(LAB, together=True, seconds=1, spikes=0)
    bench = bench_for(drive, tmp_path)
    good = next(record for topic, record in messages(drive) if topic == "ranges")
    bad = (*(Range("b0", value) for value in (math.nan, math.inf, -1, 0)), Range("x", 2), Range("b0", 2, "x"))
    bench.send("ranges", Ranges(good.time, good.ranges + bad))
    bench.send("ranges", good)
    assert len(bench.sent["fix"]) == 1
    assert bench.component.health.counts == {
        "invalid ranges": 4,
        "ranges to unknown beacons": 1,
        "ranges from unknown listeners": 1,
        "repeated messages": len(good.ranges),
    }


def test_it_asks_for_a_map():
    with pytest.raises(InputError, match="set beacons"):
        Bench(CricketFix)
