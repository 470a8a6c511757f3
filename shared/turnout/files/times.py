"""The usual spellings of dates and times. A bad or ambiguous one raises `ValueError`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import Self, get_args
from zoneinfo import ZoneInfo

from turnout.files.conventions import DateOrder

_ORDERS: frozenset[DateOrder] = frozenset(get_args(DateOrder))
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?|(?=\s*[ap]))"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r"(?:(?:utc|gmt)?(?P<sign>[+−-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?|(?P<zone>[a-z]+))"
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    r"(?P<date>\d{1,4}(?P<divider>[./-]) ?\d\d?(?P=divider) ?\d{1,4}\.?|\d{8}"
    r"|\d{1,4}(?:st|nd|rd|th|\.)?[ /-]?[a-z]{3,9}\.?,?[ /-]?\d{2,4}"
    r"|[a-z]{3,9}\.? \d\d?(?:st|nd|rd|th)?,? \d{4})"
)
_DATE_AND_TIME = re.compile(rf"{_DATE}(?:t|_|,?\s+(?:at |kl\.? )?){_CLOCK}\s*{_ZONE}?", re.I)
_DATE_ALONE = re.compile(rf"{_DATE}(?:[t ]0?0:00(?::00)?)?", re.I)
_CLOCK_ALONE = re.compile(r"(?=\d\d?(?:[:h]|\.\d\d(?!\d)|\s*[ap]))" + _CLOCK, re.I)
_WORKING_TIME = re.compile(r"(\d\d?)(\d\d)([Hh½])?|(\d\d)(\d\d)(\d\d)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ][0-2]\d:\d\d(:\d\d(Z|[+-]\d\d:\d\d)?)?|\d{8}T\d{4}.*")
_FIRST_YEAR, _LAST_YEAR = 1980, 2199
_SPREADSHEET_EPOCH = datetime.fromisoformat("1899-12-30")


@dataclass(frozen=True)
class TimeReader:
    """Reads the times of files that are written alike."""

    zone: ZoneInfo
    orders: frozenset[DateOrder] = _ORDERS
    """The orders of day, month and year that the files may be using."""

    @classmethod
    def surveying(cls, cells: Iterable[str], zone: ZoneInfo, order: DateOrder | None) -> Self:
        """A reader that has learnt the order of day and month from dates such as 13/04/2026."""
        if order:
            return cls(zone, frozenset([order]))
        possible = _ORDERS
        for cell in set(cells):
            match = not _ISO.match(cell) and (_DATE_AND_TIME.match(cell) or _DATE_ALONE.match(cell))
            if match and len(readings := _dates(match["date"])) and None not in readings:
                possible = possible.intersection(readings)
        # Dates that contradict each other settle nothing.
        return cls(zone, possible or _ORDERS)

    def settled_by(self, steps: Iterable[tuple[str, str]]) -> Self:
        """A reader that has also learnt from pairs of times that belong to one run.

        A train at 23:50 on 09/04 and at 00:10 on 10/04 took twenty minutes, and not a month.
        """
        readers = {order: TimeReader(self.zone, frozenset([order])) for order in self.orders}
        possible = self.orders
        for before, after in steps if len(possible) > 1 else ():
            if before[:10] != after[:10] and not _ISO.match(before):
                near = {order for order in readers if readers[order]._are_near(before, after)}
                possible &= near or possible
        return replace(self, orders=possible or self.orders)

    def _are_near(self, one: str, other: str) -> bool:
        try:
            return abs(self.moment(one) - self.moment(other)) < timedelta(hours=12)
        except (ValueError, TypeError):  # Unreadable, or one of them local and the other not.
            return False

    def moment(self, cell: str, day: date | None = None) -> datetime:
        """The time in whole seconds, without a zone if it is local. `day` dates a bare `06:10`."""
        try:
            read = self._time(cell, day)
        except OverflowError:
            read = None
        if read is None:
            raise ValueError(f"{cell!r:.60} is not a date and time; write it as 2026-03-04 14:30")
        if not _FIRST_YEAR <= read.year <= _LAST_YEAR:
            raise ValueError(
                f"{cell!r:.60} is in the year {read.year}, outside {_FIRST_YEAR} to {_LAST_YEAR}; "
                "if it stands for no time, empty the cell, or list it in a mapping as "
                "[values] empty"
            )
        return read.replace(microsecond=0)

    def day(self, cell: str) -> date:
        if match := _DATE_ALONE.fullmatch(cell):
            return self._date(match["date"])
        if re.fullmatch(r"[3-9]\d{4}", cell):
            return self.moment(cell).date()
        raise ValueError(f"{cell!r:.60} is not a date; write it as 2026-03-04")

    def _time(self, cell: str, day: date | None) -> datetime | None:
        if _ISO.fullmatch(cell):
            with suppress(ValueError):
                return datetime.fromisoformat(cell)
        if match := _DATE_AND_TIME.fullmatch(cell):
            midnight = datetime.combine(self._date(match["date"]), time())
            return self._with_offset(midnight + _since_midnight(match), match)
        if (clock := read_clock(cell)) is not None:
            if day is None:
                raise ValueError(f"{cell!r} has no date; write one before it, or in a date column")
            return datetime.combine(day, time()) + clock
        if _DATE_ALONE.fullmatch(cell):
            raise ValueError(f"{cell!r} has no time of day")
        read = _from_number(cell)
        if read and day and len(cell) == 5 and abs(read.date() - day).days > 7:
            raise ValueError(f"{cell!r} may be a day number or a time; write a time as 06:00:30")
        return read

    def _date(self, text: str) -> date:
        readings = _dates(text)
        days = {day for order, day in readings.items() if order is None or order in self.orders}
        if len(days) == 1:
            return days.pop()
        if not days:
            stated = f" with date_order = {min(self.orders)}" if readings else ""
            raise ValueError(f"{text!r} is not a day of the calendar{stated}")
        meanings = " or ".join(f"{day.day} {day:%B %Y}" for day in sorted(days))
        settings = " or ".join(f'"{order}"' for order in readings if order in self.orders)
        raise ValueError(f"{text!r} may be {meanings}; set date_order = {settings} under [files]")

    def _with_offset(self, local: datetime, match: re.Match[str]) -> datetime:
        if match["sign"]:
            offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
            if offset > timedelta(hours=14):
                raise ValueError(f"{match.string!r} has an offset that no time zone has")
            return local.replace(tzinfo=timezone(offset if match["sign"] == "+" else -offset))
        name = (match["zone"] or "").upper()
        if not name:
            return local
        if name in ("Z", "UTC", "GMT"):
            return local.replace(tzinfo=UTC)
        # Abbreviations are not unique in the world, so only the railway's own are understood.
        for fold in (0, 1):
            zoned = local.replace(tzinfo=self.zone, fold=fold)
            if zoned.tzname() == name:
                return local.replace(tzinfo=timezone(zoned.utcoffset() or timedelta()))
        raise ValueError(
            f"{name} is not the time of {self.zone.key} at {local}; "
            "set time_zone, or write an offset such as +01:00"
        )


def read_clock(cell: str) -> timedelta | None:
    """The time since midnight, if the cell is a time of day alone. `25:10` is on the next day.

    Working timetables write `0610`, and `0610H` or `0610½` for half a minute later.
    """
    if working := _WORKING_TIME.fullmatch(cell):
        hour, minute, half, *whole = working.groups()
        hour, minute, second = map(int, (hour, minute, 30 * bool(half)) if hour else whole)
        if minute > 59 or second > 59 or hour > 47:
            raise ValueError(f"{cell!r} is not a time that a clock shows")
        return timedelta(hours=hour, minutes=minute, seconds=second)
    match = _CLOCK_ALONE.fullmatch(cell)
    return _since_midnight(match) if match else None


def _since_midnight(match: re.Match[str]) -> timedelta:
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    half = (match["half"] or "").lower()
    if minute > 59 or second > 59 or hour > (12 if half else 47):
        raise ValueError(f"{match.string!r} is not a time that a clock shows")
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _from_number(cell: str) -> datetime | None:
    """Told apart by their lengths: day numbers, Unix times, and dates without dividers."""
    if re.fullmatch(r"[3-9]\d{4}([.,]\d+)?", cell):
        seconds = float(cell.replace(",", ".")) * 86400
        # Five decimals of a day are 0.86 s, so a whole minute may have been saved 0.43 s off.
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(seconds))
    if re.fullmatch(r"0|\d{10}(\.\d+)?|\d{13}(\.0)?", cell):
        return datetime.fromtimestamp(int(cell[:10]), UTC)
    if match := re.fullmatch(r"(\d{8}) ?(\d{4}|\d{6})", cell):
        with suppress(ValueError):
            return datetime.fromisoformat(f"{match[1]}T{match[2]}")
    return None


@lru_cache(maxsize=4096)
def _dates(text: str) -> dict[DateOrder | None, date]:
    """The day that a date means in each order, or under `None` if its spelling shows the order."""
    parts = re.findall(r"\d+|[a-z]{3,}", text.lower())
    choices: dict[DateOrder | None, tuple[str, str, str]]
    if len(parts) == 1:
        choices = {None: (text[:4], text[4:6], text[6:])}
    elif len(parts) != 3:
        choices = {}
    elif len(parts[0]) == 4 and parts[0].isdigit():
        choices = {None: (parts[0], parts[1], parts[2])}
    elif parts[0].isalpha():
        choices = {None: (parts[2], parts[0], parts[1])}
    elif parts[1].isalpha() or "." in text:  # No country writes the month first with dots.
        choices = {None: (parts[2], parts[1], parts[0])}
    else:
        first, second, third = parts
        choices = {"day_first": (third, second, first), "month_first": (third, first, second)}
        if len(third) == 2 and "-" in text:
            choices["year_first"] = (first, second, third)
    readings = {}
    for order, (year, month, day) in choices.items():
        if len(year) in (2, 4):
            with suppress(ValueError):
                century = 2000 if len(year) == 2 else 0
                readings[order] = date(
                    century + int(year), _MONTHS.get(month) or int(month), int(day)
                )
    return readings
