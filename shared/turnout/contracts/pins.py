"""Parts of a plan that a dispatcher has fixed, and that later plans keep."""

from typing import Annotated, Literal

from pydantic import Field

from turnout.contracts.base import Id, Model


class MeetPin(Model):
    """Two trains meet or overtake at a station: neither leaves before the other has entered."""

    type: Literal["meet"] = "meet"
    trains: tuple[Id, Id]
    section: Id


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


Pin = Annotated[MeetPin | TrackPin | LocomotivePin | DestinationPin, Field(discriminator="type")]
