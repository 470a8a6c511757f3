"""Rows that recur: the days on which they do, and their times of day.

A recurring row has the same fields as a dated one. Its times are clock times on `PATTERN_DAY` and
the days after it, so they keep their order and their distances, and mean no instant.
"""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, model_validator

from turnout.contracts.schedules import CalendarColumns
from turnout.files.times import read_clock

PATTERN_DAY = datetime(1980, 1, 1, tzinfo=UTC)
DAY = timedelta(days=1)
DAY_S = 86_400
YEARS = range(1981, 2199)
"""Those in which a run may start, so that all its times are ones that the contracts take."""

_EARLIEST, _LATEST = 348_000_000, 7_220_000_000  # Within the years that the contracts take.
_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NAMED_DAYS = {"daily": "1111111", "weekdays": "1111100", "weekends": "0000011", "none": "0000000"}
_DAYS_LATER = re.compile(r"(.*?)\s*\+\s*(\d\d?)\s*d", re.IGNORECASE)


def read_days(cell: str) -> str:
    """`Mon-Fri`, `Mon|Wed`, `daily` or `1111100` as seven digits, of which Monday's is first."""
    text = cell.casefold().strip()
    if text in _NAMED_DAYS or re.fullmatch("[01]{7}", text):
        return _NAMED_DAYS.get(text, text)
    if re.fullmatch(r"[01]{1,6}", text):
        raise ValueError(
            f"{cell!r} has fewer than seven digits; if a spreadsheet has dropped zeros at its "
            "start, format the column as text, or write the days as Mon-Fri"
        )
    chosen: set[int] = set()
    for part in re.split(r"[|,;/+\s]+", re.sub(r"\s*[-–—]\s*", "-", text).strip("|")):
        ends = [_weekday(name) for name in part.split("-")]
        first, last = ends[0], ends[-1]
        if len(ends) > 2 or first is None or last is None:
            raise ValueError(
                f"{cell!r:.60} is not days of the week; write Mon-Fri, Mon|Wed, 1111100 or daily"
            )
        chosen.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return "".join("01"[day in chosen] for day in range(7))


def _weekday(name: str) -> int | None:
    stem = name.rstrip(".")
    return next((n for n, day in enumerate(_WEEK) if len(stem) > 1 and day.startswith(stem)), None)


def write_days(days: str) -> str:
    """In words, since a spreadsheet would drop the zeros of `0000011`."""
    if days in ("1111111", "0000000"):
        return "daily" if "1" in days else "none"
    spans = ((_WEEK[m.start()][:3], _WEEK[m.end() - 1][:3]) for m in re.finditer("1+", days))
    return "|".join(first if first == last else f"{first}-{last}" for first, last in spans).title()


class Calendar(CalendarColumns):
    """The days on which a row recurs. One that has none of the columns happens once."""

    days: Annotated[str, AfterValidator(read_days)] | None = None
    """Seven digits, of which Monday's is first."""

    @model_validator(mode="after")
    def _has_sound_dates(self) -> Self:
        if self.first_date and self.last_date and self.last_date < self.first_date:
            raise ValueError(f"last_date {self.last_date} is before first_date {self.first_date}")
        # A first_date before these years, or a last_date after them, stands for no limit.
        beyond = [day for day in self.extra_dates or () if day.year not in YEARS]
        beyond += [self.first_date] if self.first_date and self.first_date.year > YEARS[-1] else []
        beyond += [self.last_date] if self.last_date and self.last_date.year < YEARS[0] else []
        if beyond:
            raise ValueError(f"{beyond[0]} is not between {YEARS[0]} and {YEARS[-1]}")
        return self

    @property
    def recurs(self) -> bool:
        return self._is_weekly or bool(self.extra_dates)

    @property
    def _is_weekly(self) -> bool:
        return bool(self.days or self.first_date or self.last_date or self.except_dates)

    def includes(self, day: date) -> bool:
        if self.extra_dates and day in self.extra_dates:
            return True
        return (
            self._is_weekly
            and (self.days is None or self.days[day.weekday()] == "1")
            and (self.first_date or day) <= day <= (self.last_date or day)
            and day not in (self.except_dates or ())
        )

    @property
    def first_day(self) -> date | None:
        """`date.min` if it has always recurred, and None if it never does."""
        return min(self._outermost(self.first_date or date.min, DAY), default=None)

    @property
    def last_day(self) -> date | None:
        """`date.max` if it recurs for ever, and None if it never does."""
        return max(self._outermost(self.last_date or date.max, -DAY), default=None)

    def _outermost(self, limit: date, inwards: timedelta) -> list[date]:
        days = list(self.extra_dates or ())
        if not self._is_weekly or self.days == "0000000":
            return days
        if limit.year not in YEARS:
            return [date.min if limit.year < YEARS[0] else date.max]
        tried = (limit + n * inwards for n in range(7 * len(self.except_dates or ()) + 7))
        found = next(filter(self.includes, tried), None)
        return [*days, found] if found else days


