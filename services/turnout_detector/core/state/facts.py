"""The feeds' newest word on everything. Times are whole seconds, and 0 means unknown."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

from turnout_detector.core.railway.catalogue import Unscheduled
from turnout_detector.core.state.outages import OutageLog
from turnout_detector.core.state.progress import Progress


class Cars(NamedTuple):
    """Cars of one shipment in a yard."""

    shipment: str
    cars: int
    """0 for all that are nowhere else."""
    sorted: bool


class Backlog(NamedTuple):
    time: int
    reported: int
    cars: float
    cars_per_h: float | None = None
    """The rate that was reported with it."""


class Inventory(NamedTuple):
    time: int
    reported: int
    cars: tuple[Cars, ...]
    """In the order of the yard's queue."""


class Room(NamedTuple):
    time: int
    reported: int
    free_tonnes: float
    cause: str = ""


class Condition(NamedTuple):
    """Of a locomotive."""

    time: int
    reported: int
    status: Literal["available", "failed", "inspected"]
    place: str = ""
    until: int = 0
    cause: str = ""


class Hold(NamedTuple):
    """A train that holds track and is not expected to leave it by itself."""

    sections: tuple[str, ...]
    """More than one, if it is not known which way the train went."""
    tracks: tuple[str, ...]
    """Those that it may be on. Empty for all."""
    since: int
    until: int
    why: Literal["standing", "cancelled", "unscheduled"]


StatusT = TypeVar("StatusT", Backlog, Inventory, Room, Condition)


def _order(status: Backlog | Inventory | Room | Condition) -> tuple[int, int, str]:
    return status.time, status.reported, repr(status)


def keep_newest(newest: dict[str, StatusT], key: str, status: StatusT) -> bool:
    """Hold the status that was true last: a correction of an older one does not displace it."""
    held = newest.get(key)
    if held is not None and _order(status) <= _order(held):
        return False
    newest[key] = status
    return True


@dataclass(slots=True)
class Facts:
    runs: dict[str, Progress] = field(default_factory=dict)
    finished: dict[str, int] = field(default_factory=dict)
    """When each run was forgotten, for as long as a report could be mistaken for one of its."""
    unscheduled: dict[str, Unscheduled] = field(default_factory=dict)
    """By the id that the run was given."""
    holds: dict[str, Hold] = field(default_factory=dict)
    """By run."""
    outages: dict[str, OutageLog] = field(default_factory=dict)
    """By section or yard."""
    backlogs: dict[str, Backlog] = field(default_factory=dict)
    inventories: dict[str, Inventory] = field(default_factory=dict)
    warehouses: dict[str, Room] = field(default_factory=dict)
    locomotives: dict[str, Condition] = field(default_factory=dict)
    inspections: dict[str, Condition] = field(default_factory=dict)
    reporting: dict[str, bool] = field(default_factory=dict)
    """The places from which trains have been reported. False for one that a train has left, as its
    origin, unreported."""
    listening_since: int = 0
    """The first train report. Of a train that started before it, no news is no sign of trouble."""
    trains_heard: int = 0
    """The last train report."""
