"""The rows of a movement log as movements."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Literal, TypeVar
from zoneinfo import ZoneInfo

from turnout.files import Findings, Row, Table, read_table
from turnout.files.times import TimeReader, read_clock
from turnout.files.values import NumberReader, is_placeholder, read_flag, read_id, read_label
from turnout_feeds.importing import Place
from turnout_feeds.movements.mapping import ColumnMapping

Event = Literal["arrived", "departed", "passed"]
ValueT = TypeVar("ValueT")


@dataclass(slots=True)
class Movement:
    """An arrival, departure or pass. Its times may be local until its run is put in order."""

    row: int
    run: str
    day: date | None
    place: str
    event: Event
    planned: datetime | None
    actual: datetime | None
    clock_only: bool
    """Whether the times were written without a date, and so may belong to the day after."""
    number: str | None
    category: str | None
    stop: bool
    cause: str | None


@dataclass(frozen=True)
class Log:
    origin: str
    rows: int
    movements: list[Movement]
    places: dict[str, Place]


def read_log(path: Path, mapping: ColumnMapping, findings: Findings) -> Log:
    """Every row that can be read. Each of the others leaves an error in `findings`."""
    columns = mapping.columns
    table = read_table(path, columns.needed, columns.helpful, findings, mapping.files.encoding)
    if absent := [name for name in columns.helpful if name not in table.columns]:
        findings.notes.append(f"The log lacks these columns of the mapping: {', '.join(absent)}.")
    reader = _RowReader(table, mapping, findings)
    movements = [movement for row in table.rows for movement in reader.movements(row)]
    return Log(table.origin, len(table.rows), movements, reader.places)


class _RowReader:
    def __init__(self, table: Table, mapping: ColumnMapping, findings: Findings) -> None:
        self.places: dict[str, Place] = {}
        self._origin, self._findings = table.origin, findings
        self._columns, values = mapping.columns, mapping.values
        self._empty = {word.casefold() for word in values.empty}
        self._categories = {code.casefold(): name for code, name in values.categories.items()}
        words: dict[Event, list[str]] = {
            "passed": values.passing,
            "departed": values.departure,
            "arrived": values.arrival,
        }
        self._events = {word.casefold(): event for event in words for word in words[event]}
        dated = table.cells([*self._columns.times, self._columns.date or ""])
        times = TimeReader.surveying(dated, ZoneInfo(mapping.time_zone), mapping.files.date_order)
        times = times.settled_by(table.steps(self._columns.times, within=self._columns.run))
        self._moment, self._day = cache(times.moment), cache(times.day)
        degrees = table.cells([self._columns.latitude or "", self._columns.longitude or ""])
        self._numbers = NumberReader.surveying(degrees, table.delimiter, mapping.files.decimal_mark)
        self._row, self._is_faulty = Row(0, {}), False

    def movements(self, row: Row) -> list[Movement]:
        self._row, self._is_faulty = row, False
        columns = self._columns
        run, place = self._needed(columns.run, _label), self._needed(columns.place, read_id)
        day = self._needed(columns.date, self._day) if columns.date else None
        if self._is_faulty or run is None or place is None:
            return []
        shapes: list[tuple[Event | None, str | None, str | None]] = [
            ("arrived", columns.planned_arrival, columns.actual_arrival),
            ("departed", columns.planned_departure, columns.actual_departure),
        ]
        if columns.event:
            shapes = [(self._needed(columns.event, self._event), columns.planned, columns.actual)]
        number = self._read(columns.number, _label)
        category = self._read(
            columns.category, lambda c: self._categories.get(c.casefold(), read_id(c))
        )
        stop = self._read(columns.stop, read_flag) or False
        cause = ", ".join(filter(None, (self._read(name, str) for name in columns.cause)))

        movements = []
        for event, *headings in shapes:
            planned, actual = (self._read(h, lambda c: self._moment(c, day)) for h in headings)
            if event and (planned or actual):
                cells = (row.cells.get(heading or "", "") for heading in headings)
                clock_only = bool(day) and not self._is_faulty and any(map(_is_clock, cells))
                details = clock_only, number, category, stop, cause[:1000] or None
                movements.append(
                    Movement(row.number, run, day, place, event, planned, actual, *details)
                )
        if not movements and not self._is_faulty:
            self._error(columns.times[0], "the row has neither a planned nor an actual time")
        if place not in self.places or not self.places[place].position:
            self._note_place(place)
        return [] if self._is_faulty else movements

    def _note_place(self, place: str) -> None:
        north = self._read(self._columns.latitude, self._degrees)
        east = self._read(self._columns.longitude, self._degrees)
        name = self._read(self._columns.place_name, str)
        self.places[place] = Place(place, name, (north, east) if north and east else None)

    def _degrees(self, cell: str) -> float:
        if abs(degrees := self._numbers.number(cell)) > 180:
            raise ValueError(f"{cell!r} is not a position in degrees")
        return degrees

    def _event(self, cell: str) -> Event:
        if cell.casefold() not in self._events:
            raise ValueError(
                f"{cell!r:.60} is not among the mapping's words for an arrival, a departure or a "
                "pass; add it under [values]"
            )
        return self._events[cell.casefold()]

    def _needed(self, column: str, read: Callable[[str], ValueT]) -> ValueT | None:
        if column not in self._row.cells:
            self._error(column, "the cell is empty, and needs a value")
        return self._read(column, read, placeholders=False)

    def _read(
        self, column: str | None, read: Callable[[str], ValueT], placeholders: bool = True
    ) -> ValueT | None:
        cell = self._row.cells.get(column) if column else None
        if cell is None or (
            placeholders and (is_placeholder(cell) or cell.casefold() in self._empty)
        ):
            return None
        try:
            return read(cell)
        except ValueError as error:
            self._error(column or "", str(error))
            return None

    def _error(self, column: str, cause: str) -> None:
        self._findings.error(self._origin, self._row.number, column, cause)
        self._is_faulty = True


def _label(cell: str) -> str:
    return read_label(read_id(cell))


def _is_clock(cell: str) -> bool:
    return read_clock(cell) is not None
