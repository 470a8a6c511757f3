"""`turnout up`."""

import asyncio
import logging
from contextlib import ExitStack, suppress
from pathlib import Path

import click
from platformdirs import user_data_path

from turnout.contracts.base import KINDS, content_id
from turnout.contracts.topics import PLANS, SOLVE_REQUESTS
from turnout.processes import LOOPBACK
from turnout.railway import load_railway
from turnout.solving import Engine
from turnout.streaming.admin import ensure_topics
from turnout.streaming.clients import follow
from turnout.streaming.local import LocalKafka
from turnout.streaming.settings import KafkaSettings
from turnout_cli.driver.recording import Recorder
from turnout_cli.launch import options
from turnout_cli.launch.ports import console_port, usual_or_free_port
from turnout_cli.launch.signals import first_to_end, interrupt_on_signals, run_until_interrupted
from turnout_cli.launch.supervisor import Supervisor
from turnout_cli.running import announce
from turnout_gateway import GatewaySettings


@click.command("up")
@click.argument("folder", metavar="RAILWAY", type=click.Path(path_type=Path))
@options.broker
@click.option(
    "--data",
    type=click.Path(path_type=Path, file_okay=False),
    envvar="TURNOUT_DATA",
    metavar="DIR",
    help="Where the local Kafka keeps its data. By default, in the user's data folder.",
)
@options.host
@options.port("The console's port. By default 8080, or another if that is taken.")
@options.record
@options.engine
def command(
    folder: Path,
    broker: str | None,
    data: Path | None,
    host: str,
    port: int | None,
    record: Path | None,
    engine: Engine,
) -> None:
    """Run the whole system on your railway, until Ctrl-C.

    Without --broker it starts a local Kafka, whose data and address last from one start to the
    next. A service that dies or freezes is started again. The services log to standard error.
    """
    load_railway(folder)  # Its errors show before anything is started.
    folder = folder.resolve()
    kafka, local = KafkaSettings.load(broker=broker), None
    console = host, console_port(port)
    GatewaySettings.load(host=host, port=console[1]).tokens()  # So does a missing or bad token.
    recorder = Recorder(record) if record else None
    interrupt_on_signals()
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if kafka.broker is None:
            data = data or user_data_path("turnout") / content_id(folder.name[:80], bytes(folder))
            local = stack.enter_context(LocalKafka(data, progress=click.echo))
            kafka = kafka.on_local_broker(local.address)
            click.echo(f"Data: {data}")
        settings = kafka.environment() | {"TURNOUT_RAILWAY": str(folder), "TURNOUT_ENGINE": engine}
        supervisor = Supervisor(settings, click.echo, local)
        run_until_interrupted(_run(kafka, supervisor, console, recorder))


async def _run(
    kafka: KafkaSettings, services: Supervisor, console: tuple[str, int], recorder: Recorder | None
) -> None:
    await ensure_topics(kafka)
    click.echo(f"Kafka: {kafka.broker}")
    with announce(kafka):
        async with services:
            await first_to_end(
                services.watch(),
                _start(services, *console),
                *([_record(kafka, recorder)] if recorder else []),
            )


async def _start(services: Supervisor, host: str, port: int) -> None:
    """Every solver, whatever the railway's tables: other systems may publish requests too."""
    services.start("gateway", port, host)
    for name in ("detector", *KINDS):
        services.start(name, metrics_port := usual_or_free_port(name))
        click.echo(f"Metrics of {name}: http://{LOOPBACK}:{metrics_port}/metrics")
    await services.until_ready("gateway")
    click.echo(f"Console: http://{f'[{host}]' if ':' in host else host}:{port}")
    await services.until_ready()
    click.echo("Ready. `turnout plans` follows the plans; Ctrl-C stops everything.")
    await asyncio.Future()


async def _record(kafka: KafkaSettings, recorder: Recorder) -> None:
    topics = (*SOLVE_REQUESTS.values(), *PLANS.values())
    async with follow(kafka, topics, from_start=False) as events:
        async for event in events:
            recorder.note(event)
