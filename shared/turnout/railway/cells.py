"""From a table's cells to its values. A bad cell is reported, and the rest of its row is kept."""

from collections.abc import Callable, Collection
from functools import cache

from turnout.files import Findings, Table
from turnout.files.local_time import LocalTime
from turnout.files.times import TimeReader
from turnout.files.values import (
    NumberReader,
    is_placeholder,
    read_flag,
    read_label,
    read_list,
    read_name,
)
from turnout.railway.calendars import (
    read_days,
)
from turnout.railway.cell_times import read_times
from turnout.railway.records import Record
from turnout.railway.schema import TableSchema, ValueKind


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

    read_times(records, schema, times, local, recurring)
    return records
