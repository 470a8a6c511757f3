"""From the bytes of a file or a message, in any format, to rows with the cells asked for."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, time
from typing import Any

from turnout.errors import InputError
from turnout.files import Findings, Row, Table, decode, limits, parse_table
from turnout.files.documents import parse_json_sequence
from turnout.files.findings import suggestion
from turnout.files.parquet import is_parquet, read_parquet
from turnout.files.progress import progress
from turnout.files.table import column_key, parse_workbook
from turnout.files.workbook import is_workbook
from turnout.files.xml import TEXT, Schema, declared_encoding, parse_xml
from turnout.streaming.framing import unwrapped
from turnout_feeds.movements.mapping import Rows
from turnout_feeds.movements.paths import Selector, compiled, headings_by_key, is_true

Record = dict[str, Any]
Decoder = Callable[[Record], Iterable[Record]]
"""Turns one message of a publisher's into flat rows. Raises `ValueError` for a faulty one."""

# A comment above JSON is an error, and the reader of JSON is the one that can say so.
_JSON = re.compile(r'((//|#|```).*\n){0,50}[\s\x1e]*(\{\s*("|\}|$)|\[\s*([\[\]{]|$))')
_XML = re.compile(r"\s*<[?!\w]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\u200b\u200e\u200f\u2060\ufeff\xad]")


@dataclass
class Origin:
    """A file or message, with the means to say where in it a row stood."""

    name: str
    findings: Findings
    nested: list[tuple[int, int]] = field(default_factory=list)
    """For rows inside records: the record's number, and the row's in it."""
    unit: str = "row"

    def error(self, row: int, column: str, cause: str) -> None:
        number, inner = self.nested[row - 1] if self.nested else (row, 0)
        unit = f"{self.unit} {number}, row" if inner else self.unit
        self.findings.error(self.name, inner or number, column, cause, unit)


@dataclass(frozen=True)
class Source:
    """How to find rows, and which cells to take from each."""

    rows: Rows
    needed: Collection[str]
    helpful: Collection[str] = ()
    lists: Collection[str] = ()
    """The columns whose value may be a list, which is then joined."""
    encoding: str | None = None
    decoder: Decoder | None = None
    schema: Schema | None = None

    def read(self, data: bytes, origin: Origin) -> Table:
        """The rows, whose `columns` are those that the data has. Faults go to `origin`."""
        selectors = [Selector(text) for text in dict.fromkeys((*self.needed, *self.helpful))]
        if is_parquet(data):
            return self._select(enumerate(read_parquet(data, origin.name), 1), selectors, origin)
        text = ""
        if not is_workbook(data):
            text = decode(data, origin.name, declared_encoding(data) or self.encoding)
            if not text.strip():
                raise InputError(f"{origin.name}: it is empty")
        if _XML.match(text) or _JSON.match(text):
            origin.unit = "record"
            return self._select(enumerate(self._records(text, origin.name), 1), selectors, origin)
        if self.decoder or self.schema:
            raise InputError(f"{origin.name}: neither JSON nor XML, as these messages must be")

        paths = [compiled(path) for path in (*self.rows.path, self.rows.where) if path]
        paths += [s.path for s in selectors if s.path and s.is_computed]
        plain = [s.text for s in selectors if not s.is_computed and not self.rows.path]
        fields = [name for path in paths for name in path.fields]
        # A heading has one name in a row: that by which a path knows it, if one does.
        spoken_for = set(map(column_key, fields))
        required = [n for n in plain if n in self.needed and column_key(n) not in spoken_for]
        names = [s.text for s in selectors if s.key] + fields
        arguments = origin.name, required, [n for n in names if n not in required], origin.findings
        if is_workbook(data):
            table = parse_workbook(data, *arguments, self.rows.sheet)
        else:
            table = parse_table(text, *arguments)
        if not paths:
            return table
        if not table.columns:
            raise InputError(f"{origin.name}: found no header with the columns of the mapping")
        empty: Record = dict.fromkeys(table.columns)
        records = ((number, empty | cells) for number, cells in table.rows)
        return self._select(records, selectors, origin, table.delimiter, len(table.rows))

    def _records(self, text: str, name: str) -> Iterable[Any]:
        if _XML.match(text):
            documents: Iterable[Any] = parse_xml(text, name, self.schema)
        else:
            documents = (_opened(document, name) for document in parse_json_sequence(text, name))
        for document in documents:
            yield from _each(document)

    def _select(
        self,
        records: Iterable[tuple[int, Any]],
        selectors: list[Selector],
        origin: Origin,
        delimiter: str = ",",
        total: int | None = None,
    ) -> Table:
        rows: list[Row] = []
        found: set[str] = set()
        sample: Record = {}
        for number, record in progress(records, f"Reading {origin.name}", total):
            try:
                nested = self._rows_in(record)
            except ValueError as error:
                origin.findings.error(origin.name, number, "", str(error), origin.unit)
                continue
            sample = sample or (nested[0][1] if nested else {})
            for inner, row in nested:
                origin.nested.append((number, inner))
                if len(origin.nested) > limits.TABLE_ROWS:
                    raise InputError(
                        f"{origin.name}: longer than the limit of {limits.TABLE_ROWS:,} rows"
                    )
                if (cells := self._cells(row, selectors, origin)) is not None:
                    found.update(cells)
                    rows.append(Row(len(origin.nested), cells))
        present = [s.text for s in selectors if s.text in found or s.text in sample]
        return Table(origin.name, delimiter, present, _described(sample), rows)

    def _rows_in(self, record: Any) -> list[tuple[int, Record]]:
        """The rows that pass the filter, each with its number if the record has several."""
        rows = [_object(record)]
        if self.decoder:
            rows = list(self.decoder(rows[0]))
        for path in map(compiled, self.rows.path):
            rows = [
                parent | {"parent": parent} | _object(child)
                for parent in rows
                for child in _each(path(parent))
            ]
        numbered = enumerate(rows, start=1 if len(rows) > 1 else 0)
        where = compiled(self.rows.where) if self.rows.where else None
        return [(number, row) for number, row in numbered if not where or is_true(where(row))]

    def _cells(
        self, row: Record, selectors: list[Selector], origin: Origin
    ) -> dict[str, str] | None:
        headings, cells = headings_by_key(tuple(row)), {}
        for selector in selectors:
            try:
                value = selector.value(row, headings)
                if value is not None and (cell := _cell(value, selector.text in self.lists)):
                    cells[selector.text] = cell
            except ValueError as error:
                origin.error(len(origin.nested), selector.text, str(error))
                return None
        return cells


