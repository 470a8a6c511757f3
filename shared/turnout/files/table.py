"""Tables as spreadsheets and people save them: any delimiter, a title, gaps and stray spaces."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from turnout.errors import InputError
from turnout.files import limits
from turnout.files.findings import Findings, suggestion
from turnout.files.progress import progress
from turnout.files.text import decode, read_bytes
from turnout.files.workbook import is_workbook, read_sheets

_DELIMITERS = ",;\t|"
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\xad]")


class Row(NamedTuple):
    number: int
    """As a spreadsheet shows it: the title, the header and empty rows count."""
    cells: dict[str, str]
    """The cells that are not empty, by column."""


@dataclass(frozen=True)
class Table:
    origin: str
    delimiter: str
    columns: list[str]
    """Those of the known columns that the file has."""
    other_columns: list[str]
    rows: list[Row]

    def cells(self, columns: Collection[str]) -> Iterator[str]:
        """Every filled cell of some columns."""
        return (row.cells[name] for row in self.rows for name in columns if name in row.cells)

    def steps(self, columns: Collection[str], within: str) -> Iterator[tuple[str, str]]:
        """Each filled cell of some columns with the next, among the rows alike in `within`."""
        last: dict[str | None, str] = {}
        for _, cells in self.rows:
            group = cells.get(within)
            for cell in (cells[name] for name in columns if name in cells):
                if group in last:
                    yield last[group], cell
                last[group] = cell


def column_key(heading: str) -> str:
    """A heading without case, spaces and punctuation, so that `Length (m)` is `length_m`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFC", heading).casefold())


def read_table(
    path: Path,
    required: Collection[str],
    optional: Collection[str],
    findings: Findings,
    encoding: str | None = None,
) -> Table:
    """The table in a CSV file or a workbook."""
    data = read_bytes(path)
    if is_workbook(data):
        return parse_workbook(data, str(path), required, optional, findings)
    return parse_table(decode(data, str(path), encoding), str(path), required, optional, findings)


def parse_workbook(
    data: bytes,
    origin: str,
    required: Collection[str],
    optional: Collection[str],
    findings: Findings,
    sheet: str | None = None,
) -> Table:
    """The table on the named sheet, or else on the one that shows most of the columns."""
    sheets = read_sheets(data, origin)
    if sheet is not None and sheet not in sheets:
        raise InputError(f"{origin}: it has no sheet {sheet!r}, only {', '.join(sheets)}")
    known = {column_key(name) for name in (*required, *optional)}

    def columns_shown(name: str) -> int:
        top = sheets[name][: limits.LINES_ABOVE_HEADER + 1]
        return max((len(known.intersection(map(column_key, row))) for row in top), default=0)

    sheet = sheet or max(sheets, key=columns_shown, default="")
    for other in sheets:
        if other != sheet and any(map(any, sheets[other])):
            findings.notes.append(f"{origin}: sheet {other!r} is not read, only {sheet!r}")
    text = io.StringIO()
    rows = ([" ".join(cell.splitlines()) for cell in row] for row in sheets.get(sheet, ()))
    csv.writer(text, lineterminator="\n").writerows(rows)
    return parse_table(text.getvalue().replace("\0", ""), origin, required, optional, findings)


def parse_table(
    text: str,
    origin: str,
    required: Collection[str],
    optional: Collection[str],
    findings: Findings,
    keep: Callable[[dict[str, str]], bool] | None = None,
) -> Table:
    """A table's rows. A bad row goes to `findings`; a file with no usable header is refused."""
    if not text.strip():
        raise InputError(f"{origin}: the file is empty; it needs the columns {', '.join(required)}")
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{origin}: longer than the limit of {limits.TABLE_ROWS:,} rows")
    if not text.isascii():
        text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text)).replace("\xa0", " ")
    known = {column_key(name): name for name in (*required, *optional)}
    above, delimiter = _find_header(text, known)
    records = _records(text, above, delimiter, origin)
    header_row, headings = next(records, (1, []))
    names = [known.get(column_key(heading)) for heading in headings]
    _check_header(f"{origin}, row {header_row}", headings, names, required)

    rows = []
    positions = [(position, name) for position, name in enumerate(names) if name]
    for number, cells in progress(records, f"Reading {origin}", text.count("\n")):
        is_comment = cells[0].startswith("#") and (len(cells) == 1 or cells[0][:2] == "# ")
        if is_comment or cells == headings:
            continue
        if len(cells) > len(headings):
            cause = f"{len(cells)} cells under {len(headings)} headings"
            findings.error(origin, number, "", f"{cause}; put a cell with {delimiter!r} in quotes")
            continue
        filled = {name: cells[at] for at, name in positions if at < len(cells) and cells[at]}
        if keep is None or keep(filled):
            rows.append(Row(number, filled))
    others = [
        heading for heading, name in zip(headings, names, strict=True) if heading and not name
    ]
    return Table(origin, delimiter, [name for _, name in positions], others, rows)


def _find_header(text: str, known: Collection[str]) -> tuple[int, str]:
    """The number of lines above the header, and the delimiter: those that show most columns."""
    lines = text[: limits.MIB].split("\n")[: limits.LINES_ABOVE_HEADER + 1]

    def columns_shown(choice: tuple[int, str]) -> int:
        above, delimiter = choice
        return len({column_key(cell) for cell in lines[above].split(delimiter)}.intersection(known))

    choices = [(above, delimiter) for above in range(len(lines)) for delimiter in _DELIMITERS]
    return max(choices, key=columns_shown)


def _records(text: str, above: int, delimiter: str, origin: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, trimmed, and without empty cells at their end."""
    lines = io.StringIO(text)
    for _ in range(above):
        lines.readline()
    number, start = above, lines.tell()
    try:
        for record in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            number, end = number + 1, lines.tell()
            # A stray quote makes one cell of the rows after it, which would vanish unnoticed.
            if text.find("\n", start, end - 1) >= 0 and _swallows_rows(text[start:end], delimiter):
                raise csv.Error
            start = end
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells
    except csv.Error:
        raise InputError(
            f'{origin}, row {text.count(chr(10), 0, start) + 1}: a quote (") is never closed, or '
            f"a cell is longer than the limit of {csv.field_size_limit():,} characters"
        ) from None


def _swallows_rows(record: str, delimiter: str) -> bool:
    try:
        list(
            csv.reader(io.StringIO(record), delimiter=delimiter, strict=True, skipinitialspace=True)
        )
    except csv.Error:
        return True
    return False


def _check_header(
    where: str, headings: list[str], names: list[str | None], required: Collection[str]
) -> None:
    missing = [name for name in required if name not in names]
    if missing and not any(names):
        raise InputError(f"{where}: found no header with the columns {', '.join(required)}")
    unknown = [heading for heading, name in zip(headings, names, strict=True) if not name]
    problems = [
        f"{where}: there is no column {name}{suggestion(name, unknown)}" for name in missing
    ]
    problems += [
        f"{where}: there are {names.count(name)} columns named {name}"
        for name in dict.fromkeys(names)
        if name and names.count(name) > 1
    ]
    if problems:
        raise InputError(*problems)
