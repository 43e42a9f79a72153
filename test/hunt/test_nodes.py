import numpy as np
import pytest
from support.bench import Bench

from tracking_nodes.core.records import UNKNOWN_VARIANCE, StampedCommand, Track
from tracking_nodes.hunt.nodes.supervisor import Supervisor
from tracking_nodes.hunt.nodes.track_fusion import TrackFusion

MANOEUVRE, PURSUIT = 0.1, 0.3


def track(time, sigma, x=0.0, vx=0.0):
    return Track(time, x, 0, vx, 0, np.eye(4) * sigma**2)


def test_the_supervisor_advances_and_falls_back():
    bench, speeds = Bench(Supervisor), []
    for time, sigma in enumerate([None, 1.0, 0.1, 0.1, 0.1, 0.3, 0.6, 0.3, None, None, None]):
        if sigma:
            bench.send("target", track(time, sigma))
        bench.tick(time)
        bench.send("manoeuvre_command", StampedCommand(time, MANOEUVRE, 0))
        bench.send("pursuit_command", StampedCommand(time, PURSUIT, 0))
        speeds.append(bench.sent["command"][-1].v)
    assert speeds == [0, *[MANOEUVRE] * 3, *[PURSUIT] * 2, *[MANOEUVRE] * 4, 0]
    assert bench.component.health.counts == {"fell back to sharpening": 1, "fell back to searching": 1}


def test_fusion_brings_tracks_to_one_time_and_leaves_out_the_useless():
    bench = Bench(TrackFusion, fused_tracks=["a", "b", "c", "d"])
    bench.send("a", track(1.0, 0.1, x=1, vx=0.5))
    bench.send("b", track(1.0, UNKNOWN_VARIANCE, x=50))
    bench.send("c", track(1.0, np.nan))
    bench.send("d", Track(1.0, 0, 0, 0, 0, np.ones((4, 4)) * 2 - np.eye(4)))
    bench.tick(2.0)
    bench.tick(4.0)
    (fused,) = bench.sent["track"]
    assert (fused.source, fused.x) == ("a", pytest.approx(1.5))
    assert sum(bench.component.health.counts.values()) == 2
