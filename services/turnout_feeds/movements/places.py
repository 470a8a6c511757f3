"""A feed's codes for places, and the railway's places that they stand for."""

from collections import defaultdict
from pathlib import Path

from turnout.errors import InputError
from turnout.files import Findings, read_bytes
from turnout.files.values import is_placeholder, read_id
from turnout_feeds.movements.mapping import Places, Rows
from turnout_feeds.movements.sources import Origin, Source, absence

CODES_FILE = "place-codes.csv"
"""Where a railway folder may keep its table."""


class PlaceCodes:
    """One code may stand for several places, as a station's does for its junctions."""

    def __init__(self, settings: Places, encoding: str | None = None) -> None:
        self.unknown = settings.unknown
        self.names: dict[str, str] = {}
        self.code_of = {place: code for code, place in settings.codes.items()}
        self._places: dict[str, list[str]] = defaultdict(list)
        if settings.file:
            self._read(Path(settings.file), settings, encoding)
        self._places.update({_key(code): [place] for code, place in settings.codes.items()})

    def places(self, code: str) -> list[str]:
        """None for a code whose rows are to be skipped. Raises `ValueError` for one to refuse."""
        if self._places and (places := self._places.get(_key(code))):
            return places
        if self.unknown == "refuse":
            raise ValueError(f"{code!r} is not in the table of place codes")
        return [code] if self.unknown == "keep" else []

    def _read(self, path: Path, settings: Places, encoding: str | None) -> None:
        origin, needed = Origin(str(path), Findings()), (settings.code, settings.place)
        source = Source(Rows(path=settings.path), needed, [settings.name], encoding=encoding)
        table = source.read(read_bytes(path), origin)
        if absent := [name for name in needed if name not in table.columns]:
            raise InputError(*(f"{path}: {absence(name, table)}" for name in absent))
        for number, cells in table.rows:
            code, place = (cells.get(name, "-") for name in needed)
            # Published tables list many places that have only one of the two codes.
            if any(is_placeholder(cell) and cell != "NA" for cell in (code, place)):
                continue
            try:
                if read_id(place) not in self._places[_key(code)]:
                    self._places[_key(code)].append(place)
            except ValueError as error:
                origin.error(number, settings.place, str(error))
            self.code_of.setdefault(place, code)
            if name := cells.get(settings.name):
                self.names[place] = name
        origin.findings.raise_errors()
        if not self._places:
            raise InputError(f"{path}: no row has both a code and a place")


def _key(code: str) -> str:
    """A spreadsheet saves the code 03161 as 3161 or 3161.0."""
    digits = code.removesuffix(".0")
    return digits.lstrip("0") if digits.isdecimal() else code.casefold()
