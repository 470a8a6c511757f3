"""Everything that one area remembers, and its stored form."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated

import orjson
from pydantic import Field, TypeAdapter

from turnout.contracts.base import KINDS, Kind
from turnout.contracts.events import Disruption
from turnout.contracts.feeds import FeedEvent
from turnout.errors import InputError
from turnout_detector.core.state.facts import Facts
from turnout_detector.core.state.migration import from_version_1
from turnout_detector.core.state.plans import Neighbours, Orders, PathOffer, Planning
from turnout_detector.core.state.timers import Rule

KEEP_S = 12 * 3600
"""How long a run is remembered after its end, and so how late a correction may come."""

_HEADER = b"turnout-area/2"
_HEADER_1 = b"turnout-area/1"


@dataclass(slots=True)
class Clock:
    """The railway's time, and the reports that claim a later one."""

    now: int = 0
    latest: int = 0
    """The newest report."""
    on_wall: bool = False
    """The feeds have been seen to keep the wall clock's time."""
    timely: int = 0
    """How many train reports have fitted the clock since it last leapt."""
    held: list[Annotated[FeedEvent, Field(discriminator="type")]] = field(default_factory=list)
    """The reports ahead of the clock that wait for the next to bear them out."""
    ahead: list[str] = field(default_factory=list)
    """The subjects of the reports that were ahead of the clock since the last that was not."""
    skew_s: dict[str, int] = field(default_factory=dict)
    """By feed: how far its latest report was stamped ahead of the clock."""


@dataclass(slots=True)
class Tracking:
    """What the rules remember of one run."""

    forecast: list[int] | None = None
    """By point; only for a train that is off its timetable or on a plan."""
    drift: int = 0
    """How far it was off its timings when it was last reviewed."""
    until: int = 0
    reviewed: int = 0
    overdue_at: int | None = None
    """The point from which it should have moved on at `overdue_since`."""
    overdue_since: int = 0
    waiting: bool = False
    """It stands on a line because its way is not clear."""
    way_cleared: int = 0
    """When its way was found to be clear again."""
    ended_at: int = -1
    """The point at which it was last seen at its destination."""
    rival: str = ""
    """The other train of the conflict for which a plan was last asked."""
    over: bool = False
    """It has finished, been cancelled or been lost."""
    lost: bool = False


@dataclass(slots=True)
class OpenDisruption:
    disruption: Disruption
    ours: bool
    """Several areas may know of it, and one publishes it."""
    level: str
    """What it is revised for when that changes, beside its type, cause and delay."""


@dataclass(slots=True)
class StoredState:
    area: str
    clock: Clock = field(default_factory=Clock)
    changes: list[str] = field(default_factory=list)
    """To the railway folder, as `Catalogue.dump` gives them. Brought up to date by a dump."""
    day: int = 0
    """The start of the day around which rosters, lots and shipments are followed."""
    timers: dict[Rule, dict[str, int]] = field(default_factory=dict)
    facts: Facts = field(default_factory=Facts)
    tracking: dict[str, Tracking] = field(default_factory=dict)
    disruptions: dict[str, OpenDisruption] = field(default_factory=dict)
    """By a key such as `train:4512`."""
    planned_for: dict[str, str] = field(default_factory=dict)
    """By key: the state of affairs for which a plan was last asked."""
    renewals: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By a section with an outage: when it is next planned for, and the end last reckoned with."""
    planning: dict[Kind, Planning] = field(default_factory=dict)
    path_offers: dict[str, PathOffer] = field(default_factory=dict)
    """By request."""
    orders: Orders = field(default_factory=Orders)
    neighbours: Neighbours = field(default_factory=Neighbours)

    def __post_init__(self) -> None:
        # A state that was saved before a kind existed has nothing for it.
        for kind in KINDS:
            self.planning.setdefault(kind, Planning())


@cache
def _adapter() -> TypeAdapter[StoredState]:
    return TypeAdapter(StoredState)


def dump(stored: StoredState) -> bytes:
    """A line that names the format and its version, and then zlib-compressed JSON."""
    return b"%b\n%b" % (_HEADER, zlib.compress(_adapter().dump_json(stored), 1))


def load(data: bytes, published_places: Callable[[str], list[str]]) -> StoredState:
    """`published_places` gives the places of a run, which a migration needs."""
    header, _, body = data.partition(b"\n")
    if header not in (_HEADER, _HEADER_1):
        raise InputError(f"detector state: expected {_HEADER!r} but found {header[:20]!r}")
    try:
        text = zlib.decompress(body)
        if header == _HEADER_1:
            text = orjson.dumps(from_version_1(orjson.loads(text), published_places))
        return _adapter().validate_json(text)
    except (zlib.error, ValueError, KeyError) as error:
        raise InputError(f"detector state: damaged: {error}") from None
