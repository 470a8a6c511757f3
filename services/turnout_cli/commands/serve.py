"""`turnout serve`."""

import asyncio
import logging
import os
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import cast

import click

from turnout.contracts.base import Kind
from turnout.errors import InputError
from turnout.observability.health import Health, serve_health
from turnout.observability.logs import configure_logs
from turnout.solving import Engine
from turnout.streaming.clients import missing_right
from turnout.streaming.noise import RetryNoise
from turnout.streaming.settings import KafkaSettings, load_settings
from turnout_cli.launch import options
from turnout_cli.launch.ports import USUAL_PORTS
from turnout_cli.launch.signals import STOP_SIGNALS, interrupt_on_signals

log = logging.getLogger(__name__)

_MOST_STOP_S = 8


@click.command("serve")
@click.argument("service", type=click.Choice(list(USUAL_PORTS)))
@click.option(
    "--railway",
    "folder",
    type=click.Path(path_type=Path),
    envvar="TURNOUT_RAILWAY",
    metavar="DIR",
    help="The railway folder. The detector needs it, and the gateway shows its trains and places.",
)
@options.broker
@options.host
@options.port("For /metrics, /healthz and /readyz. By default 8080 (gateway) or 9101 to 9105.")
@options.engine
def command(
    service: str,
    folder: Path | None,
    broker: str | None,
    host: str,
    port: int | None,
    engine: Engine,
) -> None:
    """Run one service, as deployed. It logs JSON lines, and ends within 10 s of SIGTERM."""
    interrupt_on_signals()
    configure_logs(service)
    for handler in logging.getLogger().handlers:
        handler.addFilter(RetryNoise())
    kafka = KafkaSettings.load(broker=broker)
    kafka.client_options()  # Bad settings show before a railway or a solver is loaded.
    port = USUAL_PORTS[service] if port is None else port
    with suppress(KeyboardInterrupt):
        if service == "gateway":
            _gateway(kafka, folder, host, port)
            return
        health = Health(service)
        with serve_health(health, host, port) as bound:
            log.info("metrics and health are at http://%s:%d", host, bound)
            if service == "detector":
                _detector(kafka, folder, health)
            else:
                _solver(cast(Kind, service), kafka, health, engine)


# Each service imports only its own libraries, which halves its start and its memory.


def _gateway(kafka: KafkaSettings, folder: Path | None, host: str, port: int) -> None:
    from turnout.streaming.editions import adopt
    from turnout_gateway import GatewaySettings, serve

    async def gateway(stop: asyncio.Event) -> None:
        railway = await adopt(folder, kafka, keep=False) if folder else None
        await serve(settings, kafka, railway, stop)

    settings = GatewaySettings.load(host=host, port=port)
    _run(gateway)


def _detector(kafka: KafkaSettings, folder: Path | None, health: Health) -> None:
    from turnout.streaming.editions import adopt
    from turnout_detector.shell.settings import DetectorSettings
    from turnout_detector.shell.worker import serve_detector

    if folder is None:
        raise InputError("the detector needs a railway: give --railway or set TURNOUT_RAILWAY")

    async def detector(stop: asyncio.Event) -> None:
        railway = await adopt(folder, kafka, keep=True)
        await serve_detector(railway, kafka, settings, health, stop)

    settings = load_settings(DetectorSettings)
    _run(detector)


def _solver(kind: Kind, kafka: KafkaSettings, health: Health, engine: Engine) -> None:
    from turnout.plugins import solver_path
    from turnout.streaming.solver_shell import serve_solver

    _run(lambda stop: serve_solver(kind, solver_path(kind), kafka, health, stop, engine))


def _run(service: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    async def until_stopped() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        # Clients of a broker that is gone can outwait a cancellation, in tasks and in threads.
        # Nothing is committed before it is done, so ending the process loses nothing.
        last_resort = threading.Timer(_MOST_STOP_S, os._exit, [0])
        last_resort.daemon = True

        def on_signal() -> None:
            if not stop.is_set():
                stop.set()
                last_resort.start()

        for number in STOP_SIGNALS:
            loop.add_signal_handler(number, on_signal)
        await service(stop)

    try:
        asyncio.run(until_stopped())
    except InputError:
        raise
    except Exception as error:
        if refusal := missing_right(error):
            raise refusal from None
        log.exception("the service cannot go on")
        raise SystemExit(1) from None
