"""The rows of a log or a message as movements."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from turnout.errors import InputError
from turnout.files import Findings, Row, Table
from turnout.files.progress import progress
from turnout.files.times import TimeReader, read_clock
from turnout.files.values import NumberReader, is_placeholder, read_flag, read_id, read_label
from turnout.files.xml import Schema
from turnout_feeds.gb.trust import TrustDecoder
from turnout_feeds.importing import Place
from turnout_feeds.memory import Memory
from turnout_feeds.movements.mapping import ColumnMapping, Times
from turnout_feeds.movements.movement import AT_A_CALL, Event, Movement
from turnout_feeds.movements.places import PlaceCodes
from turnout_feeds.movements.sources import Decoder, Origin, Source, absence
from turnout_feeds.taf.messages import TafDecoder

ValueT = TypeVar("ValueT")


@dataclass
class Log:
    """What has been read so far."""

    findings: Findings = field(default_factory=Findings)
    rows: int = 0
    movements: list[Movement] = field(default_factory=list)
    places: dict[str, Place] = field(default_factory=dict)
    columns: set[str] = field(default_factory=set)
    """Those of the mapping's that the data has."""


class LogReader:
    """Reads files or messages by one mapping. `counts` has what was passed over, by cause."""

    def __init__(self, mapping: ColumnMapping, memory: Memory, schema: Schema | None = None):
        self.mapping, self.counts = mapping, Counter[str]()
        self.codes = PlaceCodes(mapping.places, mapping.files.encoding)
        decoders: dict[str | None, Decoder] = {
            "trust": TrustDecoder(memory, self.counts),
            "taf": TafDecoder(self.counts),
        }
        columns = mapping.columns
        self._source = Source(
            mapping.rows,
            columns.needed,
            [name for name in columns.named if name not in columns.needed],
            columns.cause,
            mapping.files.encoding,
            decoders.get(mapping.rows.decoder),
            schema,
        )

    def read(self, data: bytes, name: str, log: Log) -> None:
        """Add every row that can be read. Each of the others leaves an error in the findings."""
        origin, columns = Origin(name, log.findings), self.mapping.columns
        table = self._source.read(data, origin)
        absent = [c for c in (columns.run, columns.place) if c not in table.columns]
        if table.rows and absent:
            raise InputError(*(f"{name}: {absence(column, table)}" for column in absent))
        rows = _RowReader(table, origin, self, log.places)
        for row in progress(table.rows, f"Reading the times of {name}"):
            log.movements += rows.movements(row)
        log.rows += len(table.rows)
        log.columns.update(table.columns)


