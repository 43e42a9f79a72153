import math

import numpy as np
import pytest
from support.bench import Bench
from support.drives import LAB, OFF_AXLE, PAIR, make_drive, messages

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import wrap
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Range, Ranges
from tracking_nodes.localization.nodes.cricket_fix import CricketFix


def bench_for(drive, folder):
    drive.write(folder)
    return Bench(CricketFix, beacons=folder / "beacons.csv", tags=folder / "tags.csv", range_sigma=drive.kind.sigma)


@pytest.mark.parametrize("tags", [PAIR, LAB.tags, OFF_AXLE])
@pytest.mark.parametrize("together", [True, False])
def test_fixes_of_a_moving_robot_are_as_good_as_they_claim(tmp_path, together, tags):
    drive = make_drive(LAB, speed=0.4, together=together, tags=tags, seconds=100, sigma=0.03)
    bench = bench_for(drive, tmp_path)
    for topic, record in messages(drive):
        bench.send(topic, record)
    fixes = bench.sent["fix"]
    assert 85 <= len(fixes) <= 105
    truth = np.column_stack([np.interp([fix.time for fix in fixes], drive.truth[:, 0], each) for each in drive.truth.T])
    errors = np.array([fix.pose for fix in fixes]) - truth[:, 1:]
    covariances = np.array([fix.covariance for fix in fixes])
    nees = np.einsum("ni,nij,nj->n", errors[:, :2], np.linalg.inv(covariances[:, :2, :2]), errors[:, :2])
    assert np.mean(nees < 5.99) > 0.85
    assert np.median(np.hypot(*errors[:, :2].T)) < (0.3 if tags == OFF_AXLE else 0.05)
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
