"""What outside data tells about places and trains, before any track is known."""

import math
from dataclasses import dataclass
from datetime import datetime

from turnout.railway.calendars import time_of_day
from turnout.railway.rows import TrainRow

_EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Place:
    id: str
    name: str | None = None
    position: tuple[float, float] | None = None
    """Latitude and longitude in degrees."""
    tracks: tuple[str, ...] = ()
    """The names of tracks that it is known to have, beside those that calls name."""

    @property
    def label(self) -> str:
        return self.name or self.id

    def km_to(self, other: "Place") -> float:
        """As the crow flies."""
        assert self.position and other.position
        north, east, other_north, other_east = map(math.radians, (*self.position, *other.position))
        across = (other_east - east) * math.cos((north + other_north) / 2)
        return _EARTH_RADIUS_KM * math.hypot(other_north - north, across)


@dataclass
class Call:
    """A train's planned visit to a place."""

    place: str
    arrival: datetime
    departure: datetime
    stop: bool = False
    number: str | None = None
    has_arrival: bool = True
    has_departure: bool = True
    """Whether the source gives this time. If not, it is a copy of the other."""
    track: str | None = None
    operational: bool = False
    """A stop for the railway's own work, such as a change of crew."""


@dataclass
class Journey:
    """A run. If its train has a calendar, its calls are dated on any one day on which it runs."""

    train: TrainRow
    calls: list[Call]
    day_start: datetime | None = None
    """From when a recurring train's times count, if not from the midnight before its first."""

    def published(self, time: datetime) -> datetime:
        """One of its times as the timetable holds it."""
        if not self.train.recurs:
            return time
        start = self.day_start or self.calls[0].arrival.replace(hour=0, minute=0, second=0)
        return time_of_day((time - start).total_seconds())


def seconds_between(before: Call, after: Call) -> float:
    return (after.arrival - before.departure).total_seconds()
