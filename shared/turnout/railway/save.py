"""Writing a railway folder that opens in a spreadsheet and reads back the same."""

import csv
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import tomli_w

from turnout.contracts.base import Model
from turnout.files.values import write_list
from turnout.railway.calendars import is_time_of_day, write_days, write_time_of_day
from turnout.railway.model import Railway
from turnout.railway.schema import CONFIG_FILE, TABLES, TableSchema


def save_railway(railway: Railway, path: Path | str) -> None:
    """Write the settings and tables into a folder, in place of any railway that it holds."""
    folder = Path(path)
    folder.mkdir(parents=True, exist_ok=True)
    config = railway.config
    settings = {"format_version": config.format_version, "time_zone": config.time_zone}
    settings |= config.model_dump(exclude_defaults=True, exclude={"files": {"decimal_mark"}})
    (folder / CONFIG_FILE).write_text(tomli_w.dumps(settings), encoding="utf-8")
    for schema in TABLES:
        file = folder / f"{schema.name}.csv"
        if (rows := getattr(railway, schema.name)) or schema.required:
            _write_table(file, schema, rows)
        else:
            file.unlink(missing_ok=True)


def _write_table(file: Path, schema: TableSchema, rows: Sequence[Model]) -> None:
    """Cells that hold the default are left empty, and columns of such cells are left out."""
    records = [row.model_dump(exclude_defaults=True) for row in rows]
    for record in records:
        if "days" in record:
            record["days"] = write_days(record["days"])
    used = {name for record in records for name in record}
    columns = [name for name, column in schema.columns.items() if column.required or name in used]
    # Excel reads UTF-8 only after a byte-order mark.
    with file.open("w", encoding="utf-8-sig", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_cell(record.get(name)) for name in columns] for record in records)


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
