"""Holding a change to the rules of the folder, and to what can change without a restart."""

import hashlib
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import JsonValue, ValidationError

from turnout.contracts.feeds import Schedule, TableChange
from turnout.errors import InputError, describe
from turnout.files import Findings, Row, Table
from turnout.files.findings import suggestion
from turnout.files.local_time import LocalTime
from turnout.files.times import TimeReader
from turnout.files.values import NumberReader, write_list
from turnout.railway import references
from turnout.railway.calendars import DAY_S, split_id
from turnout.railway.cells import read_records
from turnout.railway.config import RailwayConfig
from turnout.railway.consistency import check_carriers, check_quantities, check_trips
from turnout.railway.contents import Contents
from turnout.railway.layout import Layout
from turnout.railway.line_checks import check_layout
from turnout.railway.link_checks import check_connections, check_train_links
from turnout.railway.model import Run
from turnout.railway.records import Record, record_of
from turnout.railway.run_checks import RunChecks
from turnout.railway.scheduling import run_of
from turnout.railway.schema import TABLES, TableSchema
from turnout.railway.subjects import BY_RUN, SUBJECTS
from turnout.railway.timeline import Outline

_KEPT_VERDICTS = 4096
_LONGEST_DAYS = 21
"""A longer run has a mistyped date, and would make every look-up reach that far back."""
RESTART = "needs a restart"
FIXED_SETTINGS = ("time_zone", "areas", "files")


class ChangeChecks:
    """Each method returns what a change stands for, or raises `InputError`."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._fitting: OrderedDict[bytes, Outline] = OrderedDict()
        """The last schedules found to fit the layout, since each area's catalogue asks."""

    def run(self, schedule: Schedule, text: str, contents: Contents) -> Outline | None:
        """`text` is the schedule as JSON."""
        name, origin = schedule.train, f"schedule of {schedule.train}"
        if schedule.withdrawn:
            if not contents.runs.outline_of_run(name) and name not in contents.runs.changed:
                raise InputError(f"{origin}: there is no such run to withdraw")
            return None
        key = hashlib.blake2b(text.encode(), digest_size=16).digest()
        if key not in self._fitting:
            self._fitting[key] = self._fit(schedule, origin, contents.zone)
            if len(self._fitting) > _KEPT_VERDICTS:
                self._fitting.popitem(last=False)
        new, known = self._fitting[key], contents.runs.outline(name)
        if known and known.train.recurs and not new.train.recurs and schedule.edition is None:
            raise InputError(
                f"{origin}: this train recurs; name one day's run, such as "
                f"{name}@{new.departure.astimezone(contents.zone).date()}, or give the days of the "
                "whole train"
            )
        findings, leader = Findings(), new.train.coupled_to
        train = record_of(new.train, origin, 0, findings)
        if leader:
            references.check_rows({"trains": [train]}, self._names(contents, [name], [leader]))
        ways = _ways([leader], contents) | {name: new.way}
        outline = contents.runs.outline(leader) if leader else None
        check_train_links(train, outline and outline.train.coupled_to, ways)
        check_carriers([train], ways, {yard.id for yard in contents.railway.yards})
        findings.raise_errors()
        return new

    def _fit(self, schedule: Schedule, origin: str, zone: ZoneInfo) -> Outline:
        try:
            run = run_of(schedule, zone)
        except ValidationError as error:
            raise InputError(*describe(error, origin)) from None
        except ValueError as error:
            raise InputError(f"{origin}: {error}") from None
        findings = Findings()
        train = record_of(run.train, origin, 0, findings)
        calls = _call_records(run, origin, findings)
        references.check_rows({"timetable": calls}, self._places)
        self._run_checks.check(calls, train.values)
        self._run_checks.check_category(train)
        outline = Outline.of(run)
        if outline.duration_s > _LONGEST_DAYS * DAY_S:
            calls[-1].error("arrival", f"this is more than {_LONGEST_DAYS} days after it starts")
        findings.raise_errors()
        return outline

    def rows(self, change: TableChange, contents: Contents) -> Sequence[Any]:
        findings, origin = Findings(), f"{change.table} of {change.id}"
        file, column = SUBJECTS[change.table]
        if change.table in BY_RUN and not change.withdrawn and not _exists(change.id, contents):
            raise InputError(f"{origin}: there is no such run")
        if change.withdrawn:
            self._check_withdrawal(change, contents)
            return ()
        schema = next(schema for schema in TABLES if schema.name == file)
        cells = [_cells(row, schema.columns, origin) | {column: change.id} for row in change.rows]
        for number, row in enumerate(change.rows, 1):
            if str(row.get(column, change.id)) != change.id:
                findings.error(origin, number, column, f"it must be {change.id}, or be left out")
        table = Table(origin, ",", [], [], [Row(n, row) for n, row in enumerate(cells, 1)])
        records = _read(table, schema, contents.railway.config, contents.zone, findings)
        rows: list[Any] = [record.build(schema.row) for record in records]
        runs = [r.get(c) for r in records for c in ("train", "from_train", "to_train")]
        references.check_rows({file: records}, self._names(contents, [], runs))
        check_connections(records if file == "connections" else [], _ways(runs, contents))
        alike = {
            row.locomotive_class: row for row in contents.railway.locomotives if row.id != change.id
        }
        others = [record_of(row, "locomotives.csv", 0, Findings()) for row in alike.values()]
        check_quantities(
            {file: others * (file == "locomotives") + records}, contents.railway.config
        )
        if file == "shipments":
            carriers = (o for o in contents.runs.outlines() if o.train.capacity_cars is not None)
            check_trips(records, {(o.way[0], o.way[-1]) for o in carriers})
        for record in records if change.table == "inspections" else ():
            if record.has("train"):
                record.error("train", "a train's locomotives are changed in the table rosters")
        findings.raise_errors()
        if file in ("sections", "tracks"):
            self._check_layout(change, rows, contents)
        return rows

    def settings(self, change: TableChange, contents: Contents) -> RailwayConfig:
        """The one row holds all of `railway.toml`, and what it leaves out takes its default."""
        running = contents.railway.config
        if len(change.rows) != 1:
            raise InputError("settings: give one row, with the contents of railway.toml")
        fixed = running.model_dump(include=set(FIXED_SETTINGS))
        try:
            config = RailwayConfig.model_validate(fixed | change.rows[0])
        except ValidationError as error:
            raise InputError(*describe(error, "settings")) from None
        if moved := [n for n in FIXED_SETTINGS if getattr(config, n) != getattr(running, n)]:
            raise InputError(*(f"settings: a change of {name} {RESTART}" for name in moved))
        return config

    def _check_withdrawal(self, change: TableChange, contents: Contents) -> None:
        origin, table = f"{change.table} of {change.id}", contents.tables[change.table]
        if change.table in ("sections", "tracks", "yards"):
            raise InputError(f"{origin}: taking these away {RESTART}")
        if not table.is_given(change.id) and not table.is_given(split_id(change.id)[0]):
            raise InputError(f"{origin}: there are no such rows to withdraw")

    def _check_layout(self, change: TableChange, rows: Sequence[Any], contents: Contents) -> None:
        """Trains stand in blocks and on tracks, so none of those may come to mean another."""
        origin, railway = f"{change.table} of {change.id}", contents.railway
        if (old := railway.section_by_id.get(change.id)) is None:
            raise InputError(f"{origin}: a new section {RESTART}")
        if change.table == "sections":
            railway = replace(
                railway, sections=[rows[0] if s is old else s for s in railway.sections]
            )
            shape = ("type", "from_place", "to_place")
            if any(getattr(old, column) != getattr(rows[0], column) for column in shape):
                raise InputError(f"{origin}: another type or other ends {RESTART}")
            if Layout(railway).blocks(old.id) != self._layout.blocks(old.id):
                raise InputError(f"{origin}: another number of blocks {RESTART}")
        else:
            before = railway.tracks_by_section.get(old.id, ())
            if gone := {track.track for track in before} - {track.track for track in rows}:
                raise InputError(f"{origin}: taking track {min(gone)} away {RESTART}; block it")
            railway = replace(
                railway, tracks=[*(t for t in railway.tracks if t not in before), *rows]
            )
        findings = Findings()
        sections = [record_of(row, origin, 0, findings) for row in railway.sections]
        tracks = [record_of(row, origin, 0, findings) for row in railway.tracks]
        check_layout({"sections": sections, "tracks": tracks})
        checks, ends = RunChecks(sections, tracks), {old.id, old.from_place}
        for outline in contents.runs.outlines() if change.table == "tracks" else ():
            if not ends.isdisjoint(outline.way) and (run := contents.runs.train(outline.train.id)):
                calls = _call_records(run, f"{origin}: {outline.train.id}", findings)
                checks.check(calls, vars(run.train))
        findings.raise_errors()

    @cached_property
    def _run_checks(self) -> RunChecks:
        railway, unused = self._layout.railway, Findings()
        sections = [record_of(row, "sections.csv", 0, unused) for row in railway.sections]
        return RunChecks(sections, [record_of(r, "tracks.csv", 0, unused) for r in railway.tracks])

    @cached_property
    def _places(self) -> dict[str, set[str]]:
        sections = self._layout.railway.sections
        return {
            references.SECTION: {row.id for row in sections},
            references.PLACE: {row.id for row in sections if row.type != "line"},
            references.YARD_SECTION: {row.id for row in sections if row.type == "yard"},
        }

    def _names(
        self, contents: Contents, new: Sequence[str], runs: Sequence[str | None]
    ) -> dict[str, set[str]]:
        railway = contents.railway
        return self._places | {
            references.RUN: {*new, *(run for run in runs if run and _exists(run, contents))},
            references.YARD: {row.id for row in railway.yards},
            references.WAREHOUSE: {row.id for row in railway.warehouses},
            references.LOCOMOTIVE: {row.id for row in railway.locomotives},
        }


