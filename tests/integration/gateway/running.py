"""The gateway service on a real broker."""

from contextlib import contextmanager

import httpx

from tests.unit.gateway.running import eventually, in_background
from turnout.processes import free_ports
from turnout_gateway import GatewaySettings, serve


def is_ready(url):
    try:
        return httpx.get(f"{url}/readyz").is_success
    except httpx.TransportError:
        return False


@contextmanager
def serving(kafka, railway=None, **settings):
    """Yields the address of a gateway that is ready."""
    [port] = free_ports(1)
    url = f"http://127.0.0.1:{port}"
    with in_background(
        lambda stop: serve(GatewaySettings(port=port, **settings), kafka, railway, stop)
    ):
        eventually(lambda: is_ready(url))
        yield url
