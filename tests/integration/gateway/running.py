"""The gateway service on a real broker."""

import time
from contextlib import contextmanager

import httpx

from tests.unit.gateway.running import in_background
from turnout.processes import free_ports
from turnout_gateway import GatewaySettings, serve


def eventually(find, patience_s=90):
    """The first true result of `find`."""
    deadline = time.monotonic() + patience_s
    while not (found := find()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return found


def is_ready(url):
    try:
        return httpx.get(f"{url}/readyz").is_success
    except httpx.TransportError:
        return False


@contextmanager
def serving(kafka, **settings):
    """Yields the address of a gateway that is ready."""
    [port] = free_ports(1)
    url = f"http://127.0.0.1:{port}"
    with in_background(
        lambda stop: serve(GatewaySettings(port=port, **settings), kafka, None, stop)
    ):
        eventually(lambda: is_ready(url))
        yield url
