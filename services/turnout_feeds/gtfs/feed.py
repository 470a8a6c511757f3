"""The rail part of a static GTFS feed."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from turnout.railway.calendars import local_time
from turnout.railway.rows import TrainRow
from turnout_feeds.importing import Call, Journey, Place

DAY_S = 86400


@dataclass(frozen=True, slots=True)
class StopTime:
    sequence: int | None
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
    route: str = ""
    direction: str | None = None
    block: str | None = None
    """Trips of one block are worked in turn by one set of vehicles."""
    stop_times: list[StopTime] = field(default_factory=list)
    repeats_s: list[int] = field(default_factory=list)
    """The times at which it starts, if it is a pattern that runs at intervals."""

    @property
    def start_s(self) -> int:
        return self.stop_times[0].departure_s

    @property
    def duration_s(self) -> int:
        return self.stop_times[-1].arrival_s - self.start_s


@dataclass
class Calendar:
    weekly: dict[str, tuple[date, date, Collection[int]]] = field(default_factory=dict)
    """Each service's first day, last day and days of the week."""
    exceptions: dict[str, dict[date, bool]] = field(default_factory=lambda: defaultdict(dict))

    def runs(self, service: str, day: date) -> bool:
        first, last, weekdays = self.weekly.get(service, (day, day, ()))
        usually = first <= day <= last and day.weekday() in weekdays
        return self.exceptions[service].get(day, usually)

    def days(self, service: str) -> Iterator[date]:
        """Every day on which a service runs, in order."""
        added = [day for day, is_added in self.exceptions[service].items() if is_added]
        first, last, weekdays = self.weekly.get(service, (date.max, date.min, ()))
        limits = [*added, *((first, last) if weekdays else ())]
        for ordinal in (
            range(min(limits).toordinal(), max(limits).toordinal() + 1) if limits else ()
        ):
            if self.runs(service, day := date.fromordinal(ordinal)):
                yield day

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
        return f"{self.trip.id}@{self.day}{self._repeat}"

    @property
    def train(self) -> str:
        """Its id without the day, as a train that recurs."""
        return f"{self.trip.id}{self._repeat}"

    @property
    def _repeat(self) -> str:
        return "" if self.start_s is None else f"+{self.start_s}"

    @property
    def origin(self) -> int:
        """GTFS counts from twelve hours before noon, which is midnight unless the clocks change."""
        return int(datetime.combine(self.day, time(12), self.zone).timestamp()) - DAY_S // 2

    @property
    def start(self) -> int:
        return self.origin + (self.trip.start_s if self.start_s is None else self.start_s)

    @property
    def end(self) -> int:
        return self.start + self.trip.duration_s

    def scheduled(self) -> list[tuple[int, int]]:
        """The arrival and departure at each stop, in seconds since 1970."""
        shift = self.start - self.trip.start_s
        return [(shift + stop.arrival_s, shift + stop.departure_s) for stop in self.trip.stop_times]

    def journey(self) -> Journey:
        calls: list[Call] = []
        for stop, times in zip(self.trip.stop_times, self.scheduled(), strict=True):
            arrival, departure = (local_time(instant, self.zone) for instant in times)
            if calls and calls[-1].place == stop.place:  # From one platform to another.
                calls[-1].departure = departure
                calls[-1].stop |= stop.commercial
            else:
                calls.append(Call(stop.place, arrival, departure, stop=stop.commercial))
        return Journey(TrainRow(id=self.id, number=self.trip.number, category="passenger"), calls)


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
    other_routes: Collection[str] = ()
    """Those that are left out, as they are not of the types asked for."""

    def runs_of(self, trip: Trip, day: date) -> list[TripRun]:
        """Whether or not the trip runs on that day."""
        repeats = [TripRun(trip, day, self.zone, start_s) for start_s in trip.repeats_s]
        return repeats or [TripRun(trip, day, self.zone)]

    def runs_on(self, day: date) -> list[TripRun]:
        trips = (trip for trip in self.trips.values() if self.calendar.runs(trip.service, day))
        return [run for trip in trips for run in self.runs_of(trip, day)]

    def runs_into(self, day: date) -> list[TripRun]:
        """The runs of earlier service days that have not ended when this day begins."""
        midnight = datetime.combine(day, time(), self.zone).timestamp()
        ends_s = (max(t.repeats_s or [t.start_s]) + t.duration_s for t in self.trips.values())
        earlier = (day - timedelta(back) for back in range(max(ends_s, default=0) // DAY_S, 0, -1))
        return [run for before in earlier for run in self.runs_on(before) if run.end > midnight]

    def every_journey(self) -> list[Journey]:
        """Each trip once, on a day of no meaning. Together they show the whole network."""
        day = date(2000, 1, 3)
        return [TripRun(trip, day, self.zone).journey() for trip in self.trips.values()]
