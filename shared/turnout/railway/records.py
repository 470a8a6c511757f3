"""From a table's cells to its values. A bad cell is reported, and the rest of its row is kept."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache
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
from turnout.railway.schema import TableSchema, ValueKind


@dataclass(slots=True)
class Record:
    """A row's values by column, with the means to say what is wrong with one."""

    origin: str
    number: int
    findings: Findings
    values: dict[str, Any] = field(default_factory=dict)
    faulty: tuple[str, ...] = ()
    """Columns whose error is already reported."""

    def get(self, column: str) -> Any:
        return self.values.get(column)

    def has(self, column: str) -> bool:
        """Whether the cell is filled, if only with something unreadable."""
        return column in self.values or column in self.faulty

    def error(self, column: str, cause: str) -> None:
        self.findings.error(self.origin, self.number, column, cause)
        self.faulty += (column,)

    def discard(self, column: str, cause: str) -> None:
        self.error(column, cause)
        self.values.pop(column, None)

    def build(self, row: type[Model]) -> Model | None:
        try:
            return row.model_validate(self.values)
        except ValidationError as error:
            for finding in error.errors(include_url=False):
                column = str(finding["loc"][0]) if finding["loc"] else ""
                if column in self.faulty:
                    continue
                if finding["type"] == "missing":
                    self.error(column, "the cell is empty, and needs a value")
                else:
                    cause = finding["msg"].removeprefix("Value error, ").removeprefix("Input ")
                    self.discard(column, f"{cause} (found {finding['input']!r:.60})")
            return None


def read_records(
    table: Table,
    schema: TableSchema,
    numbers: NumberReader,
    times: TimeReader,
    local: LocalTime,
    findings: Findings,
) -> list[Record]:
    readers: dict[ValueKind, Callable[[str], object]] = {
        "name": cache(read_name),
        "label": cache(read_label),
        "choice": str.casefold,
        "list": read_list,
        "flag": read_flag,
        "whole": cache(numbers.whole_number),
        "number": cache(numbers.number),
        "date": cache(times.day),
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
        for calls in by_value(records, "train").values():
            _time_a_run(calls, times, local)
    else:
        for name in schema.columns_of("time"):
            for record in records:
                try:
                    if name in record.values:
                        record.values[name] = local.instant(times.moment(record.values[name]))
                except ValueError as error:
                    record.discard(name, str(error))
    return records


def by_value(records: list[Record], column: str) -> dict[Any, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record.get(column)].append(record)
    return groups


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
                time = times.moment(cell, day)
                if read and not read[-1][2].tzinfo and read_clock(cell) is not None:
                    while time < read[-1][2] - timedelta(hours=12):
                        time += timedelta(days=1)
                read.append((call, column, time))
            except ValueError as error:
                call.discard(column, str(error))

    meanings = local.in_order([time for *_, time in read])
    for (call, column, time), possible in zip(read, meanings, strict=True):
        try:
            call.values[column] = local.choose(time, possible)
        except ValueError as error:
            call.discard(column, str(error))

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
