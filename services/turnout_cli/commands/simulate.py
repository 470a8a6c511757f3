"""`turnout simulate`: a simulated railway's events, in a file or on a broker."""

import asyncio
import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import click

from turnout.contracts.feeds import FeedEvent
from turnout.errors import InputError
from turnout.railway import EVENTS_FILE, Railway, load_railway, save_railway, write_events
from turnout.wording import count
from turnout_cli.output import make_folder_of
from turnout_feeds.demo import daily_demo_railway
from turnout_feeds.simulation import Simulation, many_days
from turnout_feeds.simulation.ordinary_days import random_incidents
from turnout_feeds.simulation.troubled_days import troubled_incidents

_DEFAULT_SPEED = 60
_LIVE_DAYS = 7
_CLEAR_OF_TODAY = timedelta(days=2)
"""A live detector lets no feed of the last day run ahead of the wall clock."""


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
@click.option("--troubled", is_flag=True, help="Add what real days hold, and a feed that errs.")
@click.option(
    "--date",
    "first",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="The first day, for a timetable that recurs.  [default: today]",
)
@click.option(
    "--days",
    type=click.IntRange(1, 366),
    help=f"How many days of a timetable that recurs.  [default: 1; {_LIVE_DAYS} on the wall clock]",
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
    help=f"With --live or --broker: times real time.  [default: {_DEFAULT_SPEED}; "
    "1 for a timetable that recurs, without --date]",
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
    troubled: bool,
    first: datetime | None,
    days: int | None,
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

    railway = load_railway(folder) if folder else daily_demo_railway()
    if (first or days) and not railway.recurring:
        raise click.UsageError("--date and --days need a timetable that recurs")
    now = datetime.now(ZoneInfo(railway.config.time_zone)).replace(microsecond=0)
    on_wall_clock = live and bool(railway.recurring) and not first and speed in (None, 1)
    days = days or (_LIVE_DAYS if on_wall_clock else 1)
    if live and not on_wall_clock:
        first = first or now - timedelta(days=days) - _CLEAR_OF_TODAY
    dated = _days_of(railway, (first or now).date(), days, with_the_night=on_wall_clock)
    incidents = (troubled_incidents if troubled else random_incidents)(dated, seed)
    if railway.recurring:
        incidents += [*many_days.late_changes(dated, seed), *many_days.emptyings(dated)]
    start = now if on_wall_clock else None
    incidents = many_days.after(start, incidents, dated) if start else incidents
    simulation = Simulation(dated, seed, hours=hours, incidents=incidents, start=start)
    if write_demo:
        if write_demo.exists() and any(write_demo.iterdir()):
            raise InputError(f"{write_demo}: the folder is not empty; name a new one")
        save_railway(railway, write_demo)
        out = write_demo / EVENTS_FILE
    if live:
        _run_live(simulation, broker, 1 if on_wall_clock else speed or _DEFAULT_SPEED)
    elif out:
        make_folder_of(out)
        write_events(_events(simulation), out)
    else:
        for event in _events(simulation):
            click.echo(event.model_dump_json(exclude_none=True))
    click.echo(f"Simulated until {simulation.now:%Y-%m-%d %H:%M}. {simulation.outcome()}", err=True)


def _days_of(railway: Railway, first: date, days: int, *, with_the_night: bool) -> Railway:
    """`with_the_night` adds the day before, whose trains may still be under way."""
    if not railway.recurring:
        return railway
    if not 1981 <= first.year < 2198:
        raise click.BadParameter("the year must lie between 1981 and 2197", param_hint="--date")
    dated = many_days.days_of(railway, first - timedelta(with_the_night), days + with_the_night)
    if not dated.timetable:
        raise InputError(f"trains.csv: no train runs in the {count(days, 'day')} from {first}")
    return dated


def _events(simulation: Simulation) -> Iterator[FeedEvent]:
    while not simulation.finished:
        yield from simulation.advance(simulation.now + timedelta(hours=1))


def _run_live(simulation: Simulation, broker: str | None, speed: float) -> None:
    # Kafka's client is slow to import, and most runs do without it.
    from turnout_cli.running import find_broker
    from turnout_feeds.simulation.live import run_live

    with suppress(KeyboardInterrupt):
        asyncio.run(run_live(simulation, find_broker(broker), speed))
