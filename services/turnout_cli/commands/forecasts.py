"""`turnout forecasts`: the detector's forecasts as TAF TSI messages."""

from contextlib import AbstractAsyncContextManager, ExitStack, suppress
from pathlib import Path

import click

from turnout.contracts.topics import DEAD_LETTERS, FORECASTS
from turnout.errors import InputError
from turnout.files.xml import Schema
from turnout.observability.health import Health, serve_health
from turnout.observability.logs import configure_logs
from turnout.streaming.admin import ensure_topics
from turnout_cli import feed_options
from turnout_cli.launch import options
from turnout_cli.launch.signals import run_until_interrupted
from turnout_cli.running import find_broker
from turnout_feeds.bridge.http import Endpoint
from turnout_feeds.bridge.source import Credentials
from turnout_feeds.movements.mapping import Places
from turnout_feeds.movements.places import PlaceCodes
from turnout_feeds.taf.forecasts import COMPANY_CODE, ForecastWriter
from turnout_feeds.taf.outbox import Deliver, by_post, into_folder, send_forecasts


def _company(_: click.Context, __: click.Parameter, code: str) -> str:
    if not COMPANY_CODE.fullmatch(code):
        raise click.BadParameter("a company code is four digits or capital letters, such as 0074")
    return code


@click.command("forecasts")
@click.argument("destination", metavar="FOLDER_OR_URL")
@click.option("--sender", required=True, callback=_company, metavar="CODE", help="Your company.")
@click.option("--recipient", required=True, callback=_company, metavar="CODE", help="Theirs.")
@options.broker
@feed_options.places
@feed_options.schema
@feed_options.header
@options.host
@feed_options.port
def command(
    destination: str,
    sender: str,
    recipient: str,
    broker: str | None,
    places: Path | None,
    schema: Schema | None,
    header: dict[str, str],
    host: str,
    port: int | None,
) -> None:
    """Send running forecasts as TAF TSI messages, into a folder or by POST to a URL."""
    kafka = find_broker(broker)
    configure_logs("forecasts")
    codes = PlaceCodes(Places(file=str(places) if places else None)).code_of
    writer, health = ForecastWriter(sender, recipient, codes, schema), Health("forecasts")
    outbox: AbstractAsyncContextManager[Deliver]
    if destination.lower().startswith(("http://", "https://")):
        outbox = by_post(Endpoint(destination, header, Credentials()), health)
    elif "://" in destination:
        raise InputError("forecasts go into a folder, or to an http or https URL")
    else:
        outbox = into_folder(Path(destination))

    async def run() -> None:
        async with outbox as deliver:
            await ensure_topics(kafka, [FORECASTS, DEAD_LETTERS])
            await send_forecasts(kafka, writer, deliver, health)

    with ExitStack() as stack, suppress(KeyboardInterrupt):
        if port:
            stack.enter_context(serve_health(health, host, port))
        run_until_interrupted(run())
