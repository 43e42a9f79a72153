import contextlib
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.phone import pushes, walk

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.phone.files.sensor_logger import PushStream, parse_batch
from tracking_nodes.phone.files.wifi_scans import parse_scan
from tracking_nodes.phone.messages import Motion, Scan

IW = """BSS 0A:00:00:00:00:01(on wlan0) -- associated
\tlast seen: 77.5s [boottime]
\tsignal: -50.00 dBm
\tlast seen: 2000 ms ago
\tSSID: BSS 0a:00:00:00:00:09 (on wlan0)
\tBSS Load:
BSS 0a:00:00:00:00:02 (on wlan0)
\tsignal: -70.00 dBm
"""
TERMUX = [
    {"bssid": "0A:00:00:00:00:01", "rssi": -50, "ssid": "<b>", "timestamp": 1_000_000},
    {"bssid": "0a:00:00:00:00:02", "rssi": -70, "timestamp": 3_000_000},
    {"bssid": "0a:00:00:00:00:03", "rssi": None},
]
KEYS = ["payload", "name", "time", "values", "x", "y", "z", "bssid", "rssi", "level", "ssid", "messageId", "timestamp"]
leaves = st.none() | st.floats() | st.integers() | st.text(max_size=5) | st.sampled_from(["wifi", "accelerometer"])
documents = st.recursive(
    leaves, lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(KEYS), inner), max_leaves=15
)


def readings(text):
    scan = parse_scan(text, 0.0, Health())
    return list(zip(scan.addresses, scan.levels.tolist(), scan.ages.tolist(), strict=True))


def batch(number, *entries):
    payload = [{"name": name, "time": time * 1e9, "values": values} for name, time, values in entries]
    return parse_batch(json.dumps({"sessionId": "s", "messageId": number, "payload": payload}), Health())


@pytest.mark.parametrize(
    "text", [IW, IW.replace("\n", "\r\n"), json.dumps(TERMUX), "\ufeff" + json.dumps(TERMUX, indent=2)]
)
def test_iw_and_termux(text):
    assert readings(text) == [("0a:00:00:00:00:01", -50, 2), ("0a:00:00:00:00:02", -70, 0)]


def test_nmcli_with_and_without_names():
    text = "0A\\:00\\:00\\:00\\:00\\:01:100\nmy\\:net:0A\\:00\\:00\\:00\\:00\\:02:50\nnoise\n"
    assert readings(text) == [("0a:00:00:00:00:01", -40, 0), ("0a:00:00:00:00:02", -70, 0)]
    assert parse_scan(text, 0.0, Health()).names == ("", "my:net")


def test_real_iw_output(shared_data):
    first, second = ((shared_data / "wifi_scans" / f"iw-scan{number}.out").read_text() for number in (0, 2))
    assert [each[:2] for each in readings(first)] == [("00:19:a9:cd:c6:80", -45), ("d0:d0:fd:69:ca:70", -70)]
    assert readings(second) == [("xx:xx:xx:xx:3e:41", -54, pytest.approx(1.41))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [('{"API_ERROR": "Location needs to be enabled"}', "Location needs"), ("[]", "no access point"), ("[{", "JSON")],
)
def test_bad_scans_name_their_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        readings(text)


@given(documents.map(json.dumps) | st.text(), st.lists(documents, max_size=3))
def test_any_text_parses_or_is_refused(text, payload):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_scan(text, 0.0, Health()).levels).all()
    for body in (text, json.dumps({"payload": payload})):
        with contextlib.suppress(InputError):
            assert all(np.isfinite(each.time) for each in PushStream(Health()).take(parse_batch(body, Health()), 0.0))


@pytest.mark.parametrize(("order", "lost"), [([0, 1, 2, 3, 4], ()), ([1, 0, 2, 4, 3, 3], ()), ([0, 2, 3, 4, 1], (1,))])
def test_batches_come_out_in_order_on_the_receivers_clock(order, lost):
    trace, bodies, stream = walk(10), list(pushes(walk(10))), PushStream(Health())
    samples = [each for n in order for each in stream.take(parse_batch(bodies[n], Health()), 500.98 + n)]
    motions = [(each.time - 500, *each.acceleration, *each.turn_rate) for each in samples if isinstance(each, Motion)]
    kept = [row for row in range(250) if row // 50 not in lost]
    assert np.array(motions) == pytest.approx(np.hstack([trace.accelerometer, trace.gyroscope[:, 1:]])[kept], abs=1e-5)


@pytest.mark.parametrize("sign", [1, -1], ids=["android", "iphone"])
def test_gravity_is_added_back(sign):
    entries = ("accelerometer", 1, {"x": sign, "y": 0, "z": 0}), ("gravity", 1, {"x": 0, "y": 0, "z": sign * 9.8})
    assert PushStream(Health()).take(batch(0, *entries), 7.0) == [Motion(7.0, (1, 0, 9.8))]


def test_total_acceleration_wins_and_pushed_networks_are_a_scan():
    still, networks = {"x": 0, "y": 0, "z": 9.8}, [("wifi", 1, {"bssid": name, "level": -60}) for name in "ab"]
    entries = ("accelerometer", 0.9, {"x": 1, "y": 0, "z": 0}), ("totalacceleration", 1, still), *networks
    motion, scan = PushStream(Health()).take(batch(0, *entries), 7.0)
    assert motion == Motion(7.0, (0, 0, 9.8))
    assert isinstance(scan, Scan) and scan.addresses == ("a", "b")
