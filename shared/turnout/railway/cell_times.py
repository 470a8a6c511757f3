"""The times in a table's rows: instants, or times of day for what recurs."""

from collections.abc import Collection
from datetime import date, datetime, timedelta

from turnout.files.local_time import LocalTime
from turnout.files.times import TimeReader, read_clock
from turnout.railway.calendars import (
    DAY,
    PATTERN_DAY,
    read_time_of_day,
)
from turnout.railway.records import Record, by_value
from turnout.railway.schema import ROSTER_LIMITS, TableSchema


def read_times(
    records: list[Record],
    schema: TableSchema,
    times: TimeReader,
    local: LocalTime,
    recurring: Collection[str],
) -> None:
    """Put each time in the place of its cell's text."""
    if schema.name == "timetable":
        instants: dict[str, datetime] = {}
        for train, calls in by_value(records, "train").items():
            if train in recurring:
                _time_a_recurring_train(calls)
            elif not _take_instants(calls, instants, times):
                _time_a_run(calls, times, local)
            _let_one_time_stand_for_both(calls)
    elif columns := schema.columns_of("time"):
        for record in records:
            if record.recurs:
                _read_times_of_day([(record, column) for column in columns], timedelta())
            else:
                _read_instants(record, columns, times, local)
            if schema.name == "locomotives":
                _leave_a_roster_open(record)


def _read_instants(record: Record, columns: list[str], times: TimeReader, local: LocalTime) -> None:
    for column in columns:
        try:
            if column in record.values:
                record.values[column] = local.instant(times.moment(record.values[column]))
        except ValueError as error:
            record.discard(column, str(error))


def _leave_a_roster_open(locomotive: Record) -> None:
    """A roster has an end, with all of these columns, or it has none."""
    has_an_end = any(map(locomotive.has, ("handover_place", "handover_time", "next_inspection")))
    if not has_an_end:
        locomotive.values["handover_place"] = locomotive.get("place") or "unknown"
        locomotive.faulty += ("handover_place",)  # Any fault in it is that of `place`.
        for column in ROSTER_LIMITS:
            locomotive.values.setdefault(column, PATTERN_DAY)


def _read_times_of_day(cells: list[tuple[Record, str]], slip: timedelta) -> None:
    """A time that is more than `slip` before the one before it is on a later day."""
    before = None
    for record, column in cells:
        if (cell := record.get(column)) is None:
            continue
        try:
            time = read_time_of_day(cell)
        except ValueError as error:
            record.discard(column, str(error))
            continue
        while before and time < before - slip:
            time += DAY
        record.values[column] = before = time


def _time_a_recurring_train(calls: list[Record]) -> None:
    for call in calls:
        if call.get("date"):
            call.error("date", "this train has a calendar in trains.csv, so its calls have no date")
    _read_times_of_day([(call, c) for call in calls for c in ("arrival", "departure")], DAY / 2)


def _take_instants(calls: list[Record], known: dict[str, datetime], times: TimeReader) -> bool:
    """The quick way for a run whose times all have an offset, as Turnout saves them."""
    cells = [(c.values, n) for c in calls for n in ("arrival", "departure") if n in c.values]
    for values, column in cells:
        if (cell := values[column]) not in known:
            try:
                time = times.moment(cell)
            except ValueError:
                return False
            if time.tzinfo is None:
                return False
            known[cell] = time
    for values, column in cells:
        values[column] = known[values[column]]
    return True


def read_call_time(
    cell: str, day: date | None, before: datetime | None, times: TimeReader
) -> datetime:
    """A time without a date runs on past midnight: 23:50, 00:10."""
    time = times.moment(cell, day)
    if before and not before.tzinfo and read_clock(cell) is not None:
        while time < before - DAY / 2:
            time += DAY
    return time


def _time_a_run(calls: list[Record], times: TimeReader, local: LocalTime) -> None:
    """Read a run's times together, since their order settles midnight and clock changes."""
    read: list[tuple[Record, str, datetime]] = []
    day = None
    for call in calls:
        day = call.get("date") or day
        for column in ("arrival", "departure"):
            if (cell := call.get(column)) is None:
                continue
            try:
                time = read_call_time(cell, day, read[-1][2] if read else None, times)
                read.append((call, column, time))
            except ValueError as error:
                may_recur = not read and "has no date" in str(error)
                call.discard(column, f"{error}{', or give the train a calendar' * may_recur}")

    meanings = local.in_order([time for *_, time in read])
    for (call, column, time), possible in zip(read, meanings, strict=True):
        try:
            call.values[column] = local.choose(time, possible)
        except ValueError as error:
            call.discard(column, str(error))


def _let_one_time_stand_for_both(calls: list[Record]) -> None:
    for call in calls:
        if not call.has("arrival") and not call.has("departure"):
            call.error("departure", "a call needs an arrival, a departure or both")
        for column, other in (("arrival", "departure"), ("departure", "arrival")):
            if call.has(column):
                continue
            if other in call.values:
                call.values[column] = call.values[other]
            else:
                call.faulty += (column,)
