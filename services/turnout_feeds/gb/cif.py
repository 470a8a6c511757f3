"""CIF files, whose records are lines of 80 columns, as the schedules and places that they leave.

A national extract has millions of lines, so it is streamed, and only what is wanted is kept.
"""

import codecs
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from turnout.errors import InputError
from turnout.files import Findings, limits
from turnout.files.progress import progress
from turnout.files.text import too_large

Line = tuple[int, str]
"""A record with its number in the file."""

FILE_BYTES = 2048 * limits.MIB
LONGEST_CALENDAR_DAYS = 3660

_WIDTH, _LONGEST_LINE = 80, 1000
_OPEN_END = "999999"


@dataclass
class Schedule:
    uid: str
    layer: str
    """Its STP indicator: P is permanent, O an overlay, N new at short notice, C a cancellation."""
    first_day: date
    last_day: date
    days: str
    status: str
    category: str
    headcode: str
    is_as_required: bool
    origin: str
    line: int
    locations: list[Line] = field(default_factory=list)
    """Its LO, LI, CR and LT records; none for a schedule that is not wanted."""


@dataclass(frozen=True)
class Tiploc:
    name: str
    stanox: str


@dataclass
class Extract:
    """The state after a full extract and the updates that follow it."""

    through: Collection[str] = ()
    """Keep the locations only of trains that pass one of these places."""
    first_day: date = date.min
    last_day: date = date.max
    findings: Findings = field(default_factory=Findings)
    counts: Counter[str] = field(default_factory=Counter)
    schedules: dict[tuple[str, date, str], Schedule] = field(default_factory=dict)
    tiplocs: dict[str, Tiploc] = field(default_factory=dict)
    _reference: str | None = None
    _kept: int = 0

    def read_file(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                is_gzip = file.peek(2).startswith(b"\x1f\x8b")
                total = None if is_gzip else path.stat().st_size // (_WIDTH + 1)
                stream = io.BufferedReader(gzip.GzipFile(fileobj=file)) if is_gzip else file
                self.read(progress(_lines(stream, str(path)), f"Reading {path}", total), str(path))
        except (OSError, EOFError, zlib.error, UnicodeError) as error:
            raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None

    def read(self, lines: Iterable[str], origin: str) -> None:
        """Apply one file. A faulty record goes to `findings`, and takes its schedule with it."""
        records = (
            (number, line.ljust(_WIDTH))
            for number, line in enumerate(lines, start=1)
            if line.strip() and not line.startswith("/")
        )
        self._header(next(records, (0, ""))[1], origin)
        for head, *rest in _groups(records):
            number, record = head
            if record.startswith("ZZ"):
                if following := next(records, None):
                    raise InputError(f"{origin}, line {following[0]}: a record after the last (ZZ)")
                return
            try:
                self._apply(head, rest, origin)
            except ValueError as error:
                self.findings.error(origin, number, "", str(error), "line")
        raise InputError(f"{origin}: it ends without its last record (ZZ), as if cut short")

    def _header(self, record: str, origin: str) -> None:
        if not record.startswith("HD"):
            raise InputError(
                f"{origin}: not a CIF file, which begins with HD; unpack an archive and give its "
                ".MCA or .CIF file, and download schedules as CIF rather than JSON"
            )
        current, previous, is_update = record[32:39], record[39:46], record[46] == "U"
        if not is_update:
            self.schedules.clear()
            self.tiplocs.clear()
        elif self._reference is None:
            self.findings.notes.append(
                f"{origin} is an update, and holds only the schedules that changed; for the whole "
                "timetable, give the full extract before it."
            )
        elif previous != self._reference:
            raise InputError(
                f"{origin}: this update follows {previous}, and the file before it is "
                f"{self._reference}; give every update, in the order of their days"
            )
        self._reference = current

    def _apply(self, head: Line, rest: list[Line], origin: str) -> None:
        number, record = head
        kind, code = record[:2], record[2:9].strip()
        if kind == "BS":
            self._schedule(record, rest, origin, number)
        elif rest or kind in _OF_A_SCHEDULE:
            raise ValueError(f"an {(rest or [head])[0][1][:2]} record follows no schedule (BS)")
        elif kind in ("TI", "TA"):
            self.tiplocs.pop(code, None)
            renamed = record[72:79].strip() if kind == "TA" else ""
            self.tiplocs[renamed or code] = Tiploc(record[18:44].strip(), record[44:49].strip())
        elif kind == "TD":
            self.tiplocs.pop(code, None)
        elif kind == "AA":
            self.counts["Associations between trains, not read"] += 1
        else:
            raise ValueError(f"{kind!r} is not a type of CIF record")

    def _schedule(self, record: str, rest: list[Line], origin: str, number: int) -> None:
        transaction, uid, layer = record[2], record[3:9].strip(), record[79]
        if transaction not in "NRD" or layer not in "CNOP" or not re.fullmatch(r"\w+", uid):
            raise ValueError(
                "a schedule needs N, R or D in column 3, a UID, and C, N, O or P in column 80"
            )
        first = _day(record[9:15])
        known = self.schedules.pop((uid, first, layer), None)
        if transaction == "D":
            self.counts["Deletions of schedules that these files do not hold"] += known is None
            return
        last = _day(record[15:21]) if record[15:21] != _OPEN_END else date.max
        if last < first or not re.fullmatch("[01]{7}", record[21:28]):
            raise ValueError(
                "a schedule needs a first and a last day in order, then seven 0s or 1s"
            )
        longest = date.fromordinal(first.toordinal() + LONGEST_CALENDAR_DAYS)
        start, end = max(first, self.first_day), min(last, longest, self.last_day)
        if end < start:
            self.counts["Schedules for other days"] += 1
            return
        about = record[21:28], record[29], record[30:32].strip(), record[32:36].strip()
        is_as_required = bool({"Q", "Y"}.intersection(record[60:66]))
        schedule = Schedule(uid, layer, start, end, *about, is_as_required, origin, number)
        self.schedules[uid, first, layer] = schedule
        locations = [line for line in rest if line[1][:2] in ("LO", "LI", "CR", "LT")]
        if layer != "C" and not re.fullmatch(
            "LO(LI|CR)*LT", "".join(line[:2] for _, line in locations)
        ):
            raise ValueError(f"schedule {uid} must go from an origin (LO) to a terminus (LT)")
        if not self.through or any(line[2:9].rstrip() in self.through for _, line in locations):
            schedule.locations = locations
            self._kept += len(locations)
        if self._kept > limits.TABLE_ROWS:
            raise InputError(
                f"{origin}: more than the limit of {limits.TABLE_ROWS:,} calls; choose a part "
                "with --through, or with --date and --days"
            )


_OF_A_SCHEDULE = frozenset(("BX", "TN", "LO", "LI", "CR", "LT", "LN"))


def _groups(records: Iterator[Line]) -> Iterator[list[Line]]:
    """Each record with those that continue it."""
    group: list[Line] = []
    for line in records:
        if group and line[1][:2] not in _OF_A_SCHEDULE:
            yield group
            group = []
        group.append(line)
        if line[1].startswith("ZZ"):
            break
    if group:
        yield group


def _lines(stream: "io.BufferedReader[Any]", origin: str) -> Iterator[str]:
    """CIF is ASCII. An editor may have saved it with a byte-order mark, or as UTF-16."""
    is_wide = stream.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text, size = io.TextIOWrapper(stream, "utf-16" if is_wide else "utf-8-sig", "replace"), 0
    while line := text.readline(_LONGEST_LINE):
        if (size := size + len(line)) > FILE_BYTES:
            raise too_large(origin, FILE_BYTES)
        yield line.rstrip("\n\x1a").replace("\xa0", " ")


def _day(text: str) -> date:
    try:
        if text.isascii() and text.isdigit():
            return date(2000 + int(text[:2]), int(text[2:4]), int(text[4:]))
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a date as YYMMDD")
