"""A gateway on a thread of its own, with a list in the place of a broker."""

import asyncio
import threading
import time
from contextlib import contextmanager

from tests.unit.gateway.scenes import ZONE
from turnout.railway.config import RailwayConfig
from turnout_gateway import BusUnavailable, Gateway, GatewaySettings


class FakeBus:
    def __init__(self):
        self.published = []
        self.resent = []
        self.down = False

    async def publish(self, events):
        if self.down:
            raise BusUnavailable("the broker is down")
        self.published += events

    async def resend(self, letter):
        self.resent.append(letter)


@contextmanager
def in_background(run):
    """Runs `await run(stop)` for the length of the block, and raises what it raises."""
    loop, stop = asyncio.new_event_loop(), asyncio.Event()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    running = asyncio.run_coroutine_threadsafe(run(stop), loop)
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(stop.set)
        try:
            running.result(timeout=30)
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()


@contextmanager
def running_gateway(*events, railway=None, **settings):
    """The gateway has been shown the events, and has its `bus` as an attribute."""
    bus = FakeBus()
    railway = railway or RailwayConfig(name="Test line", time_zone=ZONE)
    gateway = Gateway(GatewaySettings(**{"port": 0} | settings), bus, railway)
    gateway.bus = bus
    show(gateway, *events)
    with in_background(gateway.run):
        yield gateway


def eventually(find, patience_s=90):
    """The first true result of `find`."""
    deadline = time.monotonic() + patience_s
    while not (found := find()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return found


def show(gateway, *events):
    for event in events:
        gateway.show(event)
