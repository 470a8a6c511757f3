"""The real detector and solver in this process, behind a gateway, on a small railway."""

import asyncio
from contextlib import contextmanager

from tests.unit.gateway.running import in_background
from turnout.contracts.base import Model
from turnout_cli.driver import InProcess
from turnout_gateway import Gateway, GatewaySettings
from turnout_gateway.state.services import Services


@contextmanager
def running_system(railway, **settings):
    """Yields the gateway. Its `feed(*events)` returns when they and their plans are dealt with."""
    system = InProcess(railway, "highs")
    gateway = Gateway(GatewaySettings(port=0, **settings), system, railway)
    gateway.board.services = Services(lambda: 0)  # No service is missed, however slow the machine.
    system.watch(lambda news: gateway.show(news) if isinstance(news, Model) else None)

    async def run(stop):
        async with system:
            await gateway.run(stop)

    async def deliver(events):
        await system.deliver(events)
        await system.settle()

    with in_background(run) as loop:
        gateway.feed = lambda *events: asyncio.run_coroutine_threadsafe(
            deliver(events), loop
        ).result()
        yield gateway
