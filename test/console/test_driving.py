from types import SimpleNamespace

import pytest

from tracking_nodes.console.driving import OLDEST_VIEW_S, Driving
from tracking_nodes.console.settings import ConsoleSettings
from tracking_nodes.core.errors import InputError


@pytest.fixture
def sent():
    return []


@pytest.fixture
def driving(sent):
    outlet = SimpleNamespace(writer=lambda topic, kind: lambda command: sent.append((topic, command.v, command.w)))
    made = Driving(outlet, ConsoleSettings(console_speed=0.4, console_turn_rate=1))
    made.prepare(["evader"])
    return made


def test_a_key_lapses_with_the_frame_that_the_page_saw(driving, sent):
    driving.hold_keys("page", "evader", 1, -0.5, seen=10.0, now=10.2)
    for now in (10.3, *[10 + OLDEST_VIEW_S] * 9):
        driving.tick(now)
    assert sent == [("/evader/manual", 0.4, -0.5)] * 2 + [("/evader/manual", 0, 0)] * 3


@pytest.mark.parametrize("seen", [9.0, 11.0])
def test_a_key_that_was_held_up_or_is_from_the_future_stops_the_robot(driving, sent, seen):
    driving.hold_keys("page", "evader", 1, 0, seen=10.0, now=10.0)
    with pytest.raises(InputError, match="too slow"):
        driving.hold_keys("page", "evader", 1, 0, seen=seen, now=10.1)
    assert sent[-1] == ("/evader/manual", 0, 0)


def test_one_page_drives_at_a_time(driving, sent):
    driving.hold_keys("first", "evader", 1, 0, seen=10.0, now=10.0)
    with pytest.raises(InputError, match="another page"):
        driving.hold_keys("second", "evader", -1, 0, seen=10.0, now=10.1)
    driving.let_go(10.1, "second")
    assert sent[-1][1] == 0.4
    driving.let_go(10.1, "first")
    driving.hold_keys("second", "evader", -1, 0, seen=10.0, now=10.2)
    assert sent[-1][1] == -0.4
