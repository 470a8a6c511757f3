"""`turnout import movements`: a railway folder and its events from a log."""

from pathlib import Path

import click

from turnout.files.xml import Schema
from turnout_cli import feed_options
from turnout_cli.importing import ImportJob, import_options
from turnout_feeds.movements import import_movements


@click.command("movements")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@feed_options.mapping(required=True)
@import_options
@feed_options.places
@feed_options.time_zone
@feed_options.schema
@click.option("--skip-bad-rows", is_flag=True, help="List unreadable rows, and import the rest.")
def command(
    files: tuple[Path, ...],
    mapping: str,
    job: ImportJob,
    places: Path | None,
    time_zone: str | None,
    schema: Schema | None,
    skip_bad_rows: bool,
) -> None:
    """Import a log of planned and actual movements: CSV, a workbook, Parquet, JSON or XML."""
    chosen = feed_options.chosen_mapping(mapping, places, time_zone)
    chosen = chosen.replace(layout=job.assumptions(chosen.layout))
    job.finish(import_movements(feed_options.each_file(files), chosen, skip_bad_rows, schema))
