"""What the gateway tells of trains, the network, the services and the dispatchers' work."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from turnout.contracts.api import PlanSummary
from turnout.contracts.base import Id, Kind, Model, Time
from turnout.contracts.events import Disruption
from turnout.contracts.feeds import Text
from turnout.contracts.forecasts import ForecastCall
from turnout.contracts.heartbeats import FeedHealth
from turnout.contracts.log import LogEntry
from turnout.contracts.problem import Action

TrainState = Literal["due", "running", "arrived", "cancelled", "removed"]


class TrainSummary(Model):
    """One run as it stands. Places go by their names."""

    id: Id
    number: str
    category: str
    state: TrainState
    origin: str
    destination: str
    departure: Time
    arrival: Time
    """When it reached its destination, or is expected to."""
    published_arrival: Time | None = None
    delay_s: int
    """How late it is now. Negative for a train that is early."""
    position: str
    """Such as `between Berg and Dala`."""
    cause: str | None = None
    unscheduled: bool = False
    diverted: bool = False


class TrainCall(ForecastCall):
    """A call with its place's name."""

    name: str


class TrainDetail(TrainSummary):
    """A run with all that is known of it."""

    calls: list[TrainCall]
    length_m: float | None = None
    locomotives: list[Id] = Field(default_factory=list)
    load: list[str] = Field(default_factory=list)
    """Its lots and shipments, in words."""
    conflict: str | None = None
    """Its next conflict, in words."""
    instructions: list[Action] = Field(default_factory=list)
    """Its orders in the plans that are in force."""
    disruptions: list[Disruption] = Field(default_factory=list)


class SectionEntry(Model):
    """A line, station or yard."""

    id: Id
    name: str
    type: Literal["line", "station", "yard"]
    tracks: list[Id]


class TerritoryEntry(Model):
    """An area or a line, which a graph can show."""

    id: str
    name: str
    places: list[Id]


class Directory(Model):
    """The names that reports and pictures can use. It is empty without a railway folder."""

    sections: list[SectionEntry] = Field(default_factory=list)
    territories: list[TerritoryEntry] = Field(default_factory=list)
    """The first is shown if none is chosen."""
    locomotives: list[Id] = Field(default_factory=list)
    categories: list[str] = Field(default_factory=list)


class ServiceStatus(Model):
    """Whether one of Turnout's services is doing its work."""

    service: Literal["detector"] | Kind
    working: bool
    silent_s: float | None = None
    """Seconds since its last heartbeat; null if there has been none."""


class SystemStatus(Model):
    """Whether what the gateway shows can be trusted."""

    problems: list[str]
    """Empty if all is well."""
    services: list[ServiceStatus]
    feeds: list[FeedHealth]
    next_step: str | None = None
    """On a new installation: what to connect next."""


class Note(Model):
    """A line for the log, and what it is about."""

    model_config = ConfigDict(defer_build=False)  # Or FastAPI warns, since this is a body.

    text: Annotated[Text, Field(pattern=r"\S")]
    by: Text | None = None
    plan: Id | None = None
    disruption: Id | None = None
    train: Id | None = None


class Handover(Model):
    """What the next shift needs to know."""

    since: Time
    time: Time
    disruptions: list[Disruption]
    """The open ones, the most severe first."""
    plans: list[PlanSummary]
    """Those that wait for a decision or are in force."""
    pins: list[str]
    """The pins that hold, in words."""
    late_trains: list[TrainSummary]
    """Those under way, the latest first."""
    log: list[LogEntry]
    """The decisions, notes and reports since `since`, the oldest first."""
    cleared: int
    """How many disruptions have been cleared since then."""
