"""What outside data tells about places and trains, before any track is known."""

import math
from dataclasses import dataclass
from datetime import datetime

from turnout.railway.rows import TrainRow

_EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Place:
    id: str
    name: str | None = None
    position: tuple[float, float] | None = None
    """Latitude and longitude in degrees."""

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


@dataclass
class Journey:
    train: TrainRow
    calls: list[Call]


def seconds_between(before: Call, after: Call) -> float:
    return (after.arrival - before.departure).total_seconds()
