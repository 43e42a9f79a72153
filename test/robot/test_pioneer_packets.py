import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking_nodes.robot.pioneer import packets
from tracking_nodes.robot.pioneer.models import MODELS, WheelOdometry, model_of
from tracking_nodes.robot.pioneer.packets import Order, PacketReader, StatusPacket, order

TICK = math.tau / 4096


@pytest.mark.parametrize(
    ("number", "argument", "wire"),
    [
        (Order.PULSE, None, "FA FB 03 00 00 00"),
        (Order.OPEN, None, "FA FB 03 01 00 01"),
        (Order.CLOSE, None, "FA FB 03 02 00 02"),
        (Order.ENABLE, 1, "FA FB 06 04 3B 01 00 05 3B"),
        (Order.VEL, 300, "FA FB 06 0B 3B 2C 01 37 3C"),
        (Order.VEL, -200, "FA FB 06 0B 1B C8 00 D3 1B"),
        (Order.RVEL, -30, "FA FB 06 15 1B 1E 00 33 1B"),
        (Order.E_STOP, None, "FA FB 03 37 00 37"),
    ],
)
def test_commands_have_the_documented_bytes(number, argument, wire):
    assert order(number, argument) == bytes.fromhex(wire)
    (payload,) = PacketReader().feed(bytes.fromhex(wire))
    assert (payload[0], packets.argument_of(payload)) == (number, argument)


def test_a_status_packet_has_the_documented_bytes():
    wire = bytes.fromhex("FA FB 16 33 E8 03 F6 7F 00 04 C8 00 C8 00 7D 00 00 00 04 01 00 00 00 BD EF")
    assert StatusPacket(1000, -10, 1024, 200, 200, 125).encode() == wire
    assert packets.parse_status(*PacketReader().feed(wire)) == StatusPacket(1000, 32758, 1024, 200, 200, 125)


def test_a_longer_status_is_read_and_a_shorter_one_refused():
    status = StatusPacket(1, 2, -3, -4, 5, 120, 0x0301, False, True, ((3, 1500), (4, 40000)))
    payload = status.encode()[3:-2]
    assert packets.parse_status(payload + bytes(range(12))) == status
    assert packets.parse_status(payload[:-1]) is None


noise = st.lists(st.binary(max_size=20) | st.sampled_from([b"\xfa", b"\xfa\xfb", b"\xfa\xfb\xff", b"\xfa\xfb\0"])).map(
    b"".join
)


@given(st.lists(noise, min_size=1, max_size=5), st.integers(0, 23), st.integers(1, 40))
def test_the_packet_after_any_noise_is_found_at_once(noises, cut, chunk):
    reader, good = PacketReader(), StatusPacket(7, 8, 9, 10, 11, 125).encode()
    for rubbish in noises:
        stream = rubbish + StatusPacket(1, 1, 1, 1, 1, 1).encode()[:cut] + good
        found = [each for start in range(0, len(stream), chunk) for each in reader.feed(stream[start : start + chunk])]
        assert found[-1] == good[3:-2]


@given(st.binary(min_size=1, max_size=253))
def test_any_payload_survives_the_frame_and_every_parser(payload):
    reader = PacketReader()
    assert reader.feed(b"junk" + packets.frame(payload)) == [payload]
    assert reader.skipped == 4
    for parse in (packets.parse_status, packets.parse_identity, packets.parse_watchdog, packets.argument_of):
        parse(payload)


def test_every_changed_byte_is_noticed():
    wire = order(Order.VEL, 300)
    for index in range(len(wire)):
        assert not PacketReader().feed(wire[:index] + bytes([wire[index] ^ 0x10]) + wire[index + 1 :])


@given(st.lists(st.integers(-1000, 1000), max_size=60), st.sampled_from([4096, 32768]), st.integers(0, 4095))
def test_positions_are_unwrapped_at_either_modulus(steps, modulus, start):
    odometry, count = WheelOdometry(), start
    for step in [0, *steps]:
        count += step
        odometry.update(StatusPacket(count % modulus, -count % modulus, 0, 0, 0, 120), 0.485e-3, TICK)
    assert odometry.pose[:2] == pytest.approx((sum(steps) * 0.485e-3, -sum(steps) * 0.485e-3))


def test_odometry_carries_on_from_where_it_was_after_a_new_session():
    odometry = WheelOdometry()
    odometry.update(StatusPacket(0, 0, 0, 0, 0, 120), 1e-3, TICK)
    odometry.update(StatusPacket(1000, 0, 1024, 0, 0, 120), 1e-3, TICK)
    odometry.restart()
    odometry.update(StatusPacket(0, 0, 0, 0, 0, 120), 1e-3, TICK)
    assert odometry.update(StatusPacket(500, 0, 0, 0, 0, 120), 1e-3, TICK) == pytest.approx((1, 0.5, math.pi / 2))


def test_models_and_their_sonar_ring():
    assert model_of("p3dx-sh-lms500") is MODELS["p3dx-sh"]
    assert model_of("p3atiw") is None
    mounts = MODELS["p3dx"].body.sonar_mounts()
    angles = [90, 50, 30, 10, -10, -30, -50, -90, -90, -130, -150, -170, 170, 150, 130, 90]
    assert [round(math.degrees(yaw)) for _, _, yaw in mounts] == angles
    assert (mounts[7][:2], mounts[12][:2]) == ((0.069, -0.136), (-0.255, 0.027))
