"""One thing that a row says about a train."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from turnout_feeds.movements.sources import Origin

Event = Literal[
    "arrived", "departed", "passed", "between", "cancelled", "reinstated", "removed", "forecast"
]
AT_A_CALL = ("arrived", "departed", "passed")


@dataclass(slots=True, eq=False)
class Movement:
    """Its times may be local, or on the wrong day, until its run is put in order."""

    origin: Origin
    row: int
    run: str
    day: date | None
    place: str
    event: Event
    planned: datetime | None = None
    actual: datetime | None = None
    forecast: datetime | None = None
    until: datetime | None = None
    reported: datetime | None = None
    undated: tuple[str, ...] = ()
    """The times that were written without a date, and so may belong to a day after `day`."""
    number: str | None = None
    timetable_id: str | None = None
    category: str | None = None
    length_m: float | None = None
    stop: bool = False
    track: str | None = None
    cancelled: bool = False
    schedule: bool = False
    cause: str | None = None
    next_place: str | None = None
    fraction: float | None = None
    codes: tuple[str, str | None] = ("", None)
    """What the feed calls `place` and `next_place`."""
    call: int | None = None

    @property
    def is_planned(self) -> bool:
        """Whether it belongs in a timetable."""
        return self.planned is not None and self.event in AT_A_CALL

    @property
    def time(self) -> datetime:
        time = self.actual or self.planned or self.forecast
        assert time
        return time

    def copy_time(self, name: str, *others: str) -> None:
        """Fill an empty time with the first of some others that is there."""
        for other in others:
            if getattr(self, name) is None and (time := getattr(self, other)):
                setattr(self, name, time)
                self.undated += (name,) * (other in self.undated)

    def refuse(self, cause: str) -> None:
        self.origin.error(self.row, "", cause)


Visit = list[Movement]
"""A run's successive movements at one place."""


@dataclass
class LoggedRun:
    id: str
    visits: list[Visit]
    unplanned: list[Movement]
    """Movements that are in no timetable."""

    @property
    def movements(self) -> list[Movement]:
        return [movement for visit in (*self.visits, self.unplanned) for movement in visit]


def planned_time(movement: Movement) -> datetime:
    assert movement.planned
    return movement.planned


def only(event: Event, visit: Visit) -> bool:
    return all(movement.event == event for movement in visit)
