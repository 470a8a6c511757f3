"""`turnout bridge`: a railway's live feed as Turnout's events."""

import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from turnout.contracts.base import Model
from turnout.contracts.events import DeadLetter
from turnout.contracts.topics import DEAD_LETTERS, FEEDS
from turnout.errors import InputError
from turnout.files import limits, read_text
from turnout.files.xml import Schema
from turnout.observability.health import serve_health
from turnout.observability.logs import configure_logs
from turnout.railway import load_railway
from turnout.streaming.admin import ensure_topics
from turnout.streaming.codec import to_json
from turnout.streaming.publisher import Publisher
from turnout.streaming.settings import KafkaSettings
from turnout_cli import feed_options
from turnout_cli.launch import options
from turnout_cli.launch.signals import run_until_interrupted
from turnout_feeds.bridge.feed import Feed, RealtimeFeed
from turnout_feeds.bridge.relay import Relay
from turnout_feeds.bridge.source import Files, Source
from turnout_feeds.bridge.transports import open_source, scheme_of
from turnout_feeds.gtfs.reader import RAIL, read_feed
from turnout_feeds.gtfs.realtime import Bridge
from turnout_feeds.gtfs.source import read_snapshot
from turnout_feeds.memory import Memory
from turnout_feeds.movements.live import MappedFeed
from turnout_feeds.movements.places import CODES_FILE

_PATH = click.Path(path_type=Path)


@click.command("bridge")
@click.argument(
    "sources", metavar="SOURCE...", nargs=-1, required=True, envvar="TURNOUT_BRIDGE_URL"
)
@feed_options.mapping(required=False)
@click.option(
    "--gtfs",
    type=_PATH,
    envvar="TURNOUT_BRIDGE_GTFS",
    metavar="FEED",
    help="For GTFS-Realtime: the static feed from which the railway was imported.",
)
@click.option(
    "--railway",
    type=_PATH,
    metavar="FOLDER",
    help="Name runs and places as this railway does, and pass over what lies outside it.",
)
@click.option(
    "--broker",
    envvar="TURNOUT_BROKER",
    metavar="HOST:PORT",
    help="Publish on this Kafka cluster. Without it, print JSON lines.",
)
@click.option(
    "--state",
    type=_PATH,
    envvar="TURNOUT_BRIDGE_STATE",
    metavar="FILE",
    help="Remember here what has been published, so that a restart repeats nothing.",
)
@click.option(
    "--subscription",
    envvar="TURNOUT_BRIDGE_SUBSCRIPTION",
    metavar="NAME",
    help="The client id or consumer group under which the source keeps this bridge's place.",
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
@feed_options.header
@click.option("--query", type=_PATH, metavar="FILE", help="A GraphQL query to post at each poll.")
@click.option(
    "--schedules",
    is_flag=True,
    help="Each message holds whole runs: pass on those that are new to the railway, or changed.",
)
@feed_options.places
@feed_options.time_zone
@feed_options.schema
@click.option(
    "--route-type", type=int, multiple=True, help="A route type to keep.  [default: railways]"
)
@options.host
@feed_options.port
def command(
    sources: tuple[str, ...],
    mapping: str | None,
    gtfs: Path | None,
    railway: Path | None,
    broker: str | None,
    state: Path | None,
    subscription: str | None,
    interval: float,
    once: bool,
    header: dict[str, str],
    query: Path | None,
    schedules: bool,
    places: Path | None,
    time_zone: str | None,
    schema: Schema | None,
    route_type: tuple[int, ...],
    host: str,
    port: int | None,
) -> None:
    """Turn a railway's live feed into events, by a mapping or as GTFS-Realtime.

    SOURCE is a URL to poll, kafka://HOST:PORT/TOPIC, mqtt://HOST:PORT/TOPIC,
    stomp://HOST:PORT/topic/NAME, or some files.
    """
    if (mapping is None) == (gtfs is None):
        raise InputError("give either --mapping, or --gtfs for a GTFS-Realtime feed")
    if gtfs and (places or time_zone or schema):
        raise InputError("--places, --time-zone and --schema go with --mapping")
    if schedules and not (mapping and railway):
        raise InputError("--schedules goes with --mapping and --railway")
    kafka = KafkaSettings.load(broker=broker) if broker else None
    source: Source
    if not any(map(scheme_of, sources)):
        files = feed_options.each_file(map(Path, sources))
        if gtfs:
            files.sort(key=lambda file: read_snapshot(file).header.timestamp)
        source = Files(files)
    elif len(sources) > 1:
        raise InputError("a bridge follows one URL; start one for each feed")
    else:
        source = open_source(
            sources[0],
            kafka=kafka,
            subscription=subscription,
            headers=header,
            interval_s=None if once else interval,
            query=read_text(query, limit=limits.SETTINGS_BYTES) if query else None,
        )
    if source.is_subscription and (once or query):
        raise InputError("--once and --query are for a URL that is polled")

    with ExitStack() as stack:
        memory = stack.enter_context(Memory(state))
        feed: Feed
        if gtfs:
            static = read_feed(gtfs, route_type or RAIL, skip_bad_rows=True)
            feed = RealtimeFeed(Bridge(static, load_railway(railway) if railway else None), memory)
        else:
            chosen = feed_options.chosen_mapping(mapping or "", places, time_zone)
            if railway and not chosen.places.file and (railway / CODES_FILE).is_file():
                chosen = chosen.with_places(railway / CODES_FILE)
            if schedules:
                chosen = chosen.replace(columns=chosen.columns.replace(schedule="`true`"))
            feed = MappedFeed(chosen, memory, load_railway(railway) if railway else None, schema)
        if ends := once or isinstance(source, Files):
            relay = Relay(source, feed, memory, warn=_warn)
        else:
            configure_logs("bridge")
            relay = Relay(source, feed, memory, 1 if source.is_subscription else interval)
        if port:
            stack.enter_context(serve_health(relay.health, host, port))
        with suppress(KeyboardInterrupt):
            run_until_interrupted(_run(relay, kafka))
    click.echo(feed.summary(), err=True)
    if relay.faulty_messages and ends:
        sys.exit(1)


async def _run(relay: Relay, kafka: KafkaSettings | None) -> None:
    if kafka is None:
        return await relay.run(_Printer())
    await ensure_topics(kafka, [*FEEDS, DEAD_LETTERS])
    async with Publisher(kafka, "bridge") as publisher:
        return await relay.run(publisher)


def _warn(text: str) -> None:
    click.echo(f"warning: {text}", err=True)


class _Printer:
    async def send(self, event: Model) -> None:
        click.echo(to_json(event))

    async def reject(self, letter: DeadLetter) -> None:
        _warn(letter.reason)

    async def flush(self) -> None:
        """`echo` has done so."""
