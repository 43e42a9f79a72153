"""The page as runs start, end and follow each other, and when its link hangs."""

import io
import json
import signal

import numpy as np
import pytest
from PIL import Image
from support.console import address_of, command_running
from support.web import call

from tracking_nodes.core.records import Command, Diagnostics, Track
from tracking_nodes.robot.guard_link import EXITING
from tracking_nodes.robot.messages import GuardOrder, GuardStatus

FINDING = (
    "A3 and A5 seem swapped: their ranges fit each other's places to 0.04 m, and their own to 2.1 m. "
    "Exchange their rows in beacons.csv, or run 'tracking calibrate' on a bag of this drive. They are set aside."
)


class Lab:
    """Guards that obey stops, and other topics, spoken by the test to a console that has joined them."""

    def __init__(self, probe, page, process):
        self.probe, self.page, self.process, self.address = probe, page, process, address_of(probe)
        self.states, self.records, self._talkers = {}, {}, {}
        self.orders = probe.listen("/guard_order", GuardOrder)
        self._status = probe.talker("/guard_status", GuardStatus)

    def talk(self):
        stops = tuple({order.id for order in self.orders if order.stop})
        for robot, state in self.states.items():
            state = "stopped: emergency stop" if stops and state != EXITING else state
            self._status(GuardStatus(1, robot, state, "hold" if stops else "", obeyed=stops))
        for topic, record in self.records.items():
            if topic not in self._talkers:
                self._talkers[topic] = self.probe.talker(topic, type(record))
            self._talkers[topic](record)

    def until(self, condition):
        self.probe.spin_until(condition, meanwhile=self.talk)

    def shows(self, text):
        self.until(self.page.get_by_text(text).first.is_visible)


@pytest.fixture
def lab(probe, page):
    with command_running("console", "console_port:=0") as process:
        made = Lab(probe, page, process)
        page.goto(made.address)
        yield made


def track_at(x):
    return Track(1, x, 0, 0, 0, np.eye(4) / 100)


def test_ctrl_c_ends_in_the_result_and_not_in_an_alarm(probe, page, tmp_path):
    page.set_default_timeout(90_000)
    with command_running(
        "launch", "pioneer", "backend:=sim", "console:=true", "console_port:=0", "--out", tmp_path
    ) as launch:
        page.goto(address_of(probe))
        wheels = probe.listen("/robot/cmd_vel", Command)
        page.get_by_role("article", name="robot").get_by_role("button", name="Drive").click()
        page.get_by_text("By hand").wait_for()
        probe.spin_until(lambda: len(wheels) > 30)
        launch.send_signal(signal.SIGINT)
        launch.communicate(timeout=90)
    answer = json.loads((tmp_path / "summary.json").read_text())["answer"]
    for text in ("The run has ended (interrupted).", answer, f"Report: {tmp_path / 'report.html'}", "To run again"):
        page.locator("#status").get_by_text(text).wait_for()
    assert "may still be moving" not in page.locator("body").inner_text()
    assert not [
        each.inner_text() for each in page.locator("#orders, #cards, #keys").locator("button:visible:enabled").all()
    ]


def test_the_page_follows_the_present_run_and_forgets_robots_that_have_gone(lab, page):
    lab.shows("they are compiling")
    lab.states, lab.records = {"ann": "driving"}, {"/first/track": track_at(1)}
    lab.shows("first track")
    page.get_by_role("button", name="Zoom in").click()
    page.get_by_role("button", name="Drive").click()
    page.keyboard.press("Space")
    lab.shows("Confirmed by 1 of 1")
    lab.states, lab.records = {"ann": EXITING}, {}
    lab.shows("The run has ended")

    lab.states, lab.records = {"bob": "driving", "eve": "driving"}, {"/second/track": track_at(2)}
    lab.shows("second track")
    assert "first track" not in page.locator("#legend").inner_text()
    assert page.locator("#zoom-fit").is_disabled() and page.locator("#keys").is_hidden()
    assert set(call(lab.address, "GET", "/api/state")[1]["guards"]) == {"bob", "eve"}

    assert call(lab.address, "POST", "/api/dismiss", {"robot": "nobody"})[0] == 400
    del lab.states["eve"]
    dismiss = page.get_by_role("article", name="eve").get_by_role("button", name="Dismiss")
    lab.until(dismiss.is_visible)
    page.keyboard.press("Space")
    lab.shows("Stop not yet confirmed by eve.")
    lab.until(lambda: not call(lab.address, "GET", "/api/state")[1]["guards"]["bob"]["silent"])
    assert call(lab.address, "POST", "/api/dismiss", {"robot": "bob"})[0] == 400
    dismiss.click()
    lab.shows("Confirmed by 1 of 1")

    lab.process.send_signal(signal.SIGSTOP)
    try:
        page.keyboard.press("Space")
        page.get_by_text("The stop was not delivered").wait_for()
        asked = "import('/link.js').then(({ request }) => request('state', null, 200)).catch((error) => error.message)"
        assert "does not answer" in page.evaluate(asked)
    finally:
        lab.process.send_signal(signal.SIGCONT)
    lab.shows("Confirmed by 1 of 1")


def test_on_a_narrow_dark_phone_all_can_be_told_apart_and_a_stop_moves_no_button(lab, page):
    page.set_viewport_size({"width": 320, "height": 640})
    page.emulate_media(color_scheme="dark")
    lab.states = {"ann": "slowed by /bob/track", "bob": "slowed by /fused/track"}
    lab.records = {topic: track_at(x) for x, topic in enumerate(("/network/track", "/bearings_track", "/fused/track"))}
    lab.records["/diagnostics"] = Diagnostics(1, "/ann/pose_filter", (FINDING,))
    for text in ("Slowed by bob", "Slowed by the fused track", "network track", "estimated trail", FINDING, "σ 0.10 m"):
        lab.shows(text)

    warning, room = page.get_by_text(FINDING).bounding_box(), page.locator("#warnings").bounding_box()
    assert warning["y"] + warning["height"] <= room["y"] + room["height"] <= page.locator("#orders").bounding_box()["y"]
    symbols = page.eval_on_selector_all("#legend canvas", "all => all.map((each) => each.toDataURL())")
    assert len(set(symbols)) == len(symbols) == 5
    picture = np.asarray(Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("L"))
    assert np.median(picture) < 50 and picture.max() > 150

    def buttons(text):
        """Their boxes, in a picture that shows the text and in which nothing has fallen silent."""
        script = """([text, finding]) => {
          const shown = document.body.innerText;
          if (!shown.includes(text) || !shown.includes(finding) || shown.includes("Dismiss")) return null;
          const all = [...document.querySelectorAll("#orders button, #cards button")];
          return all.map((each) => each.getBoundingClientRect().toJSON());
        }"""
        found = []
        lab.until(lambda: found.extend(page.evaluate(script, [text, FINDING]) or ()) or found)
        return found

    before = buttons("σ 0.10 m")
    assert max(box["right"] for box in before) <= 320
    page.keyboard.press("Space")
    assert buttons("Confirmed by 2 of 2") == before
