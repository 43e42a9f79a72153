import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.spatial.transform import Rotation
from support.phone import walk

from tracking_nodes.core.geometry import wrap
from tracking_nodes.core.health import Health
from tracking_nodes.phone.complementary_filter import GRAVITY, ComplementaryFilter
from tracking_nodes.phone.dead_reckoning import Calibration, DeadReckoner, calibrate, steps_of
from tracking_nodes.phone.messages import MagneticField, Motion
from tracking_nodes.phone.settings import ReckoningSettings
from tracking_nodes.phone.step_detection import CadenceTracker, PeakPairs, TwoPoleFilter
from tracking_nodes.phone.trace import Trace

FIELD = np.array([0, 25e-6, -35e-6])
angles = st.floats(-math.pi, math.pi)


def detected_steps(detector, wave, seconds=30, rate=100):
    times = np.arange(0, seconds, 1 / rate)
    return [found for pair in zip(times.tolist(), wave(times).tolist(), strict=True) if (found := detector.feed(*pair))]


def test_the_low_pass_is_scipys_butterworth():
    values, ours = np.random.default_rng(0).normal(size=200), TwoPoleFilter(3.0)
    assert [ours.feed(each)[0] for each in values] == pytest.approx(signal.lfilter(*signal.butter(2, 3, fs=50), values))


@given(angles, st.floats(-1.5, 1.5), st.floats(-0.8, 0.8))
def test_heading_and_projection_match_the_phones_rotation(heading, pitch, roll):
    to_phone = Rotation.from_euler("ZYX", [heading - math.pi / 2, roll, pitch]).inv()
    attitude, gravity = ComplementaryFilter(5.0), to_phone.apply([0, 0, GRAVITY])
    attitude.update(0.0, tuple(gravity), None, tuple(to_phone.apply(FIELD)))
    assert wrap(attitude.heading - heading) == pytest.approx(0, abs=1e-6)
    assert attitude.east_north_up(tuple(gravity + to_phone.apply([1, 2, 3]))) == pytest.approx((1, 2, 3))


def test_the_gyroscope_gives_quick_turns_and_the_compass_the_long_run():
    attitude, flat = ComplementaryFilter(2.0), (0.0, 0.0, GRAVITY)
    for _ in range(500):
        attitude.update(0.02, flat, (0.0, 0.0, 0.0), tuple(FIELD))
    attitude.update(0.02, flat, (0.0, 0.0, 10.0), tuple(FIELD))
    assert attitude.heading - math.pi / 2 == pytest.approx(0.2, abs=0.005)
    for _ in range(100):
        attitude.update(0.02, flat, (0.0, 0.0, 0.0), tuple(FIELD))
    assert attitude.heading - math.pi / 2 == pytest.approx(0.2 / math.e, abs=0.005)


@pytest.mark.parametrize("rate", [20, 47, 400])
@pytest.mark.parametrize("cadence", [1.35, 1.8, 2.6])
def test_one_step_for_each_cycle_despite_the_legs_swing_and_heel_strikes(cadence, rate):
    def pocket(times):
        phase = math.tau * cadence * times
        return 3 * np.sin(phase) + 1.5 * np.sin(phase / 2) + 1.5 * np.sin(1.5 * phase + 1) + 3 * np.sin(2 * phase + 2)

    assert len(detected_steps(CadenceTracker(1.0), pocket, rate=rate)) == pytest.approx(30 * cadence, abs=2)


def back_pocket(phase):
    """Lines at every multiple of the stride, about as strong as in a real back pocket."""
    amplitudes = (1.2, 2.5, 2.3, 1.6, 2.3, 1.7, 2.4)
    return sum(each * np.sin(n * phase / 2 + n * n) for n, each in enumerate(amplitudes, 1))


def limping(phase):
    return 3 * np.sin(phase) + 2.4 * np.sin(phase / 2 + 1) + 1.2 * np.sin(1.5 * phase)


@pytest.mark.parametrize("cadence", [1.2, 1.3, 1.8, 2.4])
@pytest.mark.parametrize("gait", [back_pocket, limping])
def test_no_pace_is_taken_for_its_overtone_or_its_stride(gait, cadence):
    found = detected_steps(CadenceTracker(1.0), lambda times: gait(math.tau * cadence * times), seconds=60)
    assert len(found) == pytest.approx(60 * cadence, rel=0.03)


