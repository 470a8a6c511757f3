"""What each service says of itself, so that its silence can be noticed."""

from typing import Literal

from pydantic import Field

from turnout.contracts.base import Id, Kind, Model, Time

HEARTBEAT_S = 2
"""Seconds of the wall clock from one heartbeat of a process to its next."""


class FeedHealth(Model):
    """How one feed is doing."""

    feed: str
    """The `type` of its events, such as `train_position`."""
    age_s: float
    """Seconds since its latest report came."""
    skew_s: float = 0
    """How far its latest reports were stamped ahead of the railway's time, or behind it."""
    stale: bool = False
    """Whether it has been silent for longer than it should be."""


class Heartbeat(Model):
    """One process is doing its work. A process that is stuck sends none."""

    schema_version: Literal[1] = 1
    id: Id
    """Names the process."""
    service: Literal["detector"] | Kind
    areas: list[Id] = Field(default_factory=list)
    """The areas that a detector works on."""
    time: Time | None = None
    """The railway's time, as a detector believes it."""
    feeds: list[FeedHealth] = Field(default_factory=list)
    """The feeds from which a detector has heard."""
