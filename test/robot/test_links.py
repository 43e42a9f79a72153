import numpy as np
import pytest

from tracking_nodes.core.errors import InputError
from tracking_nodes.runtime.offline import OfflineRun
from tracking_nodes.runtime.runs import simulate_seed
from tracking_nodes.runtime.scenario import load_scenario


def test_what_a_robot_hears_is_late_and_partly_lost():
    run, delays = OfflineRun(load_scenario("pursuit", {"link_delay": 0.25, "link_loss": 0.3})), []

    def note(topic, record):
        if topic == "/pursuer/heard/evader/track":
            delays.append(run.now - record.time)
        return record

    run.tamper = note
    run.advance(30)
    sent = len(run.recording["/evader/track"])
    assert delays == pytest.approx([0.25] * len(delays))
    assert len(delays) / sent == pytest.approx(0.7, abs=4 * np.sqrt(0.21 / sent))
    assert len(run.recording["/pursuer/heard/evader/pose_doubted"]) == len(run.recording["/evader/pose_doubted"])


@pytest.mark.parametrize("name", ["pursuit", "team_localization"])
def test_no_message_between_robots_goes_round_the_link(name):
    scenario = load_scenario(name, {"link_loss": 0.1})
    robots = {robot.name for robot in scenario.robots}
    for node in (node for node in scenario.nodes if node.namespace in robots):
        topics = [node.topic(port.topic) for port in node.component().inputs]
        assert all(each.endswith("/truth") for each in topics if each.split("/")[1] in robots - {node.namespace})


def test_a_pursuit_goes_on_over_a_poor_link_and_stands_without_any():
    poor = simulate_seed("pursuit", {"link_delay": 0.2, "link_loss": 0.1}, 1)
    assert poor["captured"]
    assert not poor["collision"]
    assert simulate_seed("pursuit", {"link_loss": 1, "duration": 10}, 1)["distance_m"] == 0


def test_real_robots_get_no_simulated_link():
    with pytest.raises(InputError, match="for simulated robots"):
        load_scenario("pursuit", {"link_delay": 0.1, "backend": "hardware"})
