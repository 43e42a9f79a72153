"""A console that a test has started, seen by a script."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager

from support.web import call

from tracking_nodes.core.records import Diagnostics


@contextmanager
def command_running(*words, **variables):
    command = [sys.executable, "-c", "from tracking_nodes.cli import main; main()", *map(str, words)]
    with subprocess.Popen(command, env=os.environ | variables, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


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
