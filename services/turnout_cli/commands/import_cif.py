"""`turnout import cif`: a railway folder from Great Britain's schedules."""

import csv
from datetime import date, datetime, timedelta
from pathlib import Path

import click

from turnout.errors import InputError
from turnout_cli.importing import ImportJob, import_options
from turnout_feeds.gb.cif import Extract
from turnout_feeds.gb.schedules import import_cif
from turnout_feeds.movements.places import CODES_FILE


@click.command("cif")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@import_options
@click.option(
    "--through",
    multiple=True,
    metavar="TIPLOC",
    help="Keep only the trains that pass this place; may be repeated.",
)
@click.option(
    "--date",
    "start",
    type=click.DateTime(["%Y-%m-%d", "%Y%m%d"]),
    metavar="YYYY-MM-DD",
    help="The first day to keep.  [default: all]",
)
@click.option("--days", type=click.IntRange(1, 3660), help="How many days from --date to keep.")
@click.option("--skip-as-required", is_flag=True, help="Leave out paths that run only as required.")
@click.option("--skip-bad-rows", is_flag=True, help="List faulty schedules, and import the rest.")
def command(
    files: tuple[Path, ...],
    job: ImportJob,
    through: tuple[str, ...],
    start: datetime | None,
    days: int | None,
    skip_as_required: bool,
    skip_bad_rows: bool,
) -> None:
    """Import British schedules in CIF: a full extract, and then its updates in order."""
    if days and not start:
        raise InputError("--days counts from --date; give that too")
    first = start.date() if start else date.min
    last = min(first, date(2200, 1, 1)) + timedelta(days - 1) if days else date.max
    extract = Extract({code.strip().upper() for code in through}, first, last)
    for file in files:
        extract.read_file(file)
    name = files[0].name.partition(".")[0] or "Railway"
    imported = import_cif(extract, job.assumptions(), name, not skip_as_required, skip_bad_rows)
    job.finish(imported)

    codes = [
        (tiploc.stanox, place)
        for place, tiploc in extract.tiplocs.items()
        if place in imported.railway.section_by_id and tiploc.stanox.strip("0")
    ]
    if codes:
        with (job.out / CODES_FILE).open("w", encoding="utf-8", newline="") as file_of_codes:
            csv.writer(file_of_codes, lineterminator="\n").writerows([("code", "place"), *codes])
        click.echo(f"{CODES_FILE} has the STANOX codes by which TRUST names its places.")
