"""A log's planned times become the timetable, and its actual times the events."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

from turnout.contracts.feeds import TrainPosition
from turnout.errors import InputError
from turnout.files import read_bytes
from turnout.files.progress import progress
from turnout.files.xml import Schema
from turnout.railway import Railway
from turnout.railway.calendars import local_time
from turnout.railway.rows import TrainRow
from turnout.wording import count
from turnout_feeds.importing import Call, Imported, Journey, infer_railway
from turnout_feeds.memory import Memory
from turnout_feeds.movements import facts
from turnout_feeds.movements.log import Log, LogReader
from turnout_feeds.movements.mapping import ColumnMapping
from turnout_feeds.movements.movement import LoggedRun, Movement, Visit, planned_time
from turnout_feeds.movements.paths import Selector
from turnout_feeds.movements.runs import gather_runs
from turnout_feeds.movements.spellings import unify_spellings

_NOTICE = timedelta(hours=2)
"""How long before its run a cancellation is taken to have been known, if the log does not say."""


def import_movements(
    paths: Path | Sequence[Path],
    mapping: ColumnMapping,
    skip_bad_rows: bool = False,
    schema: Schema | None = None,
) -> Imported:
    paths = [paths] if isinstance(paths, Path) else paths
    source = paths[0].name if len(paths) == 1 else count(len(paths), "file")
    log, counts = _read(paths, mapping, schema)
    runs = gather_runs(log.movements, mapping)
    timetabled = [run for run in runs if run.visits]
    if not skip_bad_rows or not timetabled:
        log.findings.raise_errors()
    if not timetabled:
        which = "no row" if log.rows or not mapping.rows.where else "no row passes `where`, or"
        raise InputError(f"{source}: {which} has a planned time, so there is no timetable")

    journeys = [_journey(run, ZoneInfo(mapping.time_zone), counts) for run in timetabled]
    calls = [journey.calls for journey in journeys]
    for run, journey in zip(timetabled, journeys, strict=True):
        _count_oddities(run, journey, counts)
    name = paths[0].name.partition(".")[0] or "Railway"
    railway, assumed = infer_railway(journeys, log.places, mapping.layout, name, mapping.time_zone)
    for run, journey, own_calls in zip(timetabled, journeys, calls, strict=True):
        _place_in_timetable(run, own_calls, journey.calls)
    events = list(_events(runs, railway, counts))
    events.sort(key=lambda event: (event.time, event.event not in ("cancelled", "reinstated")))

    places = sum(section.type != "line" for section in railway.sections)
    notes = [
        f"{count(log.rows, 'row')} of {source} became {count(len(events), 'event')} "
        f"of {count(len(runs), 'run')} at {count(places, 'place')}.",
        *log.findings.notes,
        *(f"{what}: {count:,}." for what, count in counts.items() if count),
        *assumed,
        *(f"Left out: {error}" for error in log.findings.errors),
    ]
    return Imported(railway, events, notes, log.places)


def _read(
    paths: Sequence[Path], mapping: ColumnMapping, schema: Schema | None
) -> tuple[Log, Counter[str]]:
    log = Log()
    with Memory() as memory:
        reader = LogReader(mapping, memory, schema)
        for path in progress(paths, "Reading the files") if len(paths) > 1 else paths:
            reader.read(read_bytes(path), str(path), log)
    absent = {text: what for text, what in mapping.columns.named.items() if text not in log.columns}
    if absent and log.rows and not mapping.rows.decoder:
        names = dict.fromkeys(
            what if Selector(text).is_computed else text for text, what in absent.items()
        )
        log.findings.notes.append(
            f"The log lacks these columns of the mapping: {', '.join(names)}."
        )
    unify_spellings(log)
    return log, reader.counts


def _journey(run: LoggedRun, zone: ZoneInfo, counts: Counter[str]) -> Journey:
    calls = [_call(visit, zone, counts) for visit in run.visits]
    movements = run.movements
    train = TrainRow(
        id=run.id,
        number=next((m.number for m in movements if m.number), movements[0].run),
        category=next((m.category for m in movements if m.category), "freight"),
        length_m=max((m.length_m for m in movements if m.length_m), default=None),
    )
    return Journey(train, calls)


def _call(visit: Visit, zone: ZoneInfo, counts: Counter[str]) -> Call:
    first, last = visit[0], visit[-1]
    if planned_time(first) < planned_time(last) and all(m.event != "arrived" for m in visit):
        # A train that reverses or is renumbered "departs" once under each number. Were both
        # departures, the first would be measured against the planned time of the second.
        counts["First of two departures from one place, read as the arrival"] += 1
        first.event = "arrived"
    leaving = [movement for movement in visit if movement.event != "arrived"]
    return Call(
        first.place,
        local_time(int(planned_time(first).timestamp()), zone),
        local_time(int(planned_time(last).timestamp()), zone),
        stop=any(movement.stop for movement in visit),
        number=(leaving or visit)[-1].number,
        has_arrival=any(movement.event != "departed" for movement in visit),
        has_departure=bool(leaving),
        track=next((movement.track for movement in visit if movement.track), None),
    )


def _place_in_timetable(run: LoggedRun, own_calls: list[Call], all_calls: list[Call]) -> None:
    """Say which departures are passes, and which call is meant at a place that comes twice."""
    visits = Counter(call.place for call in all_calls)
    numbers = {id(c): n for n, c in enumerate(all_calls, start=1) if visits[c.place] > 1}
    for at, (visit, call) in enumerate(zip(run.visits, own_calls, strict=True)):
        runs_through = at and not (call.has_arrival or call.stop or call.arrival < call.departure)
        for movement in visit:
            movement.call = numbers.get(id(call))
            if runs_through:
                movement.event = "passed"
    for movement in run.unplanned:
        if (planned := movement.planned) and visits[movement.place] > 1:
            there = [call for call in all_calls if call.place == movement.place]
            movement.call = numbers[id(min(there, key=lambda c: abs(c.departure - planned)))]


def _events(
    runs: list[LoggedRun], railway: Railway, counts: Counter[str]
) -> Iterator[TrainPosition]:
    actual = [movement.actual for run in runs for movement in run.movements if movement.actual]
    earliest, latest = min(actual, default=None), max(actual, default=None)
    tracks = {(row.section, row.track) for row in railway.tracks}
    for run in progress(runs, "Making the events"):
        start = min(movement.time for movement in run.movements)
        known_from = min(start, max(start - _NOTICE, earliest or start - _NOTICE))
        cancelled = list(facts.cancellations(run, known_from))
        expected = _late_forecasts(run, latest or known_from)
        counts["Events without a planned time, which are in no timetable"] += sum(
            not movement.planned and bool(movement.actual) for movement in run.unplanned
        )
        counts["Cancellations"] += len(cancelled) + sum(
            movement.event == "cancelled" for movement in run.unplanned
        )
        counts["Forecasts of a delay"] += len(expected)
        for movement in (*cancelled, *facts.happenings(run), *expected):
            if (movement.place, movement.track) not in tracks:
                movement.track = None
            yield facts.position(movement, run.id)


def _late_forecasts(run: LoggedRun, now: datetime) -> list[Movement]:
    return [forecast for forecast, is_news in facts.forecasts(run, now) if is_news]


def _count_oddities(run: LoggedRun, journey: Journey, counts: Counter[str]) -> None:
    movements = [movement for visit in run.visits for movement in facts.arrival_first(visit)]
    actual = [movement.actual for movement in movements if movement.actual]
    places = [call.place for call in journey.calls]
    numbers = {movement.number for movement in movements} - {None}
    silent = len(movements) - len(actual)
    counts["Planned times without an actual one, which give no event"] += silent
    counts["Actual times that run backwards, kept as recorded"] += sum(
        later < earlier for earlier, later in pairwise(actual)
    )
    counts["Runs that change number, each kept whole"] += len(numbers) > 1
    counts["Runs that come back to a place"] += len(set(places)) < len(places)
    counts["Runs seen at one place only"] += len(places) == 1
