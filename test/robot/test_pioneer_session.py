"""The driver against the emulated firmware, on a cable in memory and a clock of the test's own."""

import math

import pytest
from support.bench import Bench

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Command, StampedCommand
from tracking_nodes.robot.nodes.pioneer_driver import PioneerDriver
from tracking_nodes.robot.nodes.pioneer_emulator import PioneerEmulator
from tracking_nodes.robot.pioneer.models import MODELS
from tracking_nodes.robot.pioneer.packets import Order, PacketReader, StatusPacket, argument_of, identity_packet, order
from tracking_nodes.serial.cable import cable


class Rig:
    """`heard` lists what reached the robot, as (command, argument)."""

    def __init__(self, driver=(), **robot):
        self.now, self.heard = 0.0, []
        self.line, self.far_end = cable()
        self.robot = self.bench(PioneerEmulator, self.far_end, robot)
        self.new_driver(**dict(driver))
        self.plug()

    def bench(self, component_class, end, values):
        bench = Bench(type("Wired", (component_class,), {"start": lambda node: node.attach(end)}), **values)
        bench.component.steady_time = lambda: self.now
        return bench

    def new_driver(self, **values):
        self.line.read()
        self.driver = self.bench(PioneerDriver, self.line, values)

    def plug(self):
        def tap(data):
            self.heard += [(payload[0], argument_of(payload)) for payload in PacketReader().feed(data)]
            return data

        self.line.plug()
        self.line.fault = tap

    def run(self, seconds, command=None, driver=True, robot=True):
        for _ in range(round(seconds / 0.05)):
            self.now += 0.05
            if robot:
                self.robot.tick(self.now)
            if driver:
                self.driver.tick(self.now)
                if command:
                    self.driver.send("cmd_vel", Command(self.now, *command))
        return self

    @property
    def setpoint(self):
        last = self.robot.sent["setpoint"][-1:]
        return (last[0].v, last[0].w) if last else (0, 0)

    @property
    def health(self):
        return self.driver.component.health


def test_the_handshake_opens_the_session_stops_and_only_then_enables():
    rig = Rig().run(1)
    assert rig.heard[:6] == [
        (Order.STOP, None),
        (0, None),
        (1, None),
        (2, None),
        (Order.OPEN, None),
        (Order.STOP, None),
    ]
    assert rig.heard[6] == (Order.ENABLE, 1)
    assert {(Order.SETA, -600), (Order.SETRA, -172)} <= set(rig.heard)
    assert rig.health.values["firmware watchdog"] == 2
    assert not rig.health.warnings


@pytest.mark.parametrize("baud", [9600, 19200, 38400, 57600, 115200])
def test_the_baud_rate_is_found(baud):
    assert Rig(emulated_baud=baud).run(3.5).health.values["baud"] == baud


@pytest.mark.parametrize("model", MODELS)
def test_each_model_reports_metres(model):
    exact = dict.fromkeys(("wheel_slip", "wheel_scale_error", "wheel_mismatch", "track_error"), 0)
    rig = Rig(emulated_model=model, **exact).run(1).run(4, (-0.3, 0.2))
    odometry, truth = rig.driver.sent["odom"][-1], rig.robot.sent["truth"][-1]
    assert truth.x < -0.8
    assert (*odometry.pose, odometry.v, odometry.w) == pytest.approx((*truth.pose, -0.3, math.radians(11)), abs=0.004)
    assert rig.driver.sent["sonar"][0].range == pytest.approx(3 - 0.136, abs=0.002)


def test_a_reading_from_before_the_sonar_was_switched_off_is_not_published():
    rig = Rig({"sonar": False}).run(1)
    rig.far_end.write(StatusPacket(0, 0, 0, 0, 0, 130, 0, True, sonar=((9, 1234),)).encode())
    sent = rig.run(0.05, robot=False).driver.sent
    assert sent["battery"][-1].voltage == 13
    assert not sent["sonar"]


