"""Runs each service as its own process, and starts it again if it dies or freezes."""

import asyncio
import http.client
import json
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import click

from turnout.contracts.base import KINDS
from turnout.errors import InputError
from turnout.processes import LOOPBACK, Child
from turnout.streaming.local import LocalKafka
from turnout_cli.main import BAD_INPUT

_LOOK_S = 0.2
_REMIND_S = 15
_MOST_PAUSE_S = 30
_PROBE_S = 2
_MOST_MISSES = 10
"""Probes in a row that a service may fail. They are counted, since the machine may have slept."""


@dataclass
class _Service:
    name: str
    host: str
    port: int
    child: Child
    ready: bool = False
    started: asyncio.Event = field(default_factory=asyncio.Event)
    """Set once it has been ready."""
    deaths: int = 0
    """Since it was last ready."""
    restart_at: float | None = None
    probed_at: float = 0
    misses: int = 0


class Supervisor:
    """An async context manager. `watch` must run for as long as the services should."""

    def __init__(
        self,
        environment: Mapping[str, str],
        say: Callable[[str], None],
        broker: LocalKafka | None,
        logs: Path | None = None,
        most_deaths: int | None = None,
    ) -> None:
        """Without `logs`, a temporary folder, the services log to this process's standard error."""
        self._environment = environment
        self._say = say
        self._broker = broker
        self._logs = logs
        self._most_deaths = most_deaths
        self._services: dict[str, _Service] = {}

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        for service in self._services.values():
            service.child.process.terminate()
        for service in self._services.values():
            # One that is still starting has nothing to finish.
            service.child.stop(grace_s=10 if service.started.is_set() else 0)

    def __contains__(self, name: str) -> bool:
        return name in self._services

    def start(self, name: str, port: int, host: str = LOOPBACK) -> None:
        self._services[name] = _Service(name, host, port, self._spawn(name, host, port))

    async def until_ready(self, *names: str) -> None:
        for name in names or list(self._services):
            await self._services[name].started.wait()

    async def watch(self) -> None:
        """Never returns. Raises if a service cannot be made to run."""
        reminded = time.monotonic()
        while True:
            await asyncio.sleep(_LOOK_S)
            if self._broker and not self._broker.running:
                self._say("Kafka has stopped; starting it again")
                await asyncio.to_thread(self._broker.start)
            for service in list(self._services.values()):
                if not service.child.running:
                    self._revive(service)
                elif service.ready:
                    await self._end_if_frozen(service)
                elif await asyncio.to_thread(_answers, service, "/readyz"):
                    service.ready, service.deaths = True, 0
                    service.started.set()
            if time.monotonic() - reminded > _REMIND_S:
                reminded = time.monotonic()
                self._remind()

    async def _end_if_frozen(self, service: _Service) -> None:
        if time.monotonic() - service.probed_at < _PROBE_S:
            return
        service.probed_at = time.monotonic()
        is_alive = await asyncio.to_thread(_answers, service, "/healthz")
        service.misses = 0 if is_alive else service.misses + 1
        if service.misses >= _MOST_MISSES:
            self._say(f"The {service.name} service is frozen; ending it")
            service.misses = 0
            service.child.kill()

    def _remind(self) -> None:
        if starting := [s.name for s in self._services.values() if not s.started.is_set()]:
            compiling = " (a solver's first start compiles it, for up to a minute)"
            self._say(f"Still starting: {', '.join(starting)}{compiling * (starting[-1] in KINDS)}")

    def _revive(self, service: _Service) -> None:
        if service.restart_at is None:
            service.child.kill()
            service.ready = False
            service.deaths += 1
            ended = f"the {service.name} service ended with code {service.child.process.returncode}"
            if service.child.process.returncode == BAD_INPUT and not service.started.is_set():
                raise InputError(
                    f"the {service.name} service cannot start{self._last_words(service)}"
                )
            most = self._most_deaths if service.started.is_set() else 2
            if most and service.deaths >= most:
                raise click.ClickException(f"{ended}{self._last_words(service)}")
            self._say(f"{ended.capitalize()}; starting it again{self._last_words(service)}")
            service.restart_at = time.monotonic() + min(_MOST_PAUSE_S, 2**service.deaths - 2)
        if time.monotonic() >= service.restart_at:
            service.restart_at = None
            service.child = self._spawn(service.name, service.host, service.port)

    def _spawn(self, name: str, host: str, port: int) -> Child:
        command = [sys.executable, "-P", "-m", "turnout_cli", "serve", name]
        with (self._logs / f"{name}.log").open("wb") if self._logs else nullcontext() as log:
            return Child(
                [*command, "--host", host, "--port", str(port)],
                output=log,
                environment=self._environment,
                scratch=self._logs,
            )

    def _last_words(self, service: _Service) -> str:
        """Its last error, if its log is one that the user does not see."""
        if self._logs is None:
            return ""
        lines = (self._logs / f"{service.name}.log").read_text(errors="replace").splitlines()
        last = lines[-1].removeprefix("error: ") if lines else ""
        with suppress(ValueError, KeyError, TypeError):
            entry = json.loads(last)
            last = entry.get("exception", entry["message"]) if entry["level"] == "error" else ""
        return f": {last}" if last else ""


def _answers(service: _Service, path: str) -> bool:
    host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(service.host, service.host)
    with (
        suppress(OSError, http.client.HTTPException),
        closing(http.client.HTTPConnection(host, service.port, timeout=2)) as connection,
    ):
        connection.request("GET", path)
        return connection.getresponse().status == http.HTTPStatus.OK
    return False
