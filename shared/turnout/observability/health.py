"""/metrics, /healthz and /readyz for a service that has no web server of its own."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import ThreadingHTTPServer

from prometheus_client import MetricsHandler

from turnout.errors import InputError
from turnout.observability import metrics

STUCK_AFTER_S = 120.0


class Health:
    """Whether a service is alive and ready. Its main loop calls `beat` to show that it turns."""

    def __init__(self, service: str) -> None:
        self.ready = False
        self._last_beat = time.monotonic()
        metrics.READY.labels(service).set_function(lambda: self.ready and self.alive)

    def beat(self) -> None:
        self._last_beat = time.monotonic()

    @property
    def alive(self) -> bool:
        return time.monotonic() - self._last_beat < STUCK_AFTER_S


@contextmanager
def serve_health(health: Health, host: str, port: int) -> Iterator[int]:
    """Answer on a thread, so that a busy event loop can still be scraped. Yields the port."""

    class Handler(MetricsHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            probes = {"/healthz": health.alive, "/readyz": health.alive and health.ready}
            if path == "/metrics":
                super().do_GET()
            elif path in probes:
                self._reply(HTTPStatus.OK if probes[path] else HTTPStatus.SERVICE_UNAVAILABLE)
            else:
                self._reply(HTTPStatus.NOT_FOUND)

        def _reply(self, status: HTTPStatus) -> None:
            self.send_response(status)
            self.send_header("Content-Type", "text/plain")
            self.end_headers()
            self.wfile.write(f"{status.phrase}\n".encode())

    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        raise InputError(f"cannot listen on {host}:{port}: {error.strerror}") from error
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
