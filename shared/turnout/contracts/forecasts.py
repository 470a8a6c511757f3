"""Where each train has been, and when it is expected at the places ahead."""

from typing import Literal

from pydantic import Field

from turnout.contracts.base import Id, Model, Time


class ForecastCall(Model):
    """A train at one station or yard. Its origin has no arrival, and its end no departure."""

    place: Id
    arrival: Time | None = None
    """When it arrived or, at a place ahead, when it is expected."""
    departure: Time | None = None
    published_arrival: Time | None = None
    """Both published times are null at a place that the timetable does not give the train."""
    published_departure: Time | None = None
    track: Id | None = None
    stop: bool = False
    """A commercial stop."""
    state: Literal["ahead", "arrived", "departed", "cancelled"] = "ahead"


class ForecastConflict(Model):
    """The first place where a train will want a track that another train has."""

    section: Id
    time: Time
    other_train: Id


class TrainForecast(Model):
    """One run as the detector believes it. It is published again when it changes materially, so a
    train that runs as expected may be further on than its `calls` say."""

    schema_version: Literal[1] = 1
    train: Id
    """The run's id."""
    number: str
    category: str = ""
    area: Id
    time: Time
    """The railway's time of this forecast."""
    state: Literal["due", "running", "arrived", "cancelled", "removed"]
    """`due` has not left its origin."""
    calls: list[ForecastCall]
    """The whole run, in order."""
    delay_s: int = 0
    """How late it is now. Negative for a train that is early."""
    cause: str | None = None
    unscheduled: bool = False
    diverted: bool = False
    locomotives: list[Id] = Field(default_factory=list)
    shipments: list[Id] = Field(default_factory=list)
    conflict: ForecastConflict | None = None
