"""Everything that one area remembers, as plain data, and its stored form."""

import zlib
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

from pydantic import TypeAdapter, ValidationError

from turnout.contracts.base import KINDS, Kind
from turnout.contracts.events import AnyPlan, Disruption
from turnout.contracts.pins import Pin
from turnout.errors import InputError
from turnout_detector.core.facts import Facts, Note

KEEP_S = 12 * 3600
"""How long a run is remembered after its end, and so how late a correction may come."""

_HEADER = b"turnout-area/1\n"


class Duty(NamedTuple):
    """A task, or else the start of an inspection."""

    task: str = ""
    inspection: int = 0


class Drop(NamedTuple):
    """Where a lot is to be unloaded."""

    warehouse: str
    point: int


@dataclass(frozen=True, slots=True)
class Roster:
    """One locomotive's duties, past ones included."""

    duties: list[Duty]
    handover: str
    """The locomotive whose handover it ends on."""
    idle: bool = False
    """The plan in force has no use for it, so it is not expected to reach that handover."""


@dataclass(frozen=True, slots=True)
class Path:
    """One train's part of a timetable plan."""

    first: int
    """Its first step."""
    times: list[int]
    tracks: list[str | None]


@dataclass(slots=True)
class Watch:
    """What the rules remember of one run."""

    forecast: list[int] | None = None
    """By point; only for a train that is off its timetable or on a plan."""
    drift: int = 0
    """How far it was off its course when it was last looked at."""
    until: int = 0
    reviewed: int = 0
    overdue_at: int = -2
    """The point from which it should have moved on at `overdue_since`."""
    overdue_since: int = 0
    ended_at: int = -1
    """The point at which it was last seen at its destination."""
    rival: str = ""
    """The other train of the conflict for which a plan was last asked."""
    over: bool = False
    """It has finished, been cancelled or been lost."""


@dataclass(slots=True)
class Case:
    """An open disruption."""

    disruption: Disruption
    ours: bool
    """Several areas may know of it, and one publishes it."""
    level: str
    """What it is revised for when that changes, beside its type, cause and delay."""


@dataclass(slots=True)
class Need:
    """Why a request is wanted."""

    disruptions: list[str] = field(default_factory=list)
    runs: list[str] = field(default_factory=list)
    overtakes: bool = False
    """What has happened voids any plan that does not know of it."""
    routine: bool = False
    """Nothing has happened, so it comes to nothing unless more trains have come into view."""
    caused_by: str | None = None
    relaxed: bool = False


@dataclass(slots=True)
class Asked:
    """The newest request of a kind."""

    id: str
    time: int
    need: Need
    revisions: dict[str, int]
    """The runs in its problem, with the revision of the facts that it was built on."""
    cuts: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By locomotive: the slice of its roster that the problem holds."""
    void: bool = False
    """Its answer must not come into force, though no newer request has been made."""
    verdict: Literal["accept", "reject"] | None = None
    """A decision that came before the answer."""


@dataclass(slots=True)
class Offer:
    """A final plan, without its explanations."""

    id: str
    request: str
    paths: dict[str, Path] = field(default_factory=dict)
    """A timetable plan is kept in this form alone."""
    plan: AnyPlan | None = None


@dataclass(slots=True)
class Desk:
    """The requests and plans of one kind."""

    need: Need | None = None
    asked: Asked | None = None
    unanswered: list[str] = field(default_factory=list)
    proposed: Offer | None = None
    in_force: Offer | None = None
    pins: list[Pin] = field(default_factory=list)
    serial: int = 0


@dataclass(slots=True)
class Orders:
    """What the plans in force have changed."""

    paths: dict[str, dict[str, Path]] = field(default_factory=dict)
    """By run, and by the area whose plan it is."""
    diversions: dict[str, list[str]] = field(default_factory=dict)
    """By run: all its places."""
    lots: dict[str, list[Drop]] = field(default_factory=dict)
    """By run: one for each of its lots."""
    rosters: dict[str, Roster] = field(default_factory=dict)
    former_rosters: dict[str, Roster] = field(default_factory=dict)
    """`rosters` before the plan in force, in case it is rejected."""


@dataclass(slots=True)
class Neighbours:
    """The plans of other areas, whose answers and states may come in either order."""

    offers: dict[str, Offer] = field(default_factory=dict)
    awaited: list[str] = field(default_factory=list)
    """In force, but not seen yet."""
    settled: list[str] = field(default_factory=list)
    in_force: dict[str, str] = field(default_factory=dict)
    """By area: the timetable plan that is being followed."""


@dataclass(slots=True)
class Clock:
    """Event time, and all that waits for it."""

    now: int = 0
    judged: int = 0
    """The rules have run up to and including this instant."""
    latest: int = 0
    """The newest report that is believed."""
    advances: int = 0
    """How often a report has moved `latest` on, counted until the feed has a rhythm."""
    doubted: list[Note] = field(default_factory=list)
    pending: list[Note] = field(default_factory=list)
    """A heap."""
    alarms: dict[str, dict[str, int]] = field(default_factory=dict)
    """By rule and subject."""


@dataclass(slots=True)
class Memory:
    area: str
    clock: Clock = field(default_factory=Clock)
    facts: Facts = field(default_factory=Facts)
    watches: dict[str, Watch] = field(default_factory=dict)
    cases: dict[str, Case] = field(default_factory=dict)
    raised: dict[str, str] = field(default_factory=dict)
    """By case: the state of affairs for which a plan was last asked."""
    looks: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By case of an outage: when it is next to be planned for, and the end last reckoned with."""
    desks: dict[Kind, Desk] = field(default_factory=lambda: {kind: Desk() for kind in KINDS})
    orders: Orders = field(default_factory=Orders)
    neighbours: Neighbours = field(default_factory=Neighbours)


@cache
def _adapter() -> TypeAdapter[Memory]:
    return TypeAdapter(Memory)


def dump(memory: Memory) -> bytes:
    """A line that names the format and its version, and then zlib-compressed JSON."""
    return _HEADER + zlib.compress(_adapter().dump_json(memory), 1)


def load(data: bytes) -> Memory:
    if not data.startswith(_HEADER):
        raise InputError(f"detector state: expected {_HEADER!r} but found {data[:20]!r}")
    try:
        return _adapter().validate_json(zlib.decompress(data[len(_HEADER) :]))
    except (zlib.error, ValidationError) as error:
        raise InputError(f"detector state: damaged: {error}") from None
