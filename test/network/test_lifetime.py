import numpy as np
import pytest

from tracking_nodes.network.messages import ActiveSet, SensorMap
from tracking_nodes.network.reports.run import NetworkRun
from tracking_nodes.network.scoring import ScoreSettings


@pytest.mark.parametrize(
    ("values", "seconds"),
    [
        ({"battery_wakes": 2}, 1.5),
        ({"battery_wakes": 30}, 20),
        ({"battery_energy": 8, "awake_power": 1, "asleep_power": 0.2}, 10),
    ],
)
def test_the_lifetime_ends_with_the_first_battery(values, seconds):
    sensors = SensorMap(0, ("a", "b"), np.zeros((2, 2)), np.zeros(2, bool))
    awake = [ActiveSet(0, names) for names in (("a",), ("b",), ("a",), ("a",))]
    assert NetworkRun(sensors, 0.5, [], awake, [], np.empty((0, 2))).lifetime(ScoreSettings(**values)) == seconds


def test_a_target_outside_the_field_is_named_as_the_cause(tracking):
    summary = tracking("simulate", "sensor_network", "duration:=4", "target_waypoints:=0,60,60,9,70,60")
    assert [each["cause"] for each in summary["findings"]] == ["target_outside_field"]
    assert summary["lifetime_s"] > 0
