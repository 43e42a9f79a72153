"""The page in Chromium, at a phone's size."""

import io
import itertools
import json
import re
import time
from urllib.parse import quote

import numpy as np
import pytest
from PIL import Image
from support.phone import ARENA, scan_at, termux, turned_photo

from tracking_nodes.phone.area import Plan
from tracking_nodes.phone.files.radio_store import RadioStore

expect = pytest.importorskip("playwright.sync_api").expect
MARKUP = '<img src=x onerror="window.ran=1">'
TOKEN = "0123456789abcdef"


def open_page(page, address):
    expect.set_options(timeout=60_000)
    page.set_default_timeout(90_000)
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(address)


def with_plan(page, expression):
    return page.evaluate(f"async () => {{ const {{ plan }} = await import('./page.js'); return {expression}; }}")


def wait_for_plan(page, condition):
    deadline = time.monotonic() + 60
    while not with_plan(page, f"Boolean({condition})"):
        assert time.monotonic() < deadline
        page.wait_for_timeout(50)


def tap(page, x, y, times=1):
    left, top = with_plan(page, f"plan.toScreen({x}, {y})")
    page.locator("#plan").click(position={"x": left, "y": top}, click_count=times)


def fits(page):
    return page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [360, 640]


def test_the_marker_glides_over_the_plan_and_names_stay_text(store, serve, page):
    Image.new("RGB", (4, 4), "#ffe0b0").save(picture := io.BytesIO(), "PNG")
    store.add("lab", plans={0: Plan(ARENA, picture.getvalue())})
    store.add(MARKUP)
    server, scans = serve(store, TOKEN), f"/scan?token={TOKEN}&phone={quote(MARKUP)}"
    position = server("POST", scans, termux(scan_at(3, 8), MARKUP))[1]["position"]
    open_page(page, f"{server.address}/?token={TOKEN}")
    expect(page.locator("#status")).to_contain_text(f"{position['x']:.1f}, {position['y']:.1f} ±")
    assert TOKEN not in page.url
    assert fits(page)

    def colour_at(x, y):
        pixel = f"plan.canvas.getContext('2d').getImageData(...plan.toScreen({x}, {y}), 1, 1).data"
        return with_plan(page, f"(plan.draw(), [...{pixel}].slice(0, 3))")

    wait_for_plan(page, "plan.markers.size && plan.picture")
    assert colour_at(position["x"], position["y"]) == [0x24, 0x67, 0xB3]
    assert colour_at(11.9, 0.1) == [0xFF, 0xE0, 0xB0]
    phones = json.dumps([{"phone": MARKUP, "position": position | {"x": position["x"] + 4}}])
    shown = (
        f"(plan.showPhones({phones}), [0, 0.5, 0.5].map(s => (plan.glide(s), [...plan.markers.values()][0].shown.x)))"
    )
    assert np.array(with_plan(page, shown)) - position["x"] == pytest.approx([0, 2, 3])

    page.get_by_role("button", name="Settings").click()
    expect(page.locator("#networks li").first).to_contain_text(MARKUP)
    expect(page.locator("#phone option")).to_have_text([MARKUP])
    expect(page.locator("#area option")).to_have_text(["lab", MARKUP])
    assert page.evaluate("[window.ran, document.images.length]") == [None, 0]
    page.get_by_role("button", name="As in the thesis").click()
    expect(page.locator("[name=fusion]")).to_have_value("state_machine")
    page.locator("[name=d_max]").fill("-2")
    page.locator("[name=d_max]").blur()
    expect(page.locator("#notice")).to_contain_text("the nearest valid value is 0")
    settings = server("GET", f"/api/settings?token={TOKEN}")[1]["settings"]
    assert {"matching": "wknn", "d_max": 3}.items() <= {each["name"]: each["value"] for each in settings}.items()
    assert fits(page)


def test_an_area_is_made_and_surveyed_by_tapping(serve, page, tmp_path):
    store = RadioStore(tmp_path / "new.db", create=True)
    server = serve(store)
    open_page(page, server.address)
    expect(page.locator("#warnings")).to_contain_text("There is no area yet")
    page.get_by_role("button", name="Settings").click()
    for name, value in (("area", "hall"), ("width", "12"), ("height", "12")):
        page.locator(f"#new-area [name={name}]").fill(value)
    page.get_by_role("button", name="Create").click()
    expect(page.locator("#warnings")).to_contain_text("The radio map is empty")
    server("POST", "/scan?phone=ann", termux(scan_at(3, 8)))
    expect(page.locator("#phone")).to_have_value("ann")

    tap(page, 3, 8)
    server("POST", "/scan?phone=ann", termux(scan_at(3, 8, seed=1)))
    expect(page.locator("#notice")).to_contain_text("Recorded at")
    expect(page.locator("#status")).to_contain_text("±")
    first = store.load("hall").fingerprints[0]
    assert (first.x, first.y) == pytest.approx((3, 8), abs=0.1)

    tap(page, 9, 6)
    server("POST", "/scan?phone=ann", termux(scan_at(9, 6)))
    expect(page.locator("#notice")).not_to_contain_text(f"{first.x:.1f}, {first.y:.1f}")
    expect(page.locator("#notice")).to_contain_text("Recorded at")
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#notice")).to_contain_text("was removed")
    assert len(store.load("hall").fingerprints) == 1
    assert fits(page)