def test_switches_battery_sonar_and_degrees_are_reported():
    rig = Rig({"heading_unit": "degrees"}).run(1)
    rig.far_end.write(StatusPacket(0, 0, 90, 0, 0, 109, 0x0581, True, True, ((9, 1234),)).encode())
    sent = rig.run(0.05, robot=False).driver.sent
    status = sent["pioneer_status"][-1]
    assert (status.left_stalled, status.right_stalled, status.front_bumpers, status.rear_bumpers) == (True, True, 2, 64)
    assert (sent["battery"][-1].voltage, sent["sonar"][-1].frame, sent["sonar"][-1].range) == (10.9, "sonar_9", 1.234)
    assert sent["odom"][-1].yaw == pytest.approx(math.pi / 2)
    assert set(rig.health.warnings) == {"battery", "contact", "button"}


def test_commands_time_out_and_the_keep_alive_never_wakes_them():
    rig = Rig().run(1).run(1, (0.3, -0.5))
    assert rig.setpoint == pytest.approx((0.3, math.radians(-29)))
    assert rig.run(0.45).setpoint == (0, 0)
    rig.heard.clear()
    rig.run(3)
    assert len(rig.heard) >= 10
    assert set(rig.heard) == {(Order.STOP, None)}


@pytest.mark.parametrize("command", [(math.nan, 0.1), (0.1, math.inf)])
def test_a_command_that_is_not_finite_stops(command):
    assert Rig().run(1).run(1, (0.3, 0)).run(0.1, command).setpoint == (0, 0)


def test_huge_commands_are_cut_and_a_flood_does_not_fill_the_line():
    rig = Rig().run(1)
    rig.heard.clear()
    for step in range(1000):
        rig.now += 0.001
        rig.driver.send("cmd_vel", Command(rig.now, 1e308, -1e308))
        rig.far_end.write(StatusPacket(0, 0, 0, 0, 0, 120).encode() * (step % 100 == 0))
        rig.driver.component.on_bytes()
    assert set(rig.heard) == {(Order.VEL, 700), (Order.RVEL, -500)}
    assert len(rig.heard) * 9 < 960 / 2


def test_the_firmware_halts_by_its_watchdog_and_resumes_on_any_packet():
    rig = Rig().run(1).run(1, (0.3, 0))
    assert rig.run(1.9, driver=False).setpoint == (0.3, 0)
    assert rig.run(0.25, driver=False).setpoint == (0, 0)
    rig.line.write(order(Order.PULSE))
    assert rig.run(0.05, driver=False).setpoint == (0.3, 0)


@pytest.mark.parametrize("seconds", [0.6, 1.5, 3, 4.1, 7])
@pytest.mark.parametrize("lapse", ["cut", "frozen", "killed"])
def test_after_any_lapse_the_first_packet_is_a_stop_and_the_robot_drives_again(lapse, seconds):
    rig = Rig().run(1).run(1, (0.3, 0))
    if lapse == "cut":
        rig.line.unplug()
    rig.run(seconds, (0.3, 0), driver=lapse == "cut").plug()
    if lapse == "killed":
        rig.new_driver()
    rig.heard.clear()
    assert rig.run(6, (0.2, 0)).heard[0] == (Order.STOP, None)
    assert rig.setpoint == (0.2, 0)


def test_odometry_includes_the_way_driven_while_the_line_was_cut():
    rig = Rig(wheel_scale_error=0, wheel_slip=0).run(1).run(1, (0.5, 0))
    rig.line.unplug()
    rig.run(4).plug()
    rig.run(4)
    assert rig.health.counts["stale sessions closed"] == 1
    assert rig.driver.sent["odom"][-1].x == pytest.approx(rig.robot.sent["truth"][-1].x, abs=0.02)


def test_a_robot_left_between_handshake_and_open_is_recovered():
    rig = Rig()
    rig.line.write(order(0), order(1), order(2))
    rig.run(0.05, driver=False).new_driver()
    assert rig.run(5).driver.sent["odom"]


def test_a_deaf_driver_stops_its_robot():
    rig = Rig().run(1).run(1, (0.3, 0))
    rig.far_end.fault = lambda data: b""
    assert rig.run(0.5, (0.3, 0)).setpoint == (0, 0)


