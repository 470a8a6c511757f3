"""Reading a railway folder, with everything that is wrong in it reported at once."""

import logging
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from turnout.errors import InputError
from turnout.files import Findings, Table, read_table
from turnout.files.findings import suggestion
from turnout.files.local_time import LocalTime
from turnout.files.settings import read_settings
from turnout.files.times import TimeReader
from turnout.files.values import NumberReader, read_list
from turnout.railway.config import RailwayConfig
from turnout.railway.consistency import check_consistency
from turnout.railway.line_checks import check_lines
from turnout.railway.link_checks import check_links
from turnout.railway.model import Railway
from turnout.railway.records import Record, read_records
from turnout.railway.references import check_areas, check_tables
from turnout.railway.schema import CONFIG_FILE, TABLES, TableSchema

log = logging.getLogger(__name__)

_OFFSET = re.compile(r"(:\d\d(\.\d+)? ?[+-][\d:]+|Z|UTC|GMT)$")


def load_railway(path: Path | str, findings: Findings | None = None) -> Railway:
    """The railway in a folder. Raises `InputError` with every error.

    Notes on what was assumed or passed over go to `findings`, or else to the log.
    """
    if findings is not None:
        return _load(Path(path), findings)
    findings = Findings()
    railway = _load(Path(path), findings)
    for note in findings.notes:
        log.warning(note)
    return railway


def _load(folder: Path, findings: Findings) -> Railway:
    files = _list_files(folder, findings)
    config = RailwayConfig()
    if CONFIG_FILE in files:
        config = read_settings(files[CONFIG_FILE], RailwayConfig, findings)

    tables: dict[TableSchema, Table] = {}
    records: dict[str, list[Record]] = {}
    for schema in TABLES:
        name = f"{schema.name}.csv"
        if name in files:
            with findings.collecting():
                tables[schema] = _read_table(files[name], schema, config, findings)
        elif schema.required:
            findings.error(str(folder / name), 0, "", "this table is needed, and is not there")
        else:
            records[schema.name] = []

    times = _survey_times(tables, config, findings)
    local = LocalTime(times.zone, config.files.repeated_hour)
    rows: dict[str, Any] = {}
    for schema, table in tables.items():
        numeric = table.cells(schema.columns_of("number", "whole"))
        numbers = NumberReader.surveying(numeric, table.delimiter, config.files.decimal_mark)
        recurring = {train.get("id") for train in records.get("trains", ()) if train.recurs}
        records[schema.name] = read_records(
            table, schema, numbers, times, local, findings, recurring
        )
        rows[schema.name] = tuple(record.build(schema.row) for record in records[schema.name])

    check_tables(records)
    check_lines(records)
    check_links(records)
    check_consistency(records, config)
    check_areas(config, str(folder / CONFIG_FILE), records, findings)
    findings.raise_errors()
    return Railway(config, **rows)


def _survey_times(
    tables: dict[TableSchema, Table], config: RailwayConfig, findings: Findings
) -> TimeReader:
    """One reader for the whole folder, so that one table's dates settle another's."""
    cells = {c for s, table in tables.items() for c in table.cells(s.columns_of("time", "date"))}
    lists = {c for s, table in tables.items() for c in table.cells(s.columns_of("dates"))}
    cells.update(*map(read_list, lists))
    if "time_zone" not in config.model_fields_set and not all(map(_OFFSET.search, cells)):
        findings.notes.append(f"{CONFIG_FILE} sets no time_zone, so local times are read as UTC")
    times = TimeReader.surveying(cells, ZoneInfo(config.time_zone), config.files.date_order)
    for schema, table in tables.items():
        if schema.name == "timetable":
            times = times.settled_by(table.steps(schema.columns_of("time"), within="train"))
    return times


def _list_files(folder: Path, findings: Findings) -> dict[str, Path]:
    """The folder's files by the names that Turnout knows, whatever their letter case."""
    known = [CONFIG_FILE, *(f"{schema.name}.csv" for schema in TABLES)]
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(
            f"{folder}: {error.strerror}; a railway is a folder with sections.csv, tracks.csv "
            "and timetable.csv"
        ) from None
    files: dict[str, Path] = {}
    for path in paths:
        name = path.name.lower().removesuffix(".gz")
        if name in known and files.setdefault(name, path) != path:
            findings.error(str(path), 0, "", f"{files[name].name} is there too; keep one of them")
    absent = [name for name in known if name not in files]
    for path in paths:
        is_data = path.suffix.lower() in (".csv", ".tsv", ".txt", ".toml", ".xlsx", ".xls", ".ods")
        if is_data and path not in files.values():
            findings.notes.append(f"{path} is not read{suggestion(path.name, absent)}")
    return files


def _read_table(
    path: Path, schema: TableSchema, config: RailwayConfig, findings: Findings
) -> Table:
    required = [name for name, column in schema.columns.items() if column.required]
    optional = [name for name in schema.columns if name not in required]
    table = read_table(path, required, optional, findings, config.files.encoding)
    absent = [name for name in optional if name not in table.columns]
    for heading in table.other_columns:
        # Users may keep columns of their own, but a misspelt one would silently lose its values.
        if close := get_close_matches(heading.casefold(), absent, n=1, cutoff=0.8):
            cause = f"not a column of this table; name it {close[0]}, or something less like it"
            findings.error(table.origin, 0, heading, cause)
        else:
            findings.notes.append(f"{table.origin}: column {heading!r} is not read")
    if schema.name in ("sections", "timetable") and not table.rows:
        raise InputError(f"{path}: the table has no rows")
    return table
