"""`turnout import`: a railway folder and its events from outside data."""

from datetime import datetime
from pathlib import Path

import click

from turnout_cli.commands import import_cif, import_movements, import_sintef
from turnout_cli.importing import ImportJob, import_options
from turnout_feeds.gtfs.convert import import_gtfs
from turnout_feeds.gtfs.reader import RAIL, read_feed

_PATH = click.Path(path_type=Path)


@click.group()
def command() -> None:
    """Make a railway folder from a movement log or a published timetable."""


for other in (import_movements, import_cif, import_sintef):
    command.add_command(other.command)


@command.command()
@click.argument("feed_path", metavar="FEED", type=_PATH)
@import_options
@click.option(
    "--date",
    type=click.DateTime(["%Y-%m-%d", "%Y%m%d"]),
    metavar="YYYY-MM-DD",
    help="The first service day.  [default: that of the trip updates, or the next with trains]",
)
@click.option("--days", type=click.IntRange(1, 366), default=1, help="How many days to import.")
@click.option(
    "--trip-updates",
    type=_PATH,
    multiple=True,
    metavar="FILE",
    help="A GTFS-Realtime snapshot to make events of; may be repeated.",
)
@click.option(
    "--route-type", type=int, multiple=True, help="A route type to keep.  [default: railways]"
)
def gtfs(
    feed_path: Path,
    job: ImportJob,
    date: datetime | None,
    days: int,
    trip_updates: tuple[Path, ...],
    route_type: tuple[int, ...],
) -> None:
    """Import the trains of a GTFS feed (a zip archive or a folder)."""
    feed = read_feed(feed_path, route_type or RAIL)
    first_day, today = date.date() if date else None, datetime.now(feed.zone).date()
    job.finish(import_gtfs(feed, first_day, days, trip_updates, today, job.assumptions()))
