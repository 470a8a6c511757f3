"""`turnout import`: a railway folder and its events from outside data."""

from datetime import datetime
from pathlib import Path

import click

from turnout_cli.importing import ImportJob, import_options
from turnout_feeds.gtfs.convert import import_gtfs
from turnout_feeds.gtfs.reader import RAIL, read_feed
from turnout_feeds.movements import bundled_mappings, import_movements, load_mapping

_PATH = click.Path(path_type=Path)


@click.group()
def command() -> None:
    """Make a railway folder from a movement log or a GTFS feed."""


@command.command()
@click.argument("file", type=_PATH)
@click.option(
    "--mapping",
    required=True,
    metavar="NAME_OR_FILE",
    help=f"Which column holds what: a TOML file, or one of: {', '.join(bundled_mappings())}.",
)
@import_options
@click.option("--skip-bad-rows", is_flag=True, help="List unreadable rows, and import the rest.")
def movements(file: Path, mapping: str, job: ImportJob, skip_bad_rows: bool) -> None:
    """Import a CSV log of planned and actual arrivals and departures."""
    columns = load_mapping(mapping)
    columns = columns.model_copy(update={"layout": job.assumptions(columns.layout)})
    job.finish(import_movements(file, columns, skip_bad_rows))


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
