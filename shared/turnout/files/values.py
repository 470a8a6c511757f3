"""Cells that hold a number, a yes or no, a name or a list. A bad one raises `ValueError`."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

_PLACEHOLDERS = {"-", "–", "—", "NA", "N/A", "n/a", "NULL", "null", "NaN", "nan", "NaT", "\\N"}
_YES = {"true", "yes", "y", "t", "x", "1", "1.0", "ja", "sant", "wahr", "vrai", "oui"}
_NO = {"false", "no", "n", "f", "0", "0.0", "nej", "nein", "falskt", "falsch", "faux", "non"}
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{grouping} '’\u202f\u2009]\d{{3}})+)"
        rf"([{mark}]\d*)?(e[+-]?\d{{1,3}})?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, grouping in (".,", ",.")
}
_LONGEST_ID = 150
_ROUNDED_BY_SPREADSHEET = re.compile(r"\d([.,]\d+)?E\+\d\d")


def is_placeholder(cell: str) -> bool:
    """Whether a cell is one of the signs that programs write for "no value"."""
    return cell in _PLACEHOLDERS


def read_flag(cell: str) -> bool:
    word = cell.casefold()
    if word not in _YES and word not in _NO:
        raise ValueError(f"{cell!r:.60} is neither yes nor no")
    return word in _YES


def read_name(cell: str) -> str:
    if _ROUNDED_BY_SPREADSHEET.fullmatch(cell):
        raise ValueError(
            f"{cell!r} is a long id that a spreadsheet has rounded; format the column as text"
        )
    if cell.startswith("#") and cell.endswith(("!", "?", "N/A", "##")):
        raise ValueError(f"{cell!r:.60} is a spreadsheet's error, not a value")
    return cell


def read_label(cell: str) -> str:
    """A train or track number, which a program may have saved as `4512.0` or `4,512`."""
    if re.fullmatch(r"\d+[.,]0+", cell) and not cell.endswith("000"):
        return re.split("[.,]", cell)[0]
    if re.fullmatch(r"[1-9]\d{0,2}(([ ,]\d{3})+|(\.\d{3}){2,})", cell):
        return re.sub(r"\D", "", cell)
    return read_name(cell)


def read_id(cell: str) -> str:
    """An id from outside data, short enough for an importer to add a date to it."""
    if len(cell) > _LONGEST_ID:
        raise ValueError(f"{cell[:30]!r}… is longer than the limit of {_LONGEST_ID} characters")
    if is_placeholder(cell) and cell != "NA":
        raise ValueError(f"{cell!r} stands for no value, and one is needed")
    return read_name(cell)


def read_list(cell: str) -> list[str]:
    """Names divided by `|`, or else by `;` or `,`. The word `none` is the empty list."""
    if cell.casefold() == "none":
        return []
    divider = next((sign for sign in "|;," if sign in cell), "|")
    return [name for part in cell.split(divider) if (name := part.strip())]


def write_list(names: Iterable[str]) -> str:
    cell = "|".join(names)
    # A closing bar keeps a lone name whole that would otherwise be split, or read as no name.
    is_misleading = "|" not in cell and (read_list(cell) != [cell] or is_placeholder(cell))
    return "none" if not cell else cell + "|" * is_misleading


@dataclass(frozen=True)
class NumberReader:
    """Reads the numbers of one file, in which `1,234` may be a thousand times `1,234` elsewhere."""

    marks: str = ".,"
    """The decimal marks that the file may be using."""
    usual_mark: str | None = "."
    """The one that its delimiter implies."""

    @classmethod
    def surveying(cls, cells: Iterable[str], delimiter: str, decimal_mark: str | None) -> Self:
        """A reader that has learnt the decimal mark from those cells that can have only one."""
        if decimal_mark:
            return cls(decimal_mark, decimal_mark)
        readings = (_readings(cell) for cell in set(cells))
        shown = {mark for reading in readings if len(reading) == 1 for mark in reading}
        usual = {",": ".", ";": ","}.get(delimiter)
        return cls(shown.pop(), usual) if len(shown) == 1 else cls(".,", usual)

    def number(self, cell: str) -> float:
        readings = _readings(cell)
        if not readings:
            raise ValueError(f"{cell!r:.60} is not a number")
        values = {value for mark, value in readings.items() if mark in self.marks}
        if not values:
            raise ValueError(f"{cell!r} is not a number with the decimal mark {self.marks!r}")
        if len(values) == 1:
            return values.pop()
        if self.usual_mark and self.usual_mark in cell:
            return readings[self.usual_mark]
        raise ValueError(
            f"{cell!r} may be {min(values):g} or {max(values):g}; "
            'set decimal_mark = "." or "," under [files]'
        )

    def whole_number(self, cell: str) -> int:
        whole = {v for mark, v in _readings(cell).items() if mark in self.marks and v.is_integer()}
        value = whole.pop() if len(whole) == 1 else self.number(cell)
        if not value.is_integer():
            raise ValueError(f"{cell!r} is not a whole number")
        return int(value)


def _readings(cell: str) -> dict[str, float]:
    """A cell's value under each decimal mark with which it is a number."""
    cell = cell.replace("−", "-")
    readings = {}
    for mark, spelling in _SPELLINGS.items():
        if spelling.fullmatch(cell):
            try:
                value = float(re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(",", "."))
            except ValueError:
                continue
            if math.isfinite(value):
                readings[mark] = value
    return readings
