"""`turnout bridge`: GTFS-Realtime trip updates to train positions."""

import asyncio
import re
import signal
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from turnout.errors import InputError
from turnout.streaming.settings import KafkaSettings
from turnout_cli.launch import options
from turnout_feeds.gtfs.reader import RAIL, read_feed
from turnout_feeds.gtfs.realtime import Bridge
from turnout_feeds.gtfs.source import poll, read_snapshot


@click.command("bridge")
@click.argument(
    "sources", metavar="SOURCE...", nargs=-1, required=True, envvar="TURNOUT_BRIDGE_URL"
)
@click.option(
    "--gtfs",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FEED",
    help="The static feed from which the railway was imported.",
)
@click.option(
    "--broker",
    envvar="TURNOUT_BROKER",
    metavar="HOST:PORT",
    help="Publish on this Kafka cluster. Without it, print JSON lines.",
)
@click.option(
    "--interval",
    type=click.FloatRange(min=0, max=3600, min_open=True),
    callback=options.a_number,
    default=30,
    show_default=True,
    metavar="S",
    help="Seconds between polls.",
)
@click.option("--once", is_flag=True, help="Fetch the URL once, and exit.")
@click.option(
    "--header",
    envvar="TURNOUT_BRIDGE_HEADER",
    metavar="'NAME: VALUE'",
    help="An HTTP header to send. Give a key in TURNOUT_BRIDGE_HEADER instead.",
)
@click.option(
    "--route-type", type=int, multiple=True, help="A route type to keep.  [default: railways]"
)
def command(
    sources: tuple[str, ...],
    gtfs: Path,
    broker: str | None,
    interval: float,
    once: bool,
    header: str | None,
    route_type: tuple[int, ...],
) -> None:
    """Turn GTFS-Realtime trip updates into train positions.

    SOURCE is a URL to poll, or some files. Only what has happened becomes a position; predictions
    do not.
    """
    kafka = KafkaSettings.load(broker=broker) if broker else None
    if any(source.lower().startswith(("http://", "https://")) for source in sources):
        if len(sources) > 1:
            raise InputError("a bridge polls one URL; start one for each feed")
        snapshots = poll(sources[0], _headers(header), None if once else interval, _warn)
    else:
        snapshots = _from_files(sources)
    bridge = Bridge(read_feed(gtfs, route_type or RAIL))
    with suppress(KeyboardInterrupt, asyncio.CancelledError):
        asyncio.run(_run(bridge, snapshots, kafka))
    click.echo(bridge.summary(), err=True)


async def _run(bridge: Bridge, snapshots: AsyncIterator[Any], kafka: KafkaSettings | None) -> None:
    if task := asyncio.current_task():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    if kafka is None:
        async for snapshot in snapshots:
            for position in bridge.positions(snapshot):
                click.echo(position.model_dump_json(exclude_none=True))
        return

    from turnout.streaming.admin import ensure_topics
    from turnout.streaming.publisher import Publisher

    await ensure_topics(kafka)
    async with Publisher(kafka, "bridge") as publisher:
        async for snapshot in snapshots:
            await publisher.publish(*bridge.positions(snapshot))


async def _from_files(files: tuple[str, ...]) -> AsyncIterator[Any]:
    snapshots = [read_snapshot(Path(file)) for file in files]
    for snapshot in sorted(snapshots, key=lambda snapshot: snapshot.header.timestamp):
        yield snapshot


def _headers(header: str | None) -> dict[str, str]:
    if not header:
        return {}
    if not (match := re.fullmatch(r"([\w-]+): *([ -~]+)", header.strip(), re.ASCII)):
        raise InputError("write the header as 'NAME: VALUE'")
    return {match[1]: match[2]}


def _warn(text: str) -> None:
    click.echo(f"warning: {text}", err=True)
