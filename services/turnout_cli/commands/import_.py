"""`turnout import`: a railway folder and its events from outside data."""

from datetime import datetime
from pathlib import Path

import click

from turnout_feeds.gtfs.convert import import_gtfs
from turnout_feeds.gtfs.reader import RAIL, read_feed
from turnout_feeds.importing import Imported, refuse_to_overwrite, write_folder
from turnout_feeds.movements import bundled_mappings, import_movements, load_mapping

_PATH = click.Path(path_type=Path)
_out = click.option("--out", required=True, type=_PATH, metavar="RAILWAY", help="The new folder.")
_force = click.option("--force", is_flag=True, help="Write into a folder that is not empty.")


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
@_out
@_force
@click.option("--skip-bad-rows", is_flag=True, help="List unreadable rows, and import the rest.")
def movements(file: Path, mapping: str, out: Path, force: bool, skip_bad_rows: bool) -> None:
    """Import a CSV log of planned and actual arrivals and departures."""
    if not force:
        refuse_to_overwrite(out)
    _finish(import_movements(file, load_mapping(mapping), skip_bad_rows), out)


@command.command()
@click.argument("feed_path", metavar="FEED", type=_PATH)
@_out
@_force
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
    out: Path,
    force: bool,
    date: datetime | None,
    days: int,
    trip_updates: tuple[Path, ...],
    route_type: tuple[int, ...],
) -> None:
    """Import the trains of a GTFS feed (a zip archive or a folder)."""
    if not force:
        refuse_to_overwrite(out)
    feed = read_feed(feed_path, route_type or RAIL)
    first_day, today = date.date() if date else None, datetime.now(feed.zone).date()
    _finish(import_gtfs(feed, first_day, days, trip_updates, today), out)


def _finish(imported: Imported, out: Path) -> None:
    write_folder(imported, out)
    for note in imported.notes:
        click.echo(note)
    click.echo(f"Wrote {out}." + (f" Next: turnout replay {out}" if imported.events else ""))
