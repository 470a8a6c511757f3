"""Reading a railway folder, with everything that is wrong in it reported at once."""

import logging
import re
from difflib import get_close_matches
from itertools import product
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from turnout.errors import InputError
from turnout.files import WORKBOOK_SUFFIXES, Findings, Table, read_table
from turnout.files.findings import suggestion
from turnout.files.local_time import LocalTime
from turnout.files.settings import read_settings
from turnout.files.times import TimeReader
from turnout.files.values import NumberReader, read_label, read_list
from turnout.garbage import without_collection
from turnout.railway.cells import read_records
from turnout.railway.config import RailwayConfig
from turnout.railway.consistency import check_consistency
from turnout.railway.line_checks import check_layout, check_lines
from turnout.railway.link_checks import check_links, ways_of
from turnout.railway.model import Railway
from turnout.railway.records import Record
from turnout.railway.references import RUN_COLUMNS, check_areas, check_rows, check_tables
from turnout.railway.rows import SectionRow, TrackRow
from turnout.railway.schema import CONFIG_FILE, TABLES, VERSION_2_COLUMNS, TableSchema

log = logging.getLogger(__name__)

_MOST_NOTES = 20
_OTHER_FILES = ("place-codes.csv",)
"""What an importer leaves in a folder for the bridge."""
_UNCLEAR_DATE = re.compile(r"(?<![\d/-])\d\d?[/-] ?\d\d?[/-]")
_LATER_COLUMNS = {
    ("sections", "length_m"),
    *product(
        (schema.name for schema in TABLES),
        (*VERSION_2_COLUMNS, "relief_place", "joins_at", "splits_at"),
    ),
}
"""A folder of version 1 may have columns of its own that are spelt much like these."""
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


@without_collection()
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

    if "trains.csv" in files and all(schema.name != "trains" for schema in tables):
        # Without the calendars, each time of day would only repeat that error.
        tables = {schema: table for schema, table in tables.items() if not _is_undated(table)}
    read, rows = _read_rows(tables, config, findings)
    records |= read
    check_tables(records)
    check_lines(records)
    ways = ways_of(records)
    check_links(records, ways)
    check_consistency(records, ways, config)
    check_areas(config, str(folder / CONFIG_FILE), records, findings)
    findings.raise_errors()
    findings.notes += [
        f"{folder / 'timetable.csv'}: {train} has only one call, at {way[0]}; is its id misspelt?"
        for train, way in ways.items()
        if len(way) == 1
    ][:_MOST_NOTES]
    # The version is that of the files. Their rows are now in today's model, whichever it was.
    return Railway(config.replace(format_version=RailwayConfig().format_version), **rows)


def load_layout(folder: Path, findings: Findings) -> tuple[list[SectionRow], list[TrackRow]]:
    """The sections and tracks of a folder that may have only some, and no other table.

    The rows may refer to sections that are not there. Raises `InputError` with every error.
    """
    files = _list_files(folder, Findings())
    config = RailwayConfig()
    if CONFIG_FILE in files:
        config = read_settings(files[CONFIG_FILE], RailwayConfig, findings)
    if not files.keys() & {"sections.csv", "tracks.csv"}:
        raise InputError(f"{folder}: a layout needs sections.csv, tracks.csv or both")
    tables = {}
    for schema in TABLES[:2]:
        with findings.collecting():
            if path := files.get(f"{schema.name}.csv"):
                tables[schema] = _read_table(path, schema, config, findings)
    records, rows = _read_rows(tables, config, findings)
    check_rows(records, {})
    check_layout({"sections": records.get("sections", [])})
    findings.raise_errors()
    return list(rows.get("sections", ())), list(rows.get("tracks", ()))


def _read_rows(
    tables: dict[TableSchema, Table], config: RailwayConfig, findings: Findings
) -> tuple[dict[str, list[Record]], dict[str, Any]]:
    """Empties `tables` as it goes, since a national timetable's cells take much memory."""
    times = _survey_times(tables, config, findings)
    local = LocalTime(times.zone, config.files.repeated_hour)
    _read_train_numbers(tables)
    records: dict[str, list[Record]] = {}
    rows = {}
    for schema in list(tables):
        table = tables.pop(schema)
        numeric = table.cells(schema.columns_of("number", "whole"))
        numbers = NumberReader.surveying(numeric, table.delimiter, config.files.decimal_mark)
        recurring = {train.get("id") for train in records.get("trains", ()) if train.recurs}
        read = read_records(table, schema, numbers, times, local, findings, recurring)
        del table
        records[schema.name] = read
        rows[schema.name] = tuple(record.build(schema.row) for record in read)
    return records, rows


def _is_undated(table: Table) -> bool:
    times = () if "date" in table.columns or "train" not in table.columns else ("departure",)
    return any(":" in cell[:3] for cell in table.cells(times))


def _read_train_numbers(tables: dict[TableSchema, Table]) -> None:
    """Ids that are train numbers may have been saved as `4512.0`, unless `4512.1` is an id too."""
    columns = {schema: RUN_COLUMNS.get(schema.name, ()) for schema in tables}
    ids = {cell for schema, table in tables.items() for cell in table.cells(columns[schema])}
    if any(re.fullmatch(r"\d+[.,](\d?[1-9]|[1-9]0)", name) for name in ids):
        return
    mended = {name: read_label(name) for name in ids if re.fullmatch(r"\d+[., ][\d., ]+", name)}
    for schema, table in tables.items() if mended else ():
        for (_, cells), column in product(table.rows, columns[schema]):
            if cells.get(column) in mended:
                cells[column] = mended[cells[column]]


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
        if schema.name == "timetable" and any(map(_UNCLEAR_DATE.search, cells)):
            times = times.settled_by(table.steps(schema.columns_of("time"), within="train"))
    return times


def railway_files(folder: Path) -> list[Path]:
    """The files that `load_railway` reads."""
    return list(_list_files(folder, Findings()).values())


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
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            name = f"{path.stem.lower()}.csv"
        if name not in known or files.setdefault(name, path) == path:
            continue
        workbooks = [
            each for each in (files[name], path) if each.suffix.lower() in WORKBOOK_SUFFIXES
        ]
        if len(workbooks) != 1:
            findings.error(str(path), 0, "", f"{files[name].name} is there too; keep one of them")
        elif workbooks[0] != path:  # A workbook beside its table is what that was saved from.
            files[name] = path
    absent = [name for name in known if name not in files]
    for path in paths:
        is_data = path.suffix.lower() in (".csv", ".tsv", ".txt", ".toml", *WORKBOOK_SUFFIXES)
        if is_data and path not in files.values() and path.name not in _OTHER_FILES:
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
        close = get_close_matches(heading.casefold(), absent, n=1, cutoff=0.8)
        if close and config.format_version == 1 and (schema.name, close[0]) in _LATER_COLUMNS:
            cause = f"column {heading!r} is not read; did you mean {close[0]!r}?"
            findings.notes.append(f"{table.origin}: {cause}")
        elif close:
            cause = f"not a column of this table; name it {close[0]}, or something less like it"
            findings.error(table.origin, 0, heading, cause)
        else:
            findings.notes.append(f"{table.origin}: column {heading!r} is not read")
    if schema.name in ("sections", "timetable") and not table.rows:
        raise InputError(f"{path}: the table has no rows")
    return table
