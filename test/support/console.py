"""A console that a test has started, seen by a script."""

import time

from support.web import call

from tracking_nodes.core.records import Diagnostics


def address_of(probe):
    """The console says where it listens in its diagnostics."""
    heard = probe.listen("/diagnostics", Diagnostics)
    probe.spin_until(lambda: any("address" in status.values for status in heard))
    return next(status.values["address"] for status in heard if "address" in status.values)


def state_when(address, condition, meanwhile=lambda: None, **headers):
    deadline = time.monotonic() + 90
    while True:
        meanwhile()
        status, state = call(address, "GET", "/api/state", **headers)
        if status == 200 and condition(state):
            return state
        assert time.monotonic() < deadline, state
        time.sleep(0.1)
