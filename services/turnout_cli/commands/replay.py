"""`turnout replay`."""

from itertools import chain, islice
from pathlib import Path

import click

from turnout.railway import EVENTS_FILE, load_railway, read_events
from turnout.solving import Engine
from turnout_cli.audit import Audit
from turnout_cli.driver import Pace, RecordedFeed
from turnout_cli.launch import options
from turnout_cli.launch.narrator import Narrator
from turnout_cli.launch.playback import Playback
from turnout_cli.launch.signals import exit_at_once

_INTERRUPTED = 130


@click.command("replay")
@click.argument("folder", metavar="RAILWAY", type=click.Path(path_type=Path))
@click.argument("events_file", metavar="[EVENTS]", type=click.Path(path_type=Path), required=False)
@options.speed("X times as fast as it happened, without waiting for answers.")
@options.record
@click.option("--audit", is_flag=True, help="Hold each plan against what the feeds had said.")
@options.broker
@options.no_broker
@options.engine
def command(
    folder: Path,
    events_file: Path | None,
    speed: float | None,
    record: Path | None,
    audit: bool,
    broker: str | None,
    no_broker: bool,
    engine: Engine,
) -> None:
    """Send recorded events (by default RAILWAY/events.jsonl) through the whole system.

    Without --speed it goes as fast as it can, and the railway's time waits for each answer. It
    ends, with a summary, when all is answered. The exit code is 1 if no event could be used, or
    if the audit finds a fault.
    """
    railway = load_railway(folder)
    events = read_events(events_file or folder / EVENTS_FILE, railway)
    first = list(islice(events, 1))  # A file that cannot be read shows before anything starts.
    playback = Playback(
        railway,
        RecordedFeed(chain(first, events)),
        Pace(speed, lockstep=speed is None),
        Narrator(railway.config.time_zone),
        engine,
        record,
        folder,
        audit=Audit(railway) if audit else None,
    )
    try:
        summary = playback.run(broker, no_broker)
    except KeyboardInterrupt:
        click.echo("Interrupted before the end of the events.", err=True)
        exit_at_once(_INTERRUPTED)
    if summary.sent and not summary.used:
        raise click.ClickException("none of the events could be used")
    if playback.audit and playback.audit.findings:
        raise SystemExit(1)