def absence(column: str, table: Table) -> str:
    """Why no row may have had a value in a column."""
    if hint := suggestion(column, table.other_columns):
        return f"no row has {column}{hint}"
    fault = Selector(column).fault
    return (
        f"no row has {column}{f' (and it is {fault})' if fault else ''}; the first has "
        f"{', '.join(table.other_columns[:30]) or 'nothing'}. If the rows lie inside one of "
        "these, name it as [rows] path"
    )


def _described(row: Record, above: str = "") -> list[str]:
    """The paths to a row's values, three levels down."""
    return [
        path
        for name, value in row.items()
        if name != "parent"
        for path in (
            _described(value, f"{above}{name}.")
            if isinstance(value, dict) and above.count(".") < 2
            else [f"{above}{name}"]
        )
    ]


def _opened(document: Any, name: str) -> Any:
    try:
        return unwrapped(document)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _each(value: Any) -> Iterator[Any]:
    """A list's items, however deeply listed. XML cannot tell one item from a list of one."""
    if isinstance(value, list):
        for item in value:
            yield from _each(item)
    elif value is not None:
        yield value


def _object(value: Any) -> Record:
    if not isinstance(value, dict):
        raise ValueError(f"{value!r:.60} is not an object with named values, as a row must be")
    return value


def _cell(value: Any, may_be_list: bool = False) -> str:
    match value:
        case str():
            if value.isascii() and value.isprintable():
                return value.strip()
            return _UNPRINTABLE.sub("", unicodedata.normalize("NFC", " ".join(value.split())))
        case bool():
            return "true" if value else "false"
        case float():
            return "" if math.isnan(value) else repr(value).removesuffix(".0")
        case datetime() | time():
            return value.isoformat(timespec="seconds")
        case bytes():
            return _cell(value.decode())
        case dict() if TEXT in value:
            return _cell(value[TEXT])
        case dict():
            raise ValueError(f"this holds {', '.join(value):.100}; name one of them, after a dot")
        case list() if len(value) > 1 and not may_be_list:
            raise ValueError("this is a list; if it holds the rows, name it as [rows] path")
        case list():
            return ", ".join(filter(None, (_cell(item) for item in _each(value))))
        case _:
            return str(value)
