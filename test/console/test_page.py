"""A pursuit, run from the page in Chromium."""

import math
import signal

import pytest
from support.console import address_of, state_when
from support.web import call

from tracking_nodes.core.records import Command, PoseEstimate, PursuitStatus, Text
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario

SETTINGS = {"console": True, "console_port": 0, "held": True, "duration": 0, "time_scale": 1, "capture_distance": 0}


def on_screen(page, x, y):
    left, top = page.evaluate("async (place) => (await import('/page.js')).map.toScreen(...place)", [x, y])
    box = page.locator("#map").bounding_box()
    return box["x"] + left, box["y"] + top


def speed_of_pursuer(address):
    settings = call(address, "GET", "/api/settings?group=pursuer")[1]["settings"]
    return next((each["value"] for each in settings if each["name"] == "speed"), None)


def test_an_experiment_from_start_to_a_lost_link(probe, page):
    from tracking_nodes.ros.shell import LATCHED

    page.set_default_timeout(90_000)
    wheels = {robot: probe.listen(f"/{robot}/cmd_vel", Command) for robot in ("pursuer", "evader")}
    statuses = probe.listen("/pursuer/pursuit_status", PursuitStatus)
    given = probe.listen("/evader/initialpose", PoseEstimate)
    poses, finish = probe.listen("/evader/pose", PoseEstimate), probe.talker("/finished", Text, LATCHED)
    pursuer, evader = (page.get_by_role("article", name=robot) for robot in wheels)

    def wait_for_speed(robot, condition, meanwhile=lambda: None):
        wheels[robot].clear()
        probe.spin_until(lambda: wheels[robot] and condition(wheels[robot][-1].v), meanwhile=meanwhile)

    def press_until(text, press):
        """On a loaded computer the page may rightly count its link as lost, and refuse."""
        probe.spin_until(page.get_by_text(text).is_visible, meanwhile=press)

    def release():
        page.locator("#release").dispatch_event("click")

    def press_down_anew():
        page.keyboard.up("ArrowDown")
        page.keyboard.down("ArrowDown")
        probe.spin(0.3)

    with Launch(load_scenario("pursuit", SETTINGS | {"obstacle_discs": "0,2,0.3"})) as launch:
        page.goto(address := address_of(probe))
        page.get_by_text("Waiting for Start.").wait_for()
        for legend in ("arena", "obstacle", "beacon", "estimate", "95% ellipse", "truth", "line of sight"):
            page.locator("#legend").get_by_text(legend, exact=True).wait_for()
        assert not any(command.v for commands in wheels.values() for command in commands)
        assert page.locator("#release").inner_text() == "Start"
        press_until("2 robots are free to drive.", release)
        wait_for_speed("pursuer", lambda v: v > 0)

        pursuer.get_by_role("button", name="Settings").click()
        pursuer.get_by_role("button", name="classical").click()
        probe.spin_until(lambda: statuses and statuses[-1].law == "classical")
        speed = pursuer.get_by_label("Speed", exact=True)
        speed.fill("0,2")
        for key in ("ArrowUp", "Enter", "ArrowUp"):
            page.keyboard.press(key)
        probe.spin_until(lambda: speed_of_pursuer(address) == 0.2)
        call(address, "POST", "/api/settings", {"node": "/pursuer/pursuit", "name": "speed", "value": 0.25})
        probe.spin_until(lambda: speed.input_value() == "0.25")
        speed.fill("7")
        page.keyboard.press("Enter")
        pursuer.get_by_text("the nearest valid value is 2").wait_for()
        plugin = {"node": "/pursuer/pursuit", "name": "law", "value": "tracking_nodes.pursuit.laws:classical"}
        assert call(address, "POST", "/api/settings", plugin)[0] == 400

        # The space bar stops wherever the focus is: in a field, and on Release.
        speed.focus()
        page.keyboard.press("Space")
        page.get_by_text("Confirmed by 2 of 2 guards").wait_for()
        wait_for_speed("pursuer", lambda v: v == 0)
        page.locator("#release").focus()
        page.keyboard.press("Space")
        wheels["pursuer"].clear()
        probe.spin_until(lambda: len(wheels["pursuer"]) > 30)
        assert not any(command.v for command in wheels["pursuer"])

        while_held = list(wheels["evader"])
        evader.get_by_role("button", name="Drive").click()
        press_until("Held: pursuer.", lambda: evader.get_by_role("button", name="Resume").dispatch_event("click"))
        # It is free, and its behaviour would drive it.
        probe.spin_until(lambda: len(wheels["evader"]) > len(while_held) + 20)
        assert not any(command.v or command.w for command in wheels["evader"][len(while_held) :])
        wait_for_speed("evader", lambda v: v < 0, press_down_anew)
        page.keyboard.up("ArrowDown")
        wait_for_speed("evader", lambda v: v == 0)

        wait_for_speed("evader", lambda v: v < 0, press_down_anew)
        launch.processes["/console"].send_signal(signal.SIGSTOP)
        page.get_by_text("The link is lost").wait_for()
        wait_for_speed("evader", lambda v: v == 0)
        launch.processes["/console"].send_signal(signal.SIGCONT)
        page.get_by_text("Live", exact=True).wait_for()
        page.keyboard.down("ArrowDown")  # the repeat of a key that never came up
        state_when(address, lambda state: "manual control" in state["guards"]["evader"]["state"])
        wheels["evader"].clear()
        probe.spin_until(lambda: len(wheels["evader"]) > 20)
        assert wheels["evader"][-1].v == 0

        page.set_viewport_size({"width": 360, "height": 700})
        evader.get_by_role("button", name="Set pose").click()
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        stop = page.locator("#stop").bounding_box()
        assert stop["y"] + stop["height"] <= 700
        poses.clear()
        page.mouse.move(*on_screen(page, 1, -1))
        page.mouse.down()
        page.mouse.move(*on_screen(page, 1, 1))
        page.mouse.up()
        probe.spin_until(lambda: given)
        assert given[0].pose == pytest.approx((1, -1, math.pi / 2), abs=0.1)
        probe.spin_until(lambda: any(math.dist(pose.pose[:2], (1, -1)) < 0.5 for pose in poses))

        finish(Text(0, "time"))
        launch.wait()
    page.get_by_text("The run has ended (time).").wait_for()
