import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.clocks import ClockSettings
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.latest import Latest
from tracking_nodes.core.records import Command


@pytest.fixture
def health():
    return Health()


@pytest.fixture
def latest(health):
    return Latest("command", health, timeout=0.5)


def test_a_repeated_or_late_message_does_not_look_fresh(latest):
    latest.update(Command(10.0, 1, 0), now=10.1)
    latest.update(Command(10.0, 1, 0), now=12.0)
    assert not latest.update(Command(9.9, 1, 0), now=12.0)
    assert latest.age(12.0) == pytest.approx(2.0)


@pytest.mark.parametrize(("lead", "words"), [(-3600, "3600.00 s late"), (-3, "3.00 s late"), (0.9, "0.90 s ahead")])
def test_a_steady_delay_or_lead_never_looks_fresh_unless_the_offset_is_given(latest, health, lead, words):
    told = Latest("command", Health(), 0.5, ClockSettings((f"command={lead}",)).clock_offset("command"))
    for step in range(1000):
        now = 5000 + step / 10
        for each in (latest, told):
            each.update(Command(now + lead, 1, 0), now)
        assert latest.fresh(now) is None
        assert told.age(now + 0.3) == pytest.approx(0.3)
    assert words in latest.problem(now)
    assert f"clock_offsets:=command={lead:.2f}" in health.warnings["clock command"]


@given(st.lists(st.tuples(st.floats(-1, 1), st.floats(-4000, 4000) | st.floats(-1, 1))))
def test_whatever_stamps_and_clock_steps_came_before_the_next_good_record_is_fresh(history):
    health, now = Health(), 5000.0
    latest = Latest("command", health, 0.5)
    for step, lead in history:
        now += step
        latest.update(Command(now + lead, 1, 0), now)
    assert latest.update(Command(now + 0.05, 2, 0), now + 0.1)
    assert (latest.age(now + 0.1), health.warnings) == (pytest.approx(0.05), {})


def test_a_record_from_before_a_jump_back_does_not_become_fresh_again(latest):
    latest.update(Command(100.0, 1, 0), now=100.0)
    assert (latest.age(90.0), latest.age(100.1)) == (math.inf, math.inf)


@pytest.mark.parametrize("entry", ["pose", "pose=", "pose=nan", "pose=1 s"])
def test_an_offset_must_be_a_topic_and_a_number(entry):
    with pytest.raises(InputError, match="TOPIC=SECONDS"):
        ClockSettings((entry,))


def test_after_a_jump_back_only_new_records_count(latest):
    latest.update(Command(100.0, 1, 0), now=100.0)
    assert latest.age(1.0) == math.inf
    assert latest.update(Command(1.0, 1, 0), now=1.0)
    assert latest.age(1.1) == pytest.approx(0.1)


def test_what_is_not_finite_is_counted(latest, health):
    assert not latest.update(Command(1.0, math.nan, 0), now=1.0)
    assert health.counts == {"not finite on command": 1}
