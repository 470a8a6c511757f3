"""`turnout import`: a railway folder and its events from outside data."""

from datetime import datetime
from pathlib import Path

import click

from turnout_cli.commands import import_cif, import_movements, import_sintef
from turnout_cli.importing import ImportJob, import_options
from turnout_feeds.gtfs.convert import import_calendar, import_gtfs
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
@click.option("--calendar", is_flag=True, help="Keep the feed's calendar, in place of dated runs.")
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
@click.option("--skip-bad-rows", is_flag=True, help="List bad rows, and import the other trips.")
def gtfs(
    feed_path: Path,
    job: ImportJob,
    date: datetime | None,
    days: int,
    calendar: bool,
    trip_updates: tuple[Path, ...],
    route_type: tuple[int, ...],
    skip_bad_rows: bool,
) -> None:
    """Import the trains of a GTFS feed (a zip archive or a folder)."""
    if calendar and (date or days > 1):
        raise click.UsageError("--calendar keeps every day, so it takes neither --date nor --days")
    feed = read_feed(feed_path, route_type or RAIL, skip_bad_rows)
    if calendar:
        job.finish(import_calendar(feed, trip_updates, job.assumptions()))
        return
    first_day, today = date.date() if date else None, datetime.now(feed.zone).date()
    job.finish(import_gtfs(feed, first_day, days, trip_updates, today, job.assumptions()))
