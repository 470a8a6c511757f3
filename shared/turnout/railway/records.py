"""From a table's cells to its values. A bad cell is reported, and the rest of its row is kept."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from typing import Any

from pydantic import ValidationError

from turnout.contracts.base import Model
from turnout.files import Findings, Table
from turnout.files.local_time import LocalTime
from turnout.files.times import TimeReader, read_clock
from turnout.files.values import (
    NumberReader,
    is_placeholder,
    read_flag,
    read_label,
    read_list,
    read_name,
)
from turnout.railway.calendars import (
    CALENDAR_COLUMNS,
    DAY,
    PATTERN_DAY,
    read_days,
    read_time_of_day,
)
from turnout.railway.schema import ROSTER_LIMITS, TableSchema, ValueKind


@dataclass(slots=True)
class Record:
    """A row's values by column, with the means to say what is wrong with one."""

    origin: str
    number: int
    findings: Findings
    values: dict[str, Any] = field(default_factory=dict)
    faulty: tuple[str, ...] = ()
    """Columns whose error is already reported."""
    unit: str = "row"

    @property
    def where(self) -> str:
        return f"{self.unit} {self.number}" if self.number else self.origin

    def get(self, column: str) -> Any:
        return self.values.get(column)

    def has(self, column: str) -> bool:
        """Whether the cell is filled, if only with something unreadable."""
        return column in self.values or column in self.faulty

    @property
    def recurs(self) -> bool:
        return any(map(self.has, CALENDAR_COLUMNS))

    def error(self, column: str, cause: str) -> None:
        self.findings.error(self.origin, self.number, column, cause, self.unit)
        self.faulty += (column,)

    def discard(self, column: str, cause: str) -> None:
        self.error(column, cause)
        self.values.pop(column, None)

    def build(self, row: type[Model]) -> Model | None:
        try:
            return _compact(row.model_validate(self.values))
        except ValidationError as error:
            for finding in error.errors(include_url=False):
                column = str(finding["loc"][0]) if finding["loc"] else ""
                if column in self.faulty:
                    continue
                if finding["type"] == "missing":
                    self.error(column, "the cell is empty, and needs a value")
                else:
                    cause = finding["msg"].removeprefix("Value error, ").removeprefix("Input ")
                    found = f" (found {finding['input']!r:.60})" if column else ""
                    self.discard(column, cause + found)
            return None


def _compact(row: Model) -> Model:
    """Rows never change, so those with the same cells filled can share the set that says which.
    It is nearly half of a row's memory."""
    filled = frozenset(row.model_fields_set)
    object.__setattr__(row, "__pydantic_fields_set__", _shared_set(filled))
    return row


_shared_set = lru_cache(1024)(set[str])


def record_of(
    row: Model, origin: str, number: int, findings: Findings, unit: str = "row"
) -> Record:
    """A row that was not read from a file, for the checks of those that are."""
    return Record(origin, number, findings, row.model_dump(exclude_defaults=True), unit=unit)


def read_records(
    table: Table,
    schema: TableSchema,
    numbers: NumberReader,
    times: TimeReader,
    local: LocalTime,
    findings: Findings,
    recurring: Collection[str] = (),
) -> list[Record]:
    """`recurring` are the trains that have a calendar, whose calls have times of day."""
    readers: dict[ValueKind, Callable[[str], object]] = {
        "name": cache(read_name),
        "label": cache(read_label),
        "choice": str.casefold,
        "list": read_list,
        "flag": read_flag,
        "whole": cache(numbers.whole_number),
        "whole_or_never": lambda c: "never" if c.casefold() == "never" else numbers.whole_number(c),
        "number": cache(numbers.number),
        "date": cache(times.day),
        "dates": lambda cell: [times.day(part) for part in read_list(cell)],
        "days": cache(read_days),
        "time": str,  # Read below, when the row's date and its run are known.
    }
    records = []
    for number, cells in table.rows:
        record = Record(table.origin, number, findings)
        for name, cell in cells.items():
            column = schema.columns[name]
            may_be_a_name = column.kind == "name" and (column.required or name in ("from", "to"))
            if is_placeholder(cell) and not (may_be_a_name and cell == "NA"):
                continue
            try:
                record.values[name] = readers[column.kind](cell)
            except ValueError as error:
                record.error(name, str(error))
        records.append(record)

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
    return records


def by_value(records: list[Record], column: str) -> dict[Any, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record.get(column)].append(record)
    return groups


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
                call.discard(column, str(error))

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
