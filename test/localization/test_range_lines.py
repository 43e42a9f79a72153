import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.core.clocks import DeviceClock
from tracking_nodes.core.health import Health
from tracking_nodes.localization.radios.cricket import CricketLineSettings, CricketReader, speed_of_sound
from tracking_nodes.localization.radios.dwm1001 import Dwm1001Reader
from tracking_nodes.localization.simulation.cricket_firmware import CricketFirmware

SERIAL = "01:0a:33:07:0b:00:00:c4"
LINE = f"VR=2.0,ID={SERIAL},SP=door,DB=291,DR=8741,TM=9147,TS=640032"
LEC = (
    "DIST,3,AN0,1A2B,0.00,-1.50,2.10,3.25,AN1,0c07,5.00,0.00,2.10,4.50,AN2,D00D,5.00,4.00,2.10,12.75,POS,1.2,3.4,0.1,57"
)
LES = (
    "1A2B[0.00,-1.50,2.10]=3.25 0C07[5.00,0.00,2.10]=4.50 D00D[5.00,4.00,2.10]=12.75 le_us=3021 est[1.20,3.40,0.10,57]"
)
UWB_RANGES = [("1A2B", 3.25), ("0C07", 4.5), ("D00D", 12.75)]


def cricket(text, health=None, **values):
    return CricketReader(CricketLineSettings(**values), health or Health()).feed(text.encode() + b"\n")


def uwb(text):
    return [(each.names[0], each.range) for each in Dwm1001Reader(Health()).feed(text.encode() + b"\r\n")]


def test_the_range_comes_from_flight_time_and_temperature():
    assert speed_of_sound(20) == pytest.approx(343.2, abs=0.05)
    (reading,) = cricket(LINE)
    assert (reading.names, reading.device_time) == (("door", SERIAL), 640.032)
    assert reading.range == pytest.approx(3.0, abs=0.001)
    assert cricket(LINE, temperature=0)[0].range == pytest.approx(8741e-6 * 331.3)
    assert cricket(LINE + ",TP=300", temperature_unit=0.1)[0].range == pytest.approx(8741e-6 * 349.0, abs=0.001)
    assert cricket(LINE + ",TP=0", temperature_unit=1) == cricket(LINE + ",TP=35") == [reading]


@pytest.mark.parametrize(
    ("line", "values", "tolerance"),
    [
        ("ID=1:A:33:7:b:0:0:c4,DR=8741", {}, 0.001),
        ("SP=door,PC=(10,20,30),DR=8741,TB=2", {}, 0.001),
        ("SP=door,DB=291", {}, 0.006),
        ("SP=door,DB=114", {"distance_unit": "inch"}, 0.015),
        ("SP=door,DB=300", {"distance_compensated": True}, 0.006),
        ("SP=door,TM=9147", {}, 0.06),
        ("SP=door,DB=302,DR=8741,T", {}, 0.001),
        ("\x11SP=door,DR=87\x1341\r", {}, 0.001),
        ("VR=2.0,ID=01:0a" + LINE, {}, 0.001),
    ],
)
def test_any_field_may_be_missing(line, values, tolerance):
    (reading,) = cricket(line, **values)
    assert reading.names[0] in ("door", SERIAL)
    assert reading.range == pytest.approx(3.0, abs=tolerance)


@pytest.mark.parametrize(
    ("line", "count"),
    [
        (f"VR=2.0,ID={SERIAL},SP=door,TS=5", "chirps without ultrasound"),
        ("VR=2.0,DB=291,DR=8741", "lines garbled"),
        ("SP=door,DB=291,DR=874", "lines garbled"),
        ("SP=door,DR=8741,TM=19147", "lines garbled"),
        ("SP=door,DR=0", "lines garbled"),
        ("SP=door,DR=-5", "lines garbled"),
        ("SP=door,DR=999999", "lines garbled"),
        ("SP=door,DR=87SP=desk,DR=8741", "lines garbled"),
    ],
)
def test_what_gives_no_range_is_counted(line, count):
    health = Health()
    assert not cricket(line, health)
    assert health.counts == {count: 1}


def test_no_cut_line_gives_a_wrong_range():
    for end in range(len(LINE)):
        assert all(abs(each.range - 3) < 0.01 for each in cricket(f"{LINE}\n{LINE[:end]}\n{LINE[:end]}"))
    for line in (LEC, LES):
        assert all(set(uwb(line[:end])) <= set(UWB_RANGES) for end in range(len(line)))


def test_garbled_emulated_lines_are_dropped_or_nearly_right():
    firmware, reader = (
        CricketFirmware(20, 0.5, np.random.default_rng(0)),
        CricketReader(CricketLineSettings(), Health()),
    )
    readings = reader.feed(b"".join(firmware.report("A1", 3.0, step / 10) for step in range(2000)))
    assert 1000 < len(readings) < 1800
    assert np.mean([abs(each.range - 3) > 0.02 for each in readings]) < 0.003


def test_dwm1001_lines_in_both_layouts():
    assert uwb(LEC) == uwb("dwm> " + LES) == uwb(LEC[:30] + LEC) == uwb(LEC.partition(",POS")[0]) == UWB_RANGES
    assert uwb("POS,1.20,3.40,0.10,57") == uwb("dwm> lec") == uwb(LEC.replace("DIST,3", "DIST,4")) == []


def rubbish(*lines):
    pieces = st.tuples(st.sampled_from(lines), st.integers(0, 120), st.integers(0, 120))
    return st.lists(st.binary(max_size=12) | pieces.map(lambda p: p[0][p[1] : p[2]].encode())).map(b"".join)


@pytest.mark.parametrize("line", [LINE, LEC, LES])
@given(noise=rubbish(LINE, LEC, LES, "PC=(1,2,3),TP=21\n" * 8, "9" * 120), chunk=st.integers(1, 50))
def test_the_line_after_any_noise_is_read(line, noise, chunk):
    def reader():
        return CricketReader(CricketLineSettings(), Health()) if line == LINE else Dwm1001Reader(Health())

    expected, fuzzed = reader().feed(line.encode() + b"\n"), reader()
    stream = noise + b"\r" + line.encode() + b"\n"
    readings = [each for start in range(0, len(stream), chunk) for each in fuzzed.feed(stream[start : start + chunk])]
    assert readings[-len(expected) :] == expected
    assert all(0 < each.range < 10000 for each in readings)


def test_a_line_without_end_takes_no_memory():
    reader = CricketReader(CricketLineSettings(), Health())
    for _ in range(100):
        reader.feed(b"," * 10000)
    assert len(reader._lines._held) <= 1024
    assert reader.feed(LINE.encode() + b"\n")


@pytest.mark.parametrize(("rate", "tolerance"), [(1.0, 0.03), (1.0005, 0.03), (0.9995, 0.03), (1.024, 0.07)])
def test_the_listeners_clock_removes_delays_through_a_restart_and_garbled_times(rate, tolerance):
    random, clock = np.random.default_rng(1), DeviceClock(0.032, Health())
    errors, delays = [], []
    for step in range(3000):
        time = step * 0.2
        device = (time * rate + (5000 if time < 300 else -300)) // 0.032 * 0.032
        delays.append(0.002 + random.exponential(0.02) + 0.3 * (step % 10 == 3))
        garbled = step % 97 == 50
        stamp = clock.stamp(device * random.choice([0.1, 7]) if garbled else device, 1e9 + time + delays[-1])
        assert stamp <= 1e9 + time + delays[-1]
        errors.append(abs(stamp - 1e9 - time))
    assert np.percentile(errors, 97) < tolerance < np.percentile(delays, 97) / 4
