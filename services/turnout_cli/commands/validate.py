"""`turnout validate`: every error in a railway folder, at once."""

from datetime import UTC, datetime
from pathlib import Path

import click

from turnout.files import Findings
from turnout.railway import EVENTS_FILE, Catalogue, Railway, load_railway
from turnout.railway.event_checks import check_events
from turnout.railway.fit import misfit_notes, running_out
from turnout.railway.schema import TABLES


@click.command()
@click.argument("folder", metavar="RAILWAY", type=click.Path(path_type=Path))
@click.argument("events", required=False, type=click.Path(path_type=Path))
def command(folder: Path, events: Path | None) -> None:
    """Report every error in a railway folder, by file, row and column.

    Once the tables are sound, EVENTS (default RAILWAY/events.jsonl) is checked against them.
    Notes say where the timetable does not fit the layout, and if it is about to run out.
    """
    findings, now = Findings(), datetime.now(UTC)
    try:
        railway = load_railway(folder, findings)
        contents = _contents(railway)
        findings.notes += misfit_notes(railway, now)
        has_events = events or (folder / EVENTS_FILE).exists()
        catalogue = Catalogue(railway)
        is_recorded_day = has_events and (catalogue.ends or 0) < now.timestamp()
        if not is_recorded_day and (warning := running_out(catalogue, now)):
            findings.notes.append(warning)
        if has_events:
            read = check_events(events or folder / EVENTS_FILE, railway, findings)
            contents.append(_several(read, "events"))
        assumed = sum(s.assumed for s in railway.sections) + sum(t.assumed for t in railway.tracks)
        if assumed:
            findings.notes.append(f"{assumed:,} sections and tracks are assumed, not known")
    finally:
        for note in findings.notes:
            click.echo(f"note: {note}", err=True)
    findings.raise_errors()
    click.echo(f"The railway is valid: {', '.join(contents)}.")


def _contents(railway: Railway) -> list[str]:
    counts = {schema.name: len(getattr(railway, schema.name)) for schema in TABLES}
    counts["trains"] = len(railway.runs) + len(railway.recurring)
    words = {"timetable": "calls", "rosters": "duties", "depots": "depot shifts"}
    return [_several(number, words.get(name, name)) for name, number in counts.items() if number]


def _several(number: int, plural: str) -> str:
    singular = "duty" if plural == "duties" else plural.removesuffix("s")
    return f"{number:,} {singular if number == 1 else plural}"
