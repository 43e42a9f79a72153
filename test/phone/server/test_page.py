"""The page in Chromium, at a phone's size."""

import io
import json
from urllib.parse import quote

import numpy as np
import pytest
from PIL import Image
from support.phone import ARENA, scan_at, termux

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

    def tap(x, y):
        left, top = with_plan(page, f"plan.toScreen({x}, {y})")
        page.locator("#plan").click(position={"x": left, "y": top})

    tap(3, 8)
    server("POST", "/scan?phone=ann", termux(scan_at(3, 8, seed=1)))
    expect(page.locator("#notice")).to_contain_text("Recorded at")
    expect(page.locator("#status")).to_contain_text("±")
    first = store.load("hall").fingerprints[0]
    assert (first.x, first.y) == pytest.approx((3, 8), abs=0.1)

    tap(9, 6)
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
