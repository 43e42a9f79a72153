import math

import pytest

from tracking_nodes.core.health import Health
from tracking_nodes.core.latest import Latest
from tracking_nodes.core.records import Command


@pytest.fixture
def health():
    return Health()


@pytest.fixture
def latest(health):
    return Latest("command", health, longest_delay=0.5)


def test_a_repeated_or_late_message_does_not_look_fresh(latest):
    latest.update(Command(10.0, 1, 0), now=10.1)
    latest.update(Command(10.0, 1, 0), now=12.0)
    assert not latest.update(Command(9.9, 1, 0), now=12.0)
    assert latest.age(12.0) == pytest.approx(2.0)


@pytest.mark.parametrize("offset", [-3600.0, 3600.0])
def test_another_clock_is_allowed_for_and_named(latest, health, offset):
    for now in (5000.0, 5000.1):
        latest.update(Command(now + offset, 1, 0), now)
    assert latest.age(5000.4) == pytest.approx(0.3, abs=1e-3)
    assert "synchronize" in health.warnings["clock command"]


def test_after_a_jump_back_only_new_records_count(latest):
    latest.update(Command(100.0, 1, 0), now=100.0)
    assert latest.age(1.0) == math.inf
    assert latest.update(Command(1.0, 1, 0), now=1.0)
    assert latest.age(1.1) == pytest.approx(0.1)


def test_what_is_not_finite_is_counted(latest, health):
    assert not latest.update(Command(1.0, math.nan, 0), now=1.0)
    assert health.counts == {"not finite on command": 1}