def test_motors_follow_the_services_and_stay_off_across_a_reconnection():
    rig = Rig({"motors": False}).run(1).run(2.5, (0.3, 0))
    assert rig.setpoint == (0, 0)
    assert "motors" in rig.health.warnings
    rig.driver.call("enable_motors")
    assert rig.run(0.5, (0.3, 0)).setpoint == (0.3, 0)
    rig.driver.call("disable_motors")
    rig.run(0.1).line.unplug()
    rig.run(3)
    with pytest.raises(InputError, match="no Pioneer is connected"):
        rig.driver.call("enable_motors")
    rig.plug()
    assert rig.run(5, (0.3, 0)).setpoint == (0, 0)
    assert rig.health.values["connected"]
    assert not rig.driver.sent["pioneer_status"][-1].motors_enabled


@pytest.mark.parametrize("when", ["before", "during", "power cycle", "driver restarted"])
def test_motors_that_a_person_switched_off_stay_off_until_a_person_switches_them_on(when):
    rig = Rig().run(1).run(1, (0.3, 0))
    if when == "before":
        rig.robot.call("press_motor_button")
    rig.run(0.5, (0.3, 0)).line.unplug()
    if when == "power cycle":
        rig.robot = rig.bench(PioneerEmulator, rig.far_end, {})
    elif when != "before":
        rig.robot.call("press_motor_button")
    rig.run(3, (0.3, 0)).plug()
    if when == "driver restarted":
        rig.new_driver()
    rig.heard.clear()
    assert rig.run(6, (0.3, 0)).setpoint == (0, 0)
    assert (Order.ENABLE, 1) not in rig.heard
    assert rig.health.values["connected"]
    assert "motors" in rig.health.warnings
    rig.robot.call("press_motor_button")
    assert rig.run(0.5, (0.3, 0)).setpoint == (0.3, 0)


def test_an_old_stamped_command_does_not_drive():
    rig = Rig({"stamped_cmd_vel": True}).run(1)
    for age, speed in ((3600, 0), (0.1, 0.3)):
        rig.driver.send("cmd_vel", StampedCommand(rig.now - age, 0.3, 0), rig.now)
        assert rig.run(0.15).setpoint == (speed, 0)


@pytest.mark.parametrize(("model", "radius", "advice"), [("p3at", 0.31, 0.41), ("p3dx", 0.26, 0.31), ("p3at", 0.41, 0)])
def test_the_radius_is_held_against_the_model(model, radius, advice):
    warning = Rig({"robot_radius": radius}, emulated_model=model).run(1).health.warnings.get("radius", "=0")
    assert float(warning.rpartition("=")[2]) == advice


def test_the_last_packets_are_a_stop_and_close():
    rig = Rig().run(1).run(1, (0.3, 0))
    rig.driver.component.stop()
    assert rig.heard[-2:] == [(Order.STOP, None), (Order.CLOSE, None)]


def test_a_watchdog_longer_than_the_guard_counts_on_draws_a_warning():
    assert "4 s" in Rig(firmware_watchdog=4).run(1).health.warnings["watchdog"]


def test_an_unknown_model_is_not_driven():
    rig = Rig().run(0.45, robot=False)
    rig.far_end.write(order(0), order(1), identity_packet("x", "Amigo-SH"))
    with pytest.raises(InputError, match=r"'amigo-sh'.*pioneer_model:=p3dx-sh,"):
        rig.run(0.05, robot=False)
    assert (Order.ENABLE, 1) not in rig.heard


@pytest.mark.parametrize(("name", "first_after_loss"), [("AMRISim", 0), ("robbie", Order.STOP)])
def test_on_tcp_only_a_first_contact_and_a_simulator_get_no_stop_before_the_handshake(name, first_after_loss):
    rig = Rig()
    rig.line.is_socket = True
    rig.new_driver()
    assert rig.run(0.5, robot=False).heard == [(0, None)]
    rig.far_end.write(order(0), order(1), identity_packet(name, "p3dx"))
    rig.run(0.1, robot=False).heard.clear()
    rig.line.openings += 1
    assert rig.run(0.5, robot=False).heard[0] == (first_after_loss, None)
