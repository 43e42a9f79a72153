import asyncio
import threading
from dataclasses import replace
from functools import partial

import pytest
from support.phone import surveyed_room
from support.web import call

from tracking_nodes.phone.files.radio_store import RadioStore
from tracking_nodes.phone.server.application import create_application
from tracking_nodes.phone.server.hub import Hub
from tracking_nodes.phone.server.listening import ListenSettings, listen
from tracking_nodes.phone.settings import LocatorSettings


@pytest.fixture
def store(tmp_path):
    """A map with the simulated room as the area `lab`."""
    made = RadioStore(tmp_path / "map.db", create=True)
    made.add("lab", surveyed_room().surveys, surveyed_room().plans)
    return made


@pytest.fixture
def serve():
    """Starts a server on a free loopback port, and returns `call` bound to it; its `address` is the server's."""
    loop, runners = asyncio.new_event_loop(), []
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    def start(store, token=""):
        application = create_application(Hub(store, replace(LocatorSettings(), walker_particles=1000)), token)
        runner, address = asyncio.run_coroutine_threadsafe(
            listen(application, ListenSettings(http_port=0)), loop
        ).result()
        runners.append(runner)
        client = partial(call, address)
        client.address = address
        return client

    yield start
    for runner in runners:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()
