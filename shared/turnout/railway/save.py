"""Writing a railway folder that opens in a spreadsheet and reads back the same."""

import csv
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import tomli_w

from turnout.contracts.base import Model
from turnout.files.values import write_list
from turnout.railway.calendars import (
    PATTERN_DAY,
    is_time_of_day,
    write_days,
    write_time_of_day,
)
from turnout.railway.model import Railway
from turnout.railway.rows import LocomotiveRow
from turnout.railway.schema import CONFIG_FILE, TABLES, VERSION_2_COLUMNS, TableSchema


def save_railway(railway: Railway, path: Path | str) -> None:
    """Write the settings and tables into a folder, in place of any railway that it holds."""
    folder = Path(path)
    folder.mkdir(parents=True, exist_ok=True)
    config = railway.config
    tables = {schema: [cells_of(row) for row in getattr(railway, schema.name)] for schema in TABLES}
    is_newer = any(_needs_version_2(schema, rows) for schema, rows in tables.items())
    settings = {"format_version": 1, "time_zone": config.time_zone}
    settings |= config.model_dump(exclude_defaults=True, exclude={"files": {"decimal_mark"}})
    settings["format_version"] = 2 if is_newer else 1
    (folder / CONFIG_FILE).write_text(tomli_w.dumps(settings), encoding="utf-8")
    for schema, rows in tables.items():
        file = folder / f"{schema.name}.csv"
        if rows or schema.required:
            _write_table(file, schema, rows)
        else:
            file.unlink(missing_ok=True)


def cells_of(row: Model) -> dict[str, str]:
    """A row as a table has it, without the cells that hold the default."""
    values = row.model_dump(exclude_defaults=True)
    if "days" in values:
        values["days"] = write_days(values["days"])
    if isinstance(row, LocomotiveRow) and row.handover_time == PATTERN_DAY:
        values = {name: value for name, value in values.items() if value != PATTERN_DAY}
        del values["handover_place"]
    return {name: _cell(value) for name, value in values.items()}


def _needs_version_2(schema: TableSchema, rows: Sequence[dict[str, str]]) -> bool:
    is_open = schema.row is LocomotiveRow and any("handover_time" not in row for row in rows)
    return is_open or not all(map(VERSION_2_COLUMNS.isdisjoint, rows))


def _write_table(file: Path, schema: TableSchema, rows: Sequence[dict[str, str]]) -> None:
    """Columns that no row fills are left out."""
    used = {name for row in rows for name in row}
    columns = [name for name, column in schema.columns.items() if column.required or name in used]
    # Excel reads UTF-8 only after a byte-order mark.
    with file.open("w", encoding="utf-8-sig", newline="") as stream:
        writer = csv.DictWriter(stream, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return repr(value).removesuffix(".0")
        case datetime() if is_time_of_day(value):
            return write_time_of_day(value)
        case date():
            return value.isoformat()
        case list():
            return write_list(map(_cell, value))
        case _:
            return str(value)
