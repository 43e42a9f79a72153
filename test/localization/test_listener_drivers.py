"""The ranging drivers on real pseudo-terminals and sockets."""

import time

import pytest
from support.bench import Bench
from support.devices import Server

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Range
from tracking_nodes.localization.nodes.cricket_driver import CricketDriver
from tracking_nodes.localization.nodes.dwm1001_driver import Dwm1001Driver
from tracking_nodes.localization.radios.dwm1001 import CHECK_S, TagWaker
from tracking_nodes.serial.terminal import PseudoTerminal


def driver(component_class, **values):
    bench = Bench(component_class, **values)
    bench.wait, bench.component.wait = bench.component.wait, None
    return bench


def pump(bench, until):
    deadline = time.monotonic() + 30
    while not (result := until()):
        assert time.monotonic() < deadline
        bench.wait(0.01)
        bench.tick(time.monotonic())
    return result


def test_two_listeners_give_the_maps_names_and_survive_replugging(tmp_path):
    (tmp_path / "map.csv").write_text("beacon,x,y,z\n1:A:3:4:5:6:7:8,0,0,2\nDesk,1,0,2\n")
    (tmp_path / "tags.csv").write_text("tag,x,y\nfront,0.2,0\nrear,-0.2,0\n")
    links = [str(tmp_path / name) for name in ("a", "b")]
    front, rear = map(PseudoTerminal, links)
    bench = driver(CricketDriver, listener_ports=links, beacons=tmp_path / "map.csv", tags=tmp_path / "tags.csv")
    ports, sent, health = (
        [each.port for each in bench.component.listeners],
        bench.sent["ranges"],
        bench.component.health,
    )
    pump(bench, lambda: all(port.is_open for port in ports))
    assert front.has_baud(115200)
    front.write(b"VR=2.0,ID=01:0a:03:04:05:06:07:08,SP=unused,DR=8741,TS=3200\r")
    pump(bench, lambda: sent)
    assert sent[0].ranges == (Range("1:A:3:4:5:6:7:8", pytest.approx(3, abs=0.001), "front"),)

    rear.unplug()
    pump(bench, lambda: links[1] in health.warnings)
    front.write(b"SP=Dusk,DR=8741\n" + 2 * b"SP=stranger,DR=8741\n")
    pump(bench, lambda: len(sent) == 2)
    rear.plug()
    pump(bench, lambda: ports[1].is_open)
    bench.component.reconfigure(bench.component.settings.updated({"temperature": 0}))
    rear.write(b"ID=01:02:03:04:05:06:07:09,SP=desk,DR=10000,TS=32\n")
    pump(bench, lambda: len(sent) == 3)
    assert (sent[1].ranges[0].beacon, sent[2].ranges) == ("stranger", (Range("Desk", pytest.approx(3.313), "rear"),))
    assert (health.counts["reconnections"], health.warnings) == (1, {})
    bench.component.stop()


def test_cricketd_is_greeted():
    server = Server()
    bench = driver(CricketDriver, listener_ports=[server.address], greeting="r")
    assert pump(bench, server.read) == b"r\n"
    server.write(b"SP=door,DR=8741\n")
    assert pump(bench, lambda: bench.sent["ranges"])[0].ranges[0].beacon == "door"
    bench.component.stop()


def test_a_silent_dwm1001_is_woken_and_a_talking_one_left_alone(tmp_path):
    tag, typed = PseudoTerminal(str(tmp_path / "tag")), bytearray()
    bench = driver(Dwm1001Driver, listener_ports=[str(tmp_path / "tag")])
    pump(bench, lambda: typed.extend(tag.read()) or b"\r\rlec\r" in typed)
    tag.write(b"lec\r\nDIST,2,AN0,1A2B,0.00,0.00,2.10,3.25,AN1,0C07,5.00,0.00,2.10,4.50\r\n")
    assert pump(bench, lambda: bench.sent["ranges"])[0].ranges == (Range("1A2B", 3.25), Range("0C07", 4.5))
    pump(bench, lambda: not tag.read())
    bench.tick(0)
    tag.wait(0.05)
    assert not tag.read()
    bench.component.stop()


@pytest.mark.parametrize("period", [0.1, 2, 5, 10, 30, 60])
@pytest.mark.parametrize("reporting", [False, True])
def test_a_slow_dwm1001_is_switched_on_and_then_never_off(period, reporting):
    waker, heard, since = TagWaker(), [], 0
    for tenth in range(1, 12_000):
        if tenth % round(CHECK_S * 10) == 0 and (keys := waker.check()):
            waker.hear(keys + b"\ndwm> ", False)
            reporting, since = reporting ^ (keys == b"lec\r"), tenth
        if reporting and tenth > since and (tenth - since) % round(period * 10) == 0:
            waker.hear(b"DIST,1", True)
            heard.append(tenth / 10)
    assert heard[0] < 20 + 5 * period
    assert len(heard) == pytest.approx((1200 - heard[0]) / period, abs=1)


def test_a_port_that_another_driver_holds_is_named(tmp_path):
    terminal = PseudoTerminal(str(tmp_path / "a"))
    first, second = (driver(CricketDriver, listener_ports=[str(tmp_path / "a")]) for _ in range(2))
    first.wait(0)
    assert "another program has it" in str(pump(second, lambda: second.component.health.warnings))
    first.component.stop()
    terminal.unplug()


@pytest.mark.parametrize(
    ("ports", "message"),
    [([], "give a port for each"), (["socket://127.0.0.1"], "socket://host:port"), (["loop://"], "socket://host:port")],
)
def test_ports_that_cannot_work_are_refused(ports, message):
    with pytest.raises(InputError, match=message):
        Bench(CricketDriver, listener_ports=ports)
