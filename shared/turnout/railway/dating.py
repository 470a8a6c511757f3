"""Each day's rows of the tables that recur. Times are epoch seconds."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from turnout.railway.calendars import (
    DAY_S,
    NO_CALENDAR,
    PATTERN_DAY,
    Calendar,
    dated_id,
    days_between,
    local_time,
    on_day,
    seconds,
    split_id,
)
from turnout.railway.model import Run
from turnout.railway.rows import ConnectionRow, DeadheadRow, ShipmentRow
from turnout.railway.runs import Runs
from turnout.railway.subjects import Rows

RowT = TypeVar("RowT", bound=Calendar)


def on(row: RowT, day: date, zone: ZoneInfo) -> RowT:
    """A recurring row on one day. A light engine, like a train, takes as long as ever."""
    changes: dict[str, Any] = {
        name: local_time(on_day(value, day, zone), zone)
        for name, value in vars(row).items()
        if isinstance(value, datetime)
    }
    if isinstance(row, DeadheadRow):
        running_s = seconds(row.arrival) - seconds(row.departure)
        changes["arrival"] = local_time(seconds(changes["departure"]) + running_s, zone)
    if isinstance(row, DeadheadRow | ShipmentRow):
        changes["id"] = dated_id(row.id, day)
    return row.replace(**changes, **NO_CALENDAR)


def during(
    rows: Iterable[RowT], first: str, last: str, start: int, end: int, zone: ZoneInfo
) -> Iterator[tuple[RowT, RowT]]:
    """The dated rows whose times from the column `first` to `last` touch a window, each after the
    row that it comes from."""
    for row in rows:
        dated: Iterable[RowT] = [row]
        if row.recurs:
            lasts_s = seconds(getattr(row, last)) - seconds(PATTERN_DAY)
            days = days_between(start - lasts_s, end, zone)
            dated = (on(row, day, zone) for day in days if row.includes(day))
        for each in dated:
            if seconds(getattr(each, first)) < end and seconds(getattr(each, last)) >= start:
                yield row, each


def named_during(
    table: Rows[RowT], first: str, last: str, start: int, end: int, zone: ZoneInfo
) -> list[RowT]:
    """As `during`, for rows with ids, of which one day's may be given by itself."""
    pairs = during(table, first, last, start, end, zone)
    return [each for row, each in pairs if each is row or not table.is_given(vars(each)["id"])]


def named(table: Rows[RowT], name: str, zone: ZoneInfo) -> RowT | None:
    if table.is_given(name):
        return next((row for row in table.of(name) if not row.recurs), None)
    subject, day = split_id(name)
    return next((on(r, day, zone) for r in table.of(subject) if day and r.includes(day)), None)


def of_run(table: Rows[RowT], column: str, name: str, runs: Runs) -> list[RowT]:
    """A run's own rows, or else those that its recurring train has on that day."""
    if (span := runs.span(name)) is None:
        return []
    rows = table.of(name if table.is_given(name) else runs.parent(name) or name)
    return [
        row.replace(**{column: name}, **NO_CALENDAR)
        for row in rows
        if not row.recurs or row.includes(runs.day(span))
    ]


def connections_to(table: Rows[ConnectionRow], name: str, runs: Runs) -> list[ConnectionRow]:
    """Of a train that recurs, the run that connects is the last to come within a day before."""
    found = []
    for row in of_run(table, "to_train", name, runs):
        leaves = _times_at(runs.run(name), row.place, "departure")[:1]
        outline = runs.outline(row.from_train)
        if leaves and outline and outline.train.recurs:
            came = [
                (arrival, span.id)
                for span in runs.of_train(row.from_train, leaves[0] - DAY_S, leaves[0])
                for arrival in _times_at(runs.run(span.id), row.place, "arrival")[-1:]
                if leaves[0] - DAY_S < arrival <= leaves[0]
            ]
            found += [row.replace(from_train=max(came)[1])] if came else []
        elif leaves and _times_at(runs.run(row.from_train), row.place, "arrival"):
            found.append(row)
    return found


def connections_from(table: Rows[ConnectionRow], name: str, runs: Runs) -> list[ConnectionRow]:
    if (span := runs.span(name)) is None:
        return []
    takers: set[str] = set()
    for row in (*table.where("from_train", name), *table.where("from_train", split_id(name)[0])):
        takers.add(row.to_train)
        takers.update(s.id for s in runs.of_train(row.to_train, span.start, span.end + DAY_S))
    rows = (row for taker in sorted(takers) for row in connections_to(table, taker, runs))
    return [row for row in rows if row.from_train == name]


def _times_at(run: Run | None, place: str, column: str) -> list[int]:
    calls = run.calls if run else ()
    return [seconds(getattr(call, column)) for call in calls if call.place == place]
