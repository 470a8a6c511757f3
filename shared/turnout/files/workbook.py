"""A workbook's sheets as rows of text, each cell spelt as a CSV file would best hold it."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta

from turnout.errors import InputError
from turnout.files import limits
from turnout.files.text import read_at_most

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)""")
_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c\s[^<>]*?\bt=)"e"')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(data: bytes, origin: str) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet, from its first. A formula gives its saved result."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(
            io.BytesIO(_checked(data, origin) if data.startswith(_ZIP) else data)
        )
        sheets = {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic of the Rust reader is no `Exception`.
        raise InputError(
            f"{origin}: not a workbook that can be read ({error}); save it as .xlsx with no "
            "password, or unpack it if it is a zip archive"
        ) from None
    return {name: _texts(rows) for name, rows in sheets.items()}


def _checked(data: bytes, origin: str) -> bytes:
    """The archive, if it is within the limits, with errors such as #N/A turned into text.

    The reader would give those as empty cells, and a failed lookup would pass for "no value".
    """
    checked = io.BytesIO()
    with zipfile.ZipFile(checked, "w") as copy:
        for name, content in _parts(data, origin):
            if name.endswith("workbook.bin"):
                raise InputError(f"{origin}: a binary workbook is not read; save it as .xlsx")
            _check_area(content, origin)
            copy.writestr(name, _ERROR_CELL.sub(rb'\1"str"', content))
    return checked.getvalue()


def _parts(data: bytes, origin: str) -> Iterator[tuple[str, bytes]]:
    size = 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in dict.fromkeys(archive.namelist()):
                with archive.open(name) as part:
                    content = read_at_most(part, limits.FILE_BYTES - size, f"{origin}, unpacked")
                size += len(content)
                yield name, content
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{origin}: the workbook is damaged or cut short ({error})") from None


def _check_area(sheet: bytes, origin: str) -> None:
    """The reader sets aside room for every cell up to the furthest one that is used."""
    last_row, columns = 0, set()
    for match in _CELL.finditer(sheet):
        last_row = max(last_row, int(match[2][:12]))
        columns.add(match[1].upper())
    last_column = max(columns, key=lambda letters: (len(letters), letters), default=b"")
    width = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(last_column[:8])))
    if last_row * width > limits.SHEET_CELLS:
        raise InputError(
            f"{origin}: a sheet reaches to {last_column[:8].decode()}{last_row}, beyond the limit "
            f"of {limits.SHEET_CELLS:,} cells; delete the rows and columns after the table"
        )


def _texts(rows: Sequence[Sequence[object]]) -> list[list[str]]:
    # The reader gives a time at midnight as a date. The rest of its column shows which it is.
    timed = {at for row in rows for at, cell in enumerate(row) if type(cell) is datetime}
    return [
        [
            f"{cell} 00:00:00" if type(cell) is date and at in timed else _text(cell)
            for at, cell in enumerate(row)
        ]
        for row in rows
    ]


def _text(cell: object) -> str:
    # A time is stored as a fraction of a day, which may fall a hair short of its second.
    half_second = timedelta(milliseconds=500)
    match cell:
        case bool():
            return "yes" if cell else "no"
        case float():
            return f"{cell:.15g}"
        case datetime():
            return (cell + half_second).isoformat(" ", "seconds")
        case time():
            return _text(timedelta(0, cell.second, cell.microsecond, 0, cell.minute, cell.hour))
        case timedelta():
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case _:
            return str(cell)
