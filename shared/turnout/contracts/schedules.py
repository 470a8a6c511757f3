"""What a `schedule` event has in common with the tables of a railway folder."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from turnout.contracts.base import Id, Model, Seconds, Time

TableName = Literal[
    "rosters", "inspections", "lots", "connections", "shipments", "deadheads", "depots",
    "locomotives", "warehouses", "prices", "yards", "sections", "tracks", "settings",
]  # fmt: skip


def _kind_of_time(value: object) -> str:
    is_clock = isinstance(value, str) and ":" in value[:3]
    return "time_of_day" if is_clock else "instant"


ScheduledTime = Annotated[
    Annotated[Time, Tag("instant")] | Annotated[str, Field(max_length=20), Tag("time_of_day")],
    Discriminator(_kind_of_time),
]
"""An instant, or for a train that recurs a local time of day: `06:10`, `25:10`, `06:10 +2d`."""


class CalendarColumns(Model):
    """Any of these makes a train or a row recur."""

    days: str | None = Field(default=None, max_length=100)
    """`Mon-Fri`, `Mon|Wed`, `1111100` or `daily`. Without it, every day."""
    first_date: date | None = None
    last_date: date | None = None
    except_dates: list[date] | None = None
    extra_dates: list[date] | None = None
    """Further days, whatever the other columns say. Given alone, these are the only days."""


class TrainColumns(Model):
    """What kind of train it is."""

    number: Id | None = None
    """What dispatchers and feeds call it. Several runs may share a number."""
    category: Id = "freight"
    length_m: float | None = Field(default=None, gt=0)
    weight: float = Field(default=1, ge=0, le=10**6)
    """What a second of its delay counts."""
    fixed: bool = False
    early_running: bool = True
    entry_gap_s: Seconds = 0
    capacity_cars: int | None = Field(default=None, ge=0, le=10**8)
    """Given for a train that carries shipments from the yard where it starts to that where it
    ends."""
    cutoff_s: Seconds = 0
    """How long before its departure it takes its last car."""
    locomotive_classes: list[Id] | None = None
    importance: int = Field(default=1, ge=0, le=10**6)
    """What is lost if no locomotive hauls it."""
    cancel_cost_s: Seconds | None = None
    """The delay that is as bad as not running it. Without it, no plan cancels it."""
    may_divert: bool | None = None
    """Without it, a plan may send it by other lines if that leaves out no commercial stop."""


class LinkColumns(Model):
    """What ties a run to a place or to another run."""

    relief_place: Id | None = None
    """Where it must be by `crew_until`. Without it, at its destination."""
    coupled_to: Id | None = None
    """The run with which it travels as one train."""
    joins_at: Id | None = None
    splits_at: Id | None = None
    """Without these, the two are coupled over the first stretch that they run together."""


class CallColumns(Model):
    """What a train does at a place, and on the line to the next."""

    stop: bool = False
    """A commercial stop, which is not left early."""
    operational_stop: bool = False
    """A stop for the railway's own work, which may be left early but is never left out."""
    track: Id | None = None
    number: Id | None = None
    """The train number from here on, where it changes."""
    min_dwell_s: Seconds | None = None
    """Without it: the published dwell at a stop that must be kept, and none elsewhere."""
    min_run_s: Seconds | None = None
    """The least time to the next place. Without it, the published time."""
    line_track: Id | None = None
    """This and the supplements below are of the line to the next place."""
    braking_s: Seconds = 0
    starting_s: Seconds = 0


class ScheduledCall(CallColumns):
    """A train at a station or yard. Either time stands for both."""

    place: Id
    arrival: ScheduledTime | None = None
    departure: ScheduledTime | None = None

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.arrival is None and self.departure is None:
            raise ValueError("a call needs an arrival, a departure or both")
        return self
