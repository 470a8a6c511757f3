"""`turnout simulate`: a simulated railway's events, in a file or on a broker."""

import asyncio
import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import click

from turnout.contracts.feeds import FeedEvent
from turnout.errors import InputError
from turnout.railway import EVENTS_FILE, load_railway, save_railway, write_events
from turnout_cli.output import make_folder_of
from turnout_feeds.demo import demo_railway
from turnout_feeds.simulation import Simulation

_DEFAULT_SPEED = 60


def _positive(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise click.BadParameter("it must be a number above 0")
    return value


@click.command("simulate")
@click.argument("folder", metavar="[RAILWAY]", required=False, type=click.Path(path_type=Path))
@click.option("--seed", default=0, show_default=True, help="Draws the disruptions and the noise.")
@click.option(
    "--hours",
    type=float,
    callback=_positive,
    help="Stop this long after the first train.  [default: when the last train is in]",
)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the events to this file.  [default: standard output]",
)
@click.option("--live", is_flag=True, help="Publish to the running system, and obey its plans.")
@click.option("--broker", metavar="HOST:PORT", help="As --live, on this Kafka cluster.")
@click.option(
    "--speed",
    type=float,
    callback=_positive,
    metavar="X",
    help=f"With --live or --broker: times real time.  [default: {_DEFAULT_SPEED}]",
)
@click.option(
    "--write-demo",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help=f"Write the demo railway to this new folder, with the events as its {EVENTS_FILE}.",
)
def command(
    folder: Path | None,
    seed: int,
    hours: float | None,
    out: Path | None,
    live: bool,
    broker: str | None,
    speed: float | None,
    write_demo: Path | None,
) -> None:
    """Run a simulated railway with seeded disruptions, and emit its events as JSON lines.

    Without RAILWAY it is the bundled, synthetic one. Trains are dispatched first come, first
    served, except where a plan in force on the broker says otherwise.
    """
    live = live or broker is not None
    if sum(map(bool, (out, live, write_demo))) > 1:
        raise click.UsageError("choose one of --out, --live or --broker, and --write-demo")
    if speed and not live:
        raise click.UsageError("--speed needs --live or --broker")
    if folder and write_demo:
        raise click.UsageError("--write-demo takes no RAILWAY")

    railway = load_railway(folder) if folder else demo_railway()
    simulation = Simulation(railway, seed, hours=hours)
    if write_demo:
        if write_demo.exists() and any(write_demo.iterdir()):
            raise InputError(f"{write_demo}: the folder is not empty; name a new one")
        save_railway(railway, write_demo)
        out = write_demo / EVENTS_FILE
    if live:
        _run_live(simulation, broker, speed or _DEFAULT_SPEED)
    elif out:
        make_folder_of(out)
        write_events(_events(simulation), out)
    else:
        for event in _events(simulation):
            click.echo(event.model_dump_json(exclude_none=True))
    click.echo(f"Simulated until {simulation.now:%Y-%m-%d %H:%M}. {simulation.outcome()}", err=True)


def _events(simulation: Simulation) -> Iterator[FeedEvent]:
    while not simulation.finished:
        yield from simulation.advance(simulation.now + timedelta(hours=1))


def _run_live(simulation: Simulation, broker: str | None, speed: float) -> None:
    # Kafka's client is slow to import, and most runs do without it.
    from turnout_cli.running import find_broker
    from turnout_feeds.simulation.live import run_live

    with suppress(KeyboardInterrupt):
        asyncio.run(run_live(simulation, find_broker(broker), speed))
