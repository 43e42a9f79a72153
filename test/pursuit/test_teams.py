from pathlib import Path

import numpy as np
import pytest
from support.samples import generator, shifted

from tracking_nodes.pursuit.voronoi import shared_edge_centre
from tracking_nodes.runtime.runs import simulate_seed

TEAM = str(Path(__file__).resolve().parents[2] / "examples" / "team_pursuit.yaml")


@pytest.mark.parametrize("seed", range(8))
def test_the_aim_is_the_middle_of_the_shared_edge_on_a_grid(seed):
    evader, *pursuers = generator(seed).uniform(-2.5, 2.5, (5, 2)) @ (1, 1j)
    for own in pursuers:
        others = [each for each in pursuers if each != own]
        bisector = (own + evader) / 2 + 1j * (own - evader) / abs(own - evader) * np.linspace(-12, 12, 24001)
        inside = (abs(bisector.real) <= 4) & (abs(bisector.imag) <= 3)
        edge = bisector[inside & (abs(bisector - evader) <= abs(bisector[:, None] - others).min(1))]
        aim = shared_edge_centre(evader, own, others, (-4, -3, 4, 3))
        assert aim == (pytest.approx(edge.mean(), abs=2e-3) if len(edge) else None)


def test_a_team_captures_a_faster_evader_that_escapes_independent_pursuers():
    together = [simulate_seed(TEAM, {"duration": 80, "review_setup": False}, shifted(seed)) for seed in range(2)]
    assert all(each["captured"] and not each["collision"] and not each["left_arena"] for each in together)
    alone = {"law": "classical", "duration": max(each["capture_time_s"] for each in together), "review_setup": False}
    assert not all(simulate_seed(TEAM, alone, shifted(seed))["captured"] for seed in range(3))