def test_sudden_changes_of_pace_are_followed():
    def phase(times):
        return math.tau * np.cumsum(np.where(times // 15 % 2, 1.3, 2.2)) / 100

    found = detected_steps(CadenceTracker(1.0), lambda times: back_pocket(phase(times)), seconds=90)
    assert len(found) == pytest.approx(45 * (1.3 + 2.2), rel=0.03)


def test_the_filters_ringing_adds_no_step_at_a_stop():
    def ten_steps_and_a_rest(times):
        return -3 * np.sin(math.tau * 2 * times) * (times % 10 < 5)

    assert len(detected_steps(CadenceTracker(1.0), ten_steps_and_a_rest, seconds=60)) == 60


@pytest.mark.parametrize(("shaken", "steps"), [((10.5, 13), 0), ((0, 20), 40)], ids=["standing", "walking"])
def test_turning_the_phone_over_neither_adds_steps_nor_loses_them(shaken, steps):
    times = np.arange(0, 20, 0.02)
    tilt = np.interp(times, (10, 13), (0, 2.5))
    strength = GRAVITY - 2 * np.sin(math.tau * 2 * times) * (shaken[0] <= times) * (times < shaken[1])
    samples = np.column_stack([times, 0 * times, strength * np.sin(tilt), strength * np.cos(tilt)])
    trace = Trace("", samples, np.empty((0, 4)), np.empty((0, 4)))
    found = steps_of(trace, ReckoningSettings(), Calibration(), Health())
    assert sum(step.length > 0 for step in found) == pytest.approx(steps, abs=1)


@pytest.mark.parametrize(
    ("amplitude", "frequency", "steps"), [(1.0, 1.0, 30), (0.45, 1.0, 0), (2.0, 0.5, 0)], ids=["step", "weak", "slow"]
)
def test_peak_pairs_need_both_conditions_of_equation_3_4(amplitude, frequency, steps):
    found = detected_steps(PeakPairs(1.0, 0.8), lambda times: -amplitude * np.sin(math.tau * frequency * times))
    assert found == pytest.approx([2 * amplitude] * steps, abs=0.05)


@pytest.mark.parametrize("detector", ["cadence", "peak_pairs"])
def test_length_is_weinbergs_and_the_offset_is_subtracted(detector):
    times = np.arange(0, 20, 0.02)
    flat = np.column_stack([times, 0 * times, 0 * times, GRAVITY + 2 * np.sin(math.tau * 1.5 * times)])
    trace = Trace("", flat, flat * (1, 0, 0, 0), np.column_stack([times, np.tile(FIELD, (len(times), 1))]))
    settings = ReckoningSettings(step_detector=detector, step_constant=0.5, heading_offset=0.4)
    last = steps_of(trace, settings, Calibration(0.3, 0.2), Health())[-1]
    assert last.length == pytest.approx(0.5 * 4**0.25, rel=0.02)
    assert (last.compass, last.heading) == pytest.approx((math.pi / 2, math.pi / 2 - 0.6))


def test_a_resting_phone_reports_standing_and_no_steps():
    steps = steps_of(walk(10, pauses=(60.0,)), ReckoningSettings(), Calibration(), Health())
    assert len(steps) >= 9
    assert not any(step.length for step in steps)


@given(st.floats(0.6, 1.5), st.floats(-3, 3))
def test_calibration_recovers_scale_and_offset_despite_a_wrong_waypoint(scale, offset):
    true = np.array([8, 6j, -5 + 5j, 7 - 2j, 90])
    reckoned = np.append(true[:-1], 5j) * np.exp(1j * offset) / scale
    found = calibrate(np.column_stack([reckoned, true]))
    assert (found.step_constant, found.heading_offset) == pytest.approx((0.39 * scale, offset))
    assert calibrate(np.column_stack([reckoned, true])[:1]) == Calibration()


@pytest.mark.parametrize("sensor", ["gyroscope", "magnetometer"])
def test_a_missing_sensor_is_named(sensor):
    health = Health()
    steps = steps_of(replace(walk(10), **{sensor: np.empty((0, 4))}), ReckoningSettings(), Calibration(), health)
    assert list(health.warnings) == [sensor]
    assert math.isfinite(steps[-1].heading)
    assert math.isnan(steps[-1].compass) == (sensor == "magnetometer")


@given(st.lists(st.tuples(st.floats(), st.tuples(*[st.floats()] * 3), st.booleans()), max_size=20))
def test_any_samples_leave_it_working(garbage):
    reckoner = DeadReckoner(ReckoningSettings(), Calibration(), Health())
    for time, vector, is_field in garbage:
        reckoner.on_field(MagneticField(time, vector)) if is_field else reckoner.on_motion(Motion(time, vector, vector))
    motions = [Motion(1e3 + n / 50, (0.0, 0.0, GRAVITY + 2 * math.sin(n / 4.5)), (0.0, 0.0, 0.0)) for n in range(150)]
    steps = list(filter(None, map(reckoner.on_motion, motions)))
    assert len(steps) >= 4
    assert all(math.isfinite(step.length + step.heading) for step in steps)
