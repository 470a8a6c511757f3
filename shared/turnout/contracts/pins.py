"""Parts of a plan that a dispatcher has fixed, and that later plans keep."""

from typing import Annotated, Literal

from pydantic import Field

from turnout.contracts.base import Id, Model, Time


class MeetPin(Model):
    """Two trains meet or overtake at a station: neither leaves before the other has entered."""

    type: Literal["meet"] = "meet"
    trains: tuple[Id, Id]
    section: Id


class NoMeetPin(Model):
    """Two trains do not meet or overtake at a station: one has left before the other enters.

    It is about each train's first visit that it has not left, and is void once both have entered.
    """

    type: Literal["no_meet"] = "no_meet"
    trains: tuple[Id, Id]
    section: Id


class OrderPin(Model):
    """The second train does not enter a section before the first has.

    It is about each train's first visit, and is void once either has entered.
    """

    type: Literal["order"] = "order"
    trains: tuple[Id, Id]
    section: Id


class HoldPin(Model):
    """A train does not leave a section before a time. It is about the first visit not yet left."""

    type: Literal["hold"] = "hold"
    train: Id
    section: Id
    until: Time


class PriorityPin(Model):
    """A train's lateness counts with this weight in place of its own. The last such pin holds."""

    type: Literal["priority"] = "priority"
    train: Id
    weight: Annotated[float, Field(ge=0, le=10**6)]


class TrackPin(Model):
    """A train uses this track of a section."""

    type: Literal["track"] = "track"
    train: Id
    section: Id
    track: Id


class LocomotivePin(Model):
    """A task is hauled by this locomotive or by none."""

    type: Literal["locomotive"] = "locomotive"
    task: Id
    locomotive: Id


class DestinationPin(Model):
    """A train goes to this terminal or, with `booked`, its lots for `booked` to this warehouse."""

    type: Literal["destination"] = "destination"
    train: Id
    destination: Id
    booked: Id | None = None


TimetablePin = MeetPin | NoMeetPin | OrderPin | HoldPin | PriorityPin | TrackPin
Pin = Annotated[TimetablePin | LocomotivePin | DestinationPin, Field(discriminator="type")]
