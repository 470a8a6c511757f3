"""The rail part of a static GTFS feed."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

from turnout_feeds.importing import Place


@dataclass(frozen=True)
class StopTime:
    sequence: int
    place: str
    arrival_s: int
    departure_s: int
    """From the start of the service day; 24 hours or more after midnight."""
    commercial: bool


@dataclass
class Trip:
    id: str
    number: str
    service: str
    stop_times: list[StopTime] = field(default_factory=list)
    repeats_s: list[int] = field(default_factory=list)
    """The times at which it starts, if it is a pattern that runs at intervals."""


@dataclass
class Calendar:
    weekly: dict[str, tuple[date, date, Collection[int]]] = field(default_factory=dict)
    """Each service's first day, last day and days of the week."""
    exceptions: dict[str, dict[date, bool]] = field(default_factory=lambda: defaultdict(dict))

    def runs(self, service: str, day: date) -> bool:
        first, last, weekdays = self.weekly.get(service, (day, day, ()))
        usually = first <= day <= last and day.weekday() in weekdays
        return self.exceptions[service].get(day, usually)

    def span(self) -> tuple[date, date]:
        days = [day for first, last, _ in self.weekly.values() for day in (first, last)]
        days += [day for added in self.exceptions.values() for day in added if added[day]]
        return min(days, default=date.min), max(days, default=date.min)


@dataclass(frozen=True)
class TripRun:
    """A trip on one service day."""

    trip: Trip
    day: date
    zone: ZoneInfo
    start_s: int | None = None
    """Which of its repeats, if it has any."""

    @property
    def id(self) -> str:
        repeat = "" if self.start_s is None else f"+{self.start_s}"
        return f"{self.trip.id}@{self.day}{repeat}"

    def scheduled(self, seconds: int) -> datetime:
        """GTFS counts from twelve hours before noon, which is midnight unless the clocks change."""
        if self.start_s is not None:
            seconds += self.start_s - self.trip.stop_times[0].departure_s
        noon = datetime.combine(self.day, time(12), self.zone).timestamp()
        return local_time(noon - 12 * 3600 + seconds, self.zone)


@dataclass(frozen=True)
class Feed:
    origin: str
    name: str
    zone: ZoneInfo
    places: dict[str, Place]
    place_of_stop: dict[str, str]
    """A platform belongs to its station."""
    trips: dict[str, Trip]
    calendar: Calendar
    notes: list[str]

    def runs_on(self, day: date) -> list[TripRun]:
        runs = []
        for trip in self.trips.values():
            if self.calendar.runs(trip.service, day):
                repeats = [TripRun(trip, day, self.zone, start_s) for start_s in trip.repeats_s]
                runs += repeats or [TripRun(trip, day, self.zone)]
        return runs


def local_time(timestamp: float, zone: ZoneInfo) -> datetime:
    """With a fixed offset, so that sums and differences hold across a clock change."""
    instant = datetime.fromtimestamp(timestamp, UTC)
    return instant.astimezone(timezone(instant.astimezone(zone).utcoffset() or timedelta()))
