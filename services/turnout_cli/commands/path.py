"""`turnout path`."""

import time
from datetime import datetime, timedelta
from pathlib import Path as FilePath
from typing import Any

import click
from pydantic import ValidationError
from rich.console import Console
from rich.table import Table

from turnout.contracts.feeds import PathRequest
from turnout.errors import InputError, describe
from turnout.files.local_time import LocalTime
from turnout.files.times import TimeReader, read_clock
from turnout.garbage import without_collection
from turnout.paths import NoPath, Path, PathPlanner, Traffic, plan_of, problem_of
from turnout.paths.planner import LONGEST_DELAY_S
from turnout.railway import Catalogue, load_railway, write_events
from turnout.railway.calendars import DAY, local_time, seconds
from turnout.railway.scheduling import schedule_of
from turnout.wording import clock
from turnout_cli.output import make_folder_of
from turnout_cli.problem_files import write_text
from turnout_cli.terminal import plain, print_plan

_FILE = click.Path(path_type=FilePath, dir_okay=False)


@click.command("path")
@click.argument("folder", metavar="RAILWAY", type=click.Path(path_type=FilePath))
@click.argument("origin", metavar="FROM")
@click.argument("destination", metavar="TO")
@click.option(
    "--not-before",
    metavar="TIME",
    help="The earliest departure. Without it now, or when the timetable begins if that is not now.",
)
@click.option("--arrive-by", metavar="TIME", help="The latest arrival.")
@click.option("--via", metavar="PLACE", multiple=True, help="A place to pass; give them in order.")
@click.option("--train", default="extra", show_default=True, help="The id of the new run.")
@click.option("--category", default="freight", show_default=True)
@click.option("--length-m", "--length", "length_m", type=float, metavar="M")
@click.option("--keep-others", is_flag=True, help="Move no other train, even within its slack.")
@click.option("--out", type=_FILE, metavar="PLAN", help="Write the plan to this JSON file.")
@click.option("--problem", type=_FILE, help="Write the problem, for `turnout check` and `plot`.")
@click.option("--events", type=_FILE, help="Write the schedule events that add the train.")
@without_collection()
def command(
    folder: FilePath,
    origin: str,
    destination: str,
    not_before: str | None,
    arrive_by: str | None,
    keep_others: bool,
    out: FilePath | None,
    problem: FilePath | None,
    events: FilePath | None,
    **train: Any,
) -> None:
    """Find a way and times for an extra train through the published timetable, with no broker.

    It arrives as soon as it can without making another train later at a commercial stop or at its
    destination. A TIME is local, such as "2026-03-04 06:00", or 06:00 for the next such time.
    """
    catalogue = Catalogue(load_railway(folder))
    now = local_time(int(time.time()), catalogue.zone)
    start = _read_time("--not-before", not_before, _usual_start(catalogue, now), catalogue)
    if start < now:  # In a timetable of the past, no train counts as having left.
        now = start - timedelta(seconds=catalogue.longest_s)
    ends = {"from": _place(origin, catalogue), "to": _place(destination, catalogue)}
    train["via"] = [_place(place, catalogue) for place in train["via"]]
    due = arrive_by and _read_time("--arrive-by", arrive_by, start, catalogue)
    try:
        request = PathRequest(time=now, not_before=start, arrive_by=due, **ends, **train)
    except ValidationError as error:
        raise InputError(*describe(error)) from None
    if catalogue.runs.outline(request.train) or catalogue.span(request.train):
        raise InputError(f"--train {request.train}: the timetable has this train already")

    planner, traffic = PathPlanner(catalogue.layout), Traffic(catalogue.layout)
    first, last = planner.window(request)
    traffic.add_timetable(
        catalogue, first, last, movable_from=None if keep_others else seconds(now)
    )
    answer = planner.plan(request, traffic)
    plan = plan_of(answer, traffic, start)
    if catalogue.ends is not None and catalogue.ends < last - LONGEST_DELAY_S:
        ended = clock(local_time(catalogue.ends, catalogue.zone), start)
        warning = f"The timetable ends at {ended}, and the railway is taken to be empty after that."
        plan = plan.replace(warnings=[*plan.warnings, warning])

    console = Console(highlight=False)
    print_plan(console, plan)
    if shown := answer.earliest if isinstance(answer, NoPath) else answer:
        console.print(_timetable(shown, traffic, start))
    for file in filter(None, (out, problem, events)):
        make_folder_of(file)
    if out:
        write_text(out, plan.model_dump_json(indent=1))
    if isinstance(answer, NoPath):
        raise SystemExit(1)
    if problem:
        write_text(problem, problem_of(answer, traffic, now).model_dump_json(indent=1))
    if events:
        write_events((schedule_of(run, now) for run in answer.runs(traffic)), events)


def _usual_start(catalogue: Catalogue, now: datetime) -> datetime:
    begins, ends = catalogue.begins, catalogue.ends
    if begins is None or begins <= seconds(now) <= (ends or seconds(now)):
        return now
    return local_time(begins, catalogue.zone)


def _read_time(flag: str, text: str | None, after: datetime, catalogue: Catalogue) -> datetime:
    if text is None:
        return after
    conventions = catalogue.railway.config.files
    times = TimeReader.surveying([text], catalogue.zone, conventions.date_order)
    local = LocalTime(catalogue.zone, conventions.repeated_hour)
    try:
        day = after.astimezone(catalogue.zone).date()
        read = local.instant(times.moment(text, day))
        # The day on which a timetable begins is meant whole, even before its first train.
        if read_clock(text) is not None and read < after and seconds(after) != catalogue.begins:
            read = local.instant(times.moment(text, day + DAY))
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    return read


def _place(text: str, catalogue: Catalogue) -> str:
    """A place's id, from that or from a name that only it has."""
    sections = catalogue.railway.section_by_id
    named = [row.id for row in sections.values() if (row.name or "").casefold() == text.casefold()]
    return named[0] if text not in sections and len(named) == 1 else text


def _timetable(path: Path, traffic: Traffic, now: datetime) -> Table:
    table = Table("place", "arrival", "departure", "track", "", box=None)
    calls = path.run.calls
    for call in calls:
        meets = [m for m in path.meets if (m.place, m.time) == (call.place, seconds(call.arrival))]
        stands = call is calls[-1] or call.departure > call.arrival
        cells = (
            traffic.layout.name(call.place),
            clock(call.arrival, now) if stands else "",
            clock(call.departure, now) if call is not calls[-1] else "",
            call.track or "",
            ", ".join(f"{meet.kind} {traffic.name(meet.other)}" for meet in meets),
        )
        table.add_row(*map(plain, cells))
    return table