CALENDAR_COLUMNS = tuple(Calendar.model_fields)
NO_CALENDAR = dict.fromkeys(CALENDAR_COLUMNS)
"""What `replace` takes to make one day's row of a recurring one."""


def seconds(moment: datetime) -> int:
    return int(moment.timestamp())


def time_of_day(since_midnight_s: float) -> datetime:
    """The time of a recurring row, from seconds after the midnight at which its day begins."""
    return PATTERN_DAY + timedelta(seconds=since_midnight_s)


def is_time_of_day(moment: datetime) -> bool:
    return moment.year == PATTERN_DAY.year


@lru_cache(maxsize=2**13)
def read_time_of_day(cell: str) -> datetime:
    """`06:10`, `0610`, `25:10`, or `06:10 +2d` for two days later."""
    later = _DAYS_LATER.fullmatch(cell)
    clock = read_clock(later[1] if later else cell)
    if clock is None:
        raise ValueError(
            f"{cell!r:.60} is not a time of day; what recurs has times such as 14:30, with no date"
        )
    return PATTERN_DAY + clock + DAY * (int(later[2]) if later else 0)


def write_time_of_day(moment: datetime) -> str:
    clock = f"{moment:%H:%M:%S}".removesuffix(":00")
    days = (moment - PATTERN_DAY).days
    return f"{clock} +{days}d" if days else clock


def shown(moment: datetime) -> str:
    """A row's time for a message."""
    return write_time_of_day(moment) if is_time_of_day(moment) else str(moment)


def day_of(instant: int, zone: ZoneInfo) -> date:
    return datetime.fromtimestamp(min(max(instant, _EARLIEST), _LATEST), zone).date()


def days_between(start: int, end: int, zone: ZoneInfo) -> Iterator[date]:
    """The days that a window touches, with enough to spare for a change of the clocks."""
    first, last = day_of(start - 7200, zone), day_of(end + 7200, zone)
    return (first + n * DAY for n in range((last - first).days + 1))


def on_day(moment: datetime, day: date, zone: ZoneInfo) -> int:
    """The instant of a time of day. One that the clocks skip is as much later as they skip, and
    one that they repeat is the first."""
    return int((datetime.combine(day, time(), zone) + (moment - PATTERN_DAY)).timestamp())


@lru_cache(maxsize=2**14)
def local_time(instant: int, zone: ZoneInfo) -> datetime:
    """With a fixed offset, as the contracts keep their times."""
    local = datetime.fromtimestamp(instant, zone)
    return local.replace(tzinfo=_fixed(local.utcoffset() or timedelta()), fold=0)


_fixed = lru_cache(timezone)


def dated_id(name: str, day: date) -> str:
    return f"{name}@{day.isoformat()}"


def split_id(name: str) -> tuple[str, date | None]:
    """`4512@2026-03-04` as the recurring train and the day. Any other id has no day."""
    if len(name) > 11 and name[-11] == "@" and re.fullmatch(r"\d{4}-\d\d-\d\d", name[-10:]):
        try:
            day = date.fromisoformat(name[-10:])
        except ValueError:
            return name, None
        if day.year in YEARS:
            return name[:-11], day
    return name, None
