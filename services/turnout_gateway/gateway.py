"""The gateway as a web server around a board, with any bus behind it."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Iterator

import uvicorn

from turnout.contracts.base import Model
from turnout.errors import InputError
from turnout.observability.health import Health
from turnout.railway.config import RailwayConfig
from turnout.railway.model import Railway
from turnout_gateway.api.app import create_app
from turnout_gateway.api.context import Context
from turnout_gateway.bus import Bus, BusUnavailable
from turnout_gateway.settings import GatewaySettings
from turnout_gateway.state.board import Board

log = logging.getLogger(__name__)

_DRAIN_S = 3
_PULSE_S = 0.1
_LOG_S = 1
_LOG_BATCH = 500


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals belong to whoever runs the gateway."""
        yield


class Gateway:
    """Listens from the moment it is made, so that a taken port or a missing token shows at once.

    Feed it with `show`, and serve with `run`.
    """

    def __init__(
        self, settings: GatewaySettings, bus: Bus, railway: Railway | RailwayConfig | None = None
    ) -> None:
        folder = Railway(railway) if isinstance(railway, RailwayConfig) else railway
        self.board = Board(settings.kept_plans, settings.kept_plan_bytes, folder)
        self._bus = bus
        self.health = Health("gateway")
        self.health.ready = True
        self._app = create_app(
            Context(settings, self.board, bus, self.health, folder.config if folder else None)
        )
        self._socket = _listen(settings.host, settings.port)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        self.url = f"http://{host}:{self._socket.getsockname()[1]}"

    def show(self, event: Model) -> None:
        """Take in an event of any topic, on any thread."""
        self.board.show(event)

    async def run(self, stop: asyncio.Event) -> None:
        """Serve until `stop` is set, and then finish the requests under way."""
        config = uvicorn.Config(
            self._app,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            proxy_headers=False,  # The guard reads them, once it has noted the true peer.
            timeout_graceful_shutdown=_DRAIN_S,
        )
        server = _Server(config)
        serving = asyncio.create_task(server.serve([self._socket]))
        logging_on = asyncio.create_task(self._publish_log())
        try:
            while not (stop.is_set() or serving.done()):
                self.health.beat()
                await asyncio.to_thread(self.board.pulse)
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), _PULSE_S)
        finally:
            logging_on.cancel()
            self.board.journal.close()
            server.should_exit = True
            with self._socket:
                await serving

    async def _publish_log(self) -> None:
        """Puts the entries that the board has written on their topic, where they last."""
        while True:
            await asyncio.sleep(_LOG_S)
            entries = self.board.log(unpublished=True)[:_LOG_BATCH] if self.board.rebuilt else []
            try:
                if entries:
                    await self._bus.publish(entries)
            except BusUnavailable:
                continue
            except InputError as error:
                log.warning("could not publish the log: %s", error)
            for entry in entries:
                self.board.show(entry)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise InputError(f"cannot listen on {host}:{port}: {cause}") from None
    # Connections inherit this. Without it, each small event waits for the last one's receipt.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
