"""The console's routes for scripts take and give what release d982baa documented."""

from release.surface import launched
from support.console import address_of, state_when
from support.web import call

GUARD_KEYS = {"state", "held", "manual", "silent", "order", "confirmed"}


def test_a_script_stops_places_adjusts_and_releases_a_robot(probe):
    with launched("localization", console=True, console_port=0, duration=0, time_scale=1):
        address = address_of(probe)
        state = state_when(address, lambda state: state["guards"] and "/robot/pose" in state["frame"]["bodies"])
        assert state["version"] == 1
        assert {"frame", "scenery", "groups"} <= set(state)
        assert set(state["guards"]["robot"]) >= GUARD_KEYS

        def order(route, body):
            status, outcome = call(address, "POST", route, body)
            return status, outcome["confirmed"], outcome["guards"]["robot"]["held"]

        assert order("/api/stop", {}) == (200, True, True)
        assert call(address, "POST", "/api/pose", {"robot": "robot", "x": 0, "y": 0, "yaw": 0})[0] == 200

        speed = {"node": "/robot/evader", "name": "speed", "value": 0.15}
        state_when(address, lambda state: speed["node"] in state["groups"]["robot"]["nodes"])
        assert call(address, "POST", "/api/settings", speed)[0] == 200
        _, listed = call(address, "GET", "/api/settings?group=robot")
        assert "silent" in listed
        assert any(speed.items() <= each.items() for each in listed["settings"])
        status, refusal = call(address, "POST", "/api/settings", speed | {"value": -1})
        assert status >= 400
        assert "error" in refusal

        assert order("/api/release", {"robot": "robot"}) == (200, True, False)