class _RowReader:
    def __init__(
        self, table: Table, origin: Origin, reader: LogReader, places: dict[str, Place]
    ) -> None:
        self._origin, self._places = origin, places
        self._codes, self._counts = reader.codes, reader.counts
        columns, values, files = reader.mapping.columns, reader.mapping.values, reader.mapping.files
        self._columns, self._shapes = columns, columns.shapes
        self._is_decoded = reader.mapping.rows.decoder is not None
        self._empty = {word.casefold() for word in values.empty}
        self._categories = {code.casefold(): name for code, name in values.categories.items()}
        words: dict[Event, list[str]] = {
            "between": values.between,
            "cancelled": values.cancellation,
            "reinstated": values.reinstatement,
            "removed": values.removal,
            "forecast": values.forecast,
            "passed": values.passing,
            "departed": values.departure,
            "arrived": values.arrival,
        }
        self._events = {word.casefold(): event for event in words for word in words[event]}
        dated = table.cells([*columns.times, columns.date or ""])
        times = TimeReader.surveying(dated, ZoneInfo(reader.mapping.time_zone), files.date_order)
        times = times.settled_by(table.steps(columns.times, within=columns.run))
        self._moment, self._day = cache(times.moment), cache(times.day)
        self._label = cache(lambda cell: read_label(read_id(cell)))
        numeric = (columns.latitude, columns.longitude, columns.length_m, columns.fraction)
        cells = table.cells([name for name in numeric if name])
        self._numbers = NumberReader.surveying(cells, table.delimiter, files.decimal_mark)
        self._row, self._is_faulty = Row(0, {}), False

    def movements(self, row: Row) -> list[Movement]:
        self._row, self._is_faulty = row, False
        columns = self._columns
        run, places = self._needed(columns.run, self._label), self._needed(columns.place, self._at)
        # A decoder leaves out the day where its messages do not tell it.
        read_day = self._read if self._is_decoded else self._needed
        day = read_day(columns.date, self._day) if columns.date else None
        if places == []:
            self._counts["Rows skipped, at places that are not in the table of codes"] += 1
        if self._is_faulty or run is None or not places:
            return []
        details, movements = self._details(), []
        for event, headings in self._shapes:
            kind: Event | None = event or self._needed(columns.event or "", self._event)
            fields = details | self._times(headings, day)
            if kind:
                movement = Movement(self._origin, row.number, run, day, places[0], kind, **fields)
                movements.append(movement)
        movements = [movement for movement in movements if self._says_enough(movement)]
        if not movements and not self._is_faulty:
            self._error(columns.times[0], "the row has neither a planned nor an actual time")
        if places[0] not in self._places or not self._places[places[0]].position:
            self._note_place(places[0])
        return [] if self._is_faulty else movements

    def _details(self) -> dict[str, Any]:
        columns, read = self._columns, self._read
        cause = ", ".join(filter(None, (read(name, str) for name in columns.cause)))
        following = read(columns.next_place, self._at)
        return {
            "number": read(columns.number, self._label),
            "timetable_id": read(columns.timetable_id, self._label),
            "category": read(columns.category, self._category),
            "length_m": read(columns.length_m, self._within(0, 100_000, "a length")) or None,
            "stop": read(columns.stop, read_flag) or False,
            "track": read(columns.track, self._label),
            "cancelled": read(columns.cancelled, read_flag) or False,
            "schedule": read(columns.schedule, read_flag) or False,
            "cause": cause[:1000] or None,
            "next_place": following[0] if following else None,
            "fraction": read(columns.fraction, self._within(0, 1, "a share of the line")),
            "codes": (self._row.cells[columns.place], read(columns.next_place, str)),
        }

    def _times(self, headings: Times, day: date | None) -> dict[str, Any]:
        names = "planned", "actual", "forecast", "until", "reported"
        times: dict[str, datetime] = {}
        undated = []
        columns = *headings, self._columns.until, self._columns.reported
        for name, column in zip(names, columns, strict=True):
            if column and (time := self._read(column, lambda cell: self._moment(cell, day))):
                times[name] = time
                if day and read_clock(self._row.cells[column]) is not None:
                    undated.append(name)
        return {**times, "undated": tuple(undated)}

    def _says_enough(self, movement: Movement) -> bool:
        if movement.cancelled and not movement.planned and self._columns.event:
            movement.event = "cancelled"
        if movement.event == "forecast":
            movement.copy_time("until", "forecast", "actual")
            movement.actual = movement.forecast = None
            if not (movement.until and movement.reported):
                self._error("", "a `forecast` needs a time, and the mapping's `reported`")
        if movement.event not in AT_A_CALL:
            movement.copy_time("actual", "reported", "planned")
        if movement.event == "between" and not movement.next_place and not self._is_faulty:
            self._error(self._columns.next_place or "", "`between` needs a next_place")
        return bool(movement.planned or movement.actual or movement.forecast)

    def _note_place(self, place: str) -> None:
        degrees = self._within(-180, 180, "a position in degrees")
        north = self._read(self._columns.latitude, degrees)
        east = self._read(self._columns.longitude, degrees)
        name = self._codes.names.get(place) or self._read(self._columns.place_name, str)
        self._places[place] = Place(place, name, (north, east) if north and east else None)

    def _at(self, cell: str) -> list[str]:
        return self._codes.places(read_id(cell))

    def _category(self, cell: str) -> str:
        return self._categories.get(cell.casefold()) or read_id(cell)

    def _within(self, least: float, most: float, what: str) -> Callable[[str], float]:
        def read(cell: str) -> float:
            if not least <= (number := self._numbers.number(cell)) <= most:
                raise ValueError(f"{cell!r} is not {what}")
            return number

        return read

    def _event(self, cell: str) -> Event:
        if cell.casefold() not in self._events:
            raise ValueError(
                f"{cell!r:.60} is not among the mapping's words for an arrival, a departure or a "
                "pass; add it under [values], or leave such rows out with [rows] where"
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
        self._origin.error(self._row.number, column, cause)
        self._is_faulty = True