def _exists(name: str, contents: Contents) -> bool:
    return contents.runs.outline_of_run(name) is not None


def _ways(names: Sequence[str | None], contents: Contents) -> dict[str, Sequence[str]]:
    outlines = {name: contents.runs.outline_of_run(name) for name in names if name}
    return {name: outline.way for name, outline in outlines.items() if outline}


def _call_records(run: Run, origin: str, findings: Findings) -> list[Record]:
    numbered = enumerate(run.calls, start=1)
    return [Record(origin, n, findings, vars(call), unit="call") for n, call in numbered]


def _read(
    table: Table, schema: TableSchema, config: RailwayConfig, zone: ZoneInfo, findings: Findings
) -> list[Record]:
    times = TimeReader.surveying((), zone, config.files.date_order)
    local = LocalTime(zone, config.files.repeated_hour)
    return read_records(table, schema, NumberReader(".", "."), times, local, findings)


def _cells(row: Mapping[str, JsonValue], columns: Mapping[str, Any], origin: str) -> dict[str, str]:
    """A row of an event as a file would have it."""
    if unknown := sorted(row.keys() - columns.keys()):
        hint = suggestion(unknown[0], columns)
        raise InputError(f"{origin}: {unknown[0]!r:.60} is not a column of this table{hint}")
    return {
        column: write_list(map(str, value)) if isinstance(value, list) else str(value).strip()
        for column, value in row.items()
        if value is not None and value != ""
    }
