"""A log's planned times become the timetable, and its actual times the events."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

from turnout.contracts.feeds import TrainPosition
from turnout.errors import InputError
from turnout.files import Findings
from turnout.files.local_time import LocalTime
from turnout.railway.rows import TrainRow
from turnout.wording import count
from turnout_feeds.importing import Call, Imported, Journey, infer_railway
from turnout_feeds.movements.log import Movement, read_log
from turnout_feeds.movements.mapping import ColumnMapping
from turnout_feeds.movements.runs import LoggedRun, Visit, gather_runs, planned_time


def import_movements(path: Path, mapping: ColumnMapping, skip_bad_rows: bool = False) -> Imported:
    findings = Findings()
    log = read_log(path, mapping, findings)
    local = LocalTime(ZoneInfo(mapping.time_zone), mapping.files.repeated_hour)
    runs = gather_runs(log, local, findings)
    timetabled = [run for run in runs if run.visits]
    if not skip_bad_rows or not timetabled:
        findings.raise_errors()
    if not timetabled:
        raise InputError(f"{path}: no row has a planned time, so there is no timetable")

    counts: Counter[str] = Counter()
    journeys = [_journey(run, counts) for run in timetabled]
    for run, journey in zip(timetabled, journeys, strict=True):
        _count_oddities(run, journey, counts)
    calls = [journey.calls for journey in journeys]
    name = path.name.partition(".")[0] or "Railway"
    railway, assumed = infer_railway(journeys, log.places, mapping.layout, name, mapping.time_zone)

    events = [_event(run, movement) for run in runs for movement in run.unplanned]
    counts["Events without a planned time, which are in no timetable"] = len(events)
    for run, run_calls in zip(timetabled, calls, strict=True):
        events += _planned_events(run, run_calls)
    events.sort(key=lambda event: event.time)

    places = sum(section.type != "line" for section in railway.sections)
    notes = [
        f"{count(log.rows, 'row')} of {path.name} became {count(len(events), 'event')} "
        f"of {count(len(runs), 'run')} at {count(places, 'place')}.",
        *findings.notes,
        *(f"{what}: {count:,}." for what, count in counts.items() if count),
        *assumed,
        *(f"Left out: {error}" for error in findings.errors),
    ]
    return Imported(railway, events, notes)


def _journey(run: LoggedRun, counts: Counter[str]) -> Journey:
    calls = [_call(visit, counts) for visit in run.visits]
    movements = [movement for visit in run.visits for movement in visit]
    number = next((m.number for m in movements if m.number), movements[0].run)
    category = next((m.category for m in movements if m.category), "freight")
    return Journey(TrainRow(id=run.id, number=number, category=category), calls)


def _call(visit: Visit, counts: Counter[str]) -> Call:
    first, last = visit[0], visit[-1]
    if planned_time(first) < planned_time(last) and all(m.event != "arrived" for m in visit):
        # A train that reverses or is renumbered "departs" once under each number. Were both
        # departures, the first would be measured against the planned time of the second.
        counts["First of two departures from one place, read as the arrival"] += 1
        first.event = "arrived"
    leaving = [movement for movement in visit if movement.event != "arrived"]
    return Call(
        first.place,
        planned_time(first),
        planned_time(last),
        stop=any(movement.stop for movement in visit),
        number=(leaving or visit)[-1].number,
        has_arrival=any(movement.event != "departed" for movement in visit),
        has_departure=bool(leaving),
    )


def _planned_events(run: LoggedRun, calls: list[Call]) -> Iterator[TrainPosition]:
    for position, (visit, call) in enumerate(zip(run.visits, calls, strict=True)):
        runs_through = position and not (
            call.has_arrival or call.stop or call.arrival < call.departure
        )
        for movement in _arrival_first(visit):
            if runs_through:
                movement.event = "passed"
            if movement.actual:
                yield _event(run, movement)


def _arrival_first(visit: Visit) -> Visit:
    return sorted(visit, key=lambda movement: movement.event != "arrived")


def _event(run: LoggedRun, movement: Movement) -> TrainPosition:
    assert movement.actual
    return TrainPosition(
        time=movement.actual,
        train=run.id,
        event=movement.event,
        place=movement.place,
        cause=movement.cause,
    )


def _count_oddities(run: LoggedRun, journey: Journey, counts: Counter[str]) -> None:
    movements = [movement for visit in run.visits for movement in _arrival_first(visit)]
    actual = [movement.actual for movement in movements if movement.actual]
    places = [call.place for call in journey.calls]
    numbers = {movement.number for movement in movements} - {None}
    counts["Planned times without an actual one, which give no event"] += len(movements) - len(
        actual
    )
    counts["Actual times that run backwards, kept as recorded"] += sum(
        later < earlier for earlier, later in pairwise(actual)
    )
    counts["Runs that change number, each kept whole"] += len(numbers) > 1
    counts["Runs that come back to a place"] += len(set(places)) < len(places)
    counts["Runs seen at one place only"] += len(places) == 1
