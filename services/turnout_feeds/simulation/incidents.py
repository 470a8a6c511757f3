"""What goes wrong in a simulation. It is settled beforehand, so no dispatching can change it."""

from dataclasses import KW_ONLY, dataclass
from datetime import datetime, timedelta
from random import Random
from typing import Literal

from turnout.railway import Run

_MEAN_NOISE = 0.02
_MOST_NOISE = 0.15


@dataclass(frozen=True)
class Incident:
    _: KW_ONLY
    cause: str
    misjudged: float = 1.0
    """The duration that is first forecast, over the true one."""


@dataclass(frozen=True)
class TrainFault(Incident):
    """A train loses time in a section, whenever it gets there. At its origin it starts late."""

    train: str
    section: str
    duration: timedelta


@dataclass(frozen=True)
class TrainFailure(TrainFault):
    """A train stands on a line with no known end, and is cancelled there."""

    runs_again: bool = False
    """Whether it then goes on after all. Otherwise it is removed."""


@dataclass(frozen=True)
class Cancellation(Incident):
    """A train is cancelled before it starts."""

    train: str
    time: datetime
    runs_again: bool = False
    reinstated: datetime | None = None
    """When the feed says that it runs again. Without it, the train just sets off."""
    by_schedule: bool = False
    """The feed withdraws its schedule, in place of reporting it as cancelled."""


@dataclass(frozen=True)
class ExtraTrain(Incident):
    """A train that the timetable does not have."""

    run: Run
    scheduled: datetime | None = None
    """When the feed gives its schedule. Without it, the train is unscheduled."""


@dataclass(frozen=True)
class Detour(Incident):
    """A train leaves its route at the first of these places, and rejoins it at the last."""

    train: str
    places: tuple[str, ...]


@dataclass(frozen=True)
class Misreport(Incident):
    """The feed goes wrong as a train leaves a place.

    `fast` stamps the report with a later time, and `lost` drops it. `false` follows it with one
    that has the train at its destination.
    """

    train: str
    place: str
    kind: Literal["fast", "lost", "false"]
    by: timedelta = timedelta(minutes=20)
    """How fast the stamp is."""


@dataclass(frozen=True)
class SectionOutage(Incident):
    """Something is wrong with these tracks of a line or station, or with all if none is named."""

    section: str
    start: datetime
    end: datetime
    tracks: tuple[str, ...] = ()
    _: KW_ONLY
    id: str | None = None
    announced: datetime | None = None
    called_off: bool = False
    """It is announced, and then withdrawn before it starts."""
    forecast: bool = True
    """Whether the feed says when it will end."""


@dataclass(frozen=True)
class TrackFault(SectionOutage):
    """No train may enter the tracks."""


@dataclass(frozen=True, kw_only=True)
class SpeedRestriction(SectionOutage):
    """Trains lose time on a line."""

    extra_s: int


@dataclass(frozen=True)
class YardOutage(Incident):
    """A yard classifies at a lower rate. At a rate of 0 it is closed, and takes no train in."""

    yard: str
    start: datetime
    end: datetime
    cars_per_h: float = 0


@dataclass(frozen=True)
class RoomLoss(Incident):
    """A warehouse turns out to have less room."""

    warehouse: str
    start: datetime
    tonnes: float


@dataclass(frozen=True)
class Emptying(Incident):
    """A warehouse has sent out the day's goods, and has its usual room again."""

    warehouse: str
    start: datetime


@dataclass(frozen=True)
class LocomotiveFault(Incident):
    """A locomotive cannot work. One that is hauling a train brings it in first."""

    locomotive: str
    start: datetime
    end: datetime


def running_noise(seed: int, train: str, line: str) -> float:
    """The share by which a train exceeds its least running time on a line.

    It depends on nothing but the arguments, so a train meets the same luck however it is run.
    """
    return min(Random(f"{seed}/{train}/{line}").expovariate(1 / _MEAN_NOISE), _MOST_NOISE)