def test_the_loggers_address_has_the_token(store, serve, page):
    store.add("lab", plans={0: Plan(ARENA)})
    server = serve(store, TOKEN)
    open_page(page, f"{server.address}/?token={TOKEN}")
    expect(page.locator("body")).to_contain_text(f"{server.address}/push?token={TOKEN} ")
    assert fits(page)


def points_of(store, area):
    return [(round(each.x), round(each.y)) for each in store.load(area).fingerprints]


def test_each_action_touches_only_the_point_that_it_names(serve, page, tmp_path):
    store = RadioStore(tmp_path / "new.db", create=True)
    for area in ("hall", "yard"):
        store.add(area, plans={0: Plan(ARENA)})
    server, notice, button = serve(store), page.locator("#notice"), page.locator("#undo")
    seeds = itertools.count()

    def record(x, y, times=1):
        server("POST", "/scan?phone=ann", termux(scan_at(x, y, seed=next(seeds))))
        tap(page, x, y, times)
        expect(button).to_contain_text(re.compile(rf"Undo ({x}\.|{x - 1}\.9)"))

    server("POST", "/scan?phone=ann", termux(scan_at(1, 1)))
    open_page(page, server.address)
    expect(page.locator("#phone")).to_have_value("ann")
    wait_for_plan(page, "plan.floor")
    page.get_by_role("button", name="Survey").click()
    record(3, 8, times=2)
    record(9, 6)

    # The Undo arrives, but its answer does not.
    page.route("**/api/fingerprints?*", lambda route: (route.fetch(), route.abort()), times=1)
    button.click()
    expect(notice).to_contain_text("does not answer")
    button.click()
    expect(notice).to_contain_text("was removed")
    expect(button).to_be_hidden()

    # The tap arrives only after its Cancel.
    held = []
    page.route("**/api/fingerprints", lambda route: held.append(route), times=1)
    server("POST", "/scan?phone=ann", termux(scan_at(6, 2)))
    tap(page, 6, 2)
    page.get_by_role("button", name="Cancel").click()
    expect(notice).to_contain_text("Cancelled")
    assert held[0].fetch().status == 410
    held[0].abort()

    record(6, 9)
    page.locator("#area").select_option("yard")
    expect(button).to_be_hidden()
    assert points_of(store, "hall") == [(3, 8), (6, 9)]

    page.reload()
    expect(page.locator("#status")).to_contain_text("±")
    page.get_by_role("button", name="Remove").click()
    expect(page.locator("#area")).to_have_value("hall")
    wait_for_plan(page, "plan.floor?.spots.length")
    tap(page, 3.2, 8.1)
    page.get_by_role("button", name="Delete").click()
    expect(notice).to_contain_text("was removed")
    assert points_of(store, "hall") == [(6, 9)]


def test_ages_go_on_while_the_server_hangs(store, serve, page):
    server = serve(store)
    server("POST", "/scan?phone=ann", termux(scan_at(3, 8)))
    page.clock.install()
    open_page(page, server.address)
    expect(page.locator("#status")).to_contain_text("m (95%)")
    with page.expect_request("**/api/state"):
        page.route("**/api/state", lambda route: None)
    page.clock.fast_forward(20_000)
    expect(page.locator("#status")).to_contain_text(re.compile(r"Not connected for [2-9]\d s.*(scan [2-9]\d s|Silent)"))
    assert with_plan(page, "plan.isStale")


def test_a_photo_of_a_plan_is_loaded_on_the_page_and_its_walls_are_where_it_shows_them(store, serve, page):
    open_page(page, serve(store).address)
    page.get_by_role("button", name="Settings").click()
    expect(page.locator("[name=x_max]")).to_have_value("12.00")
    page.locator("[name=x_max]").fill("11,5")
    page.locator("[name=picture]").set_input_files(
        {"name": "a.jpg", "mimeType": "image/jpeg", "buffer": turned_photo()}
    )
    page.get_by_role("button", name="Load plan").click()
    expect(page.locator("#notice")).to_contain_text("The plan is loaded")
    wait_for_plan(page, "plan.picture")

    plan = store.load("lab").plans[0]
    assert plan.bounds == (0, 0, 11.5, 12)
    assert plan.walkable[0].all() and not plan.walkable[-1].any()
    red_at = "plan.canvas.getContext('2d').getImageData(...plan.toScreen(0.1, {}), 1, 1).data[0]"
    assert with_plan(page, f"(plan.draw(), {red_at.format(11.8)} < 60 && {red_at.format(0.2)} > 200)")
