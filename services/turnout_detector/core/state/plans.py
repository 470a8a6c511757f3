"""Triggers, requests and proposals, and what the plans in force have changed."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from turnout.contracts.events import AnyPlan, Decision
from turnout.contracts.feeds import PathRequest, Schedule
from turnout.contracts.pins import Pin
from turnout_detector.core.railway.resources import Roster


class Drop(NamedTuple):
    """Where a lot is to be unloaded."""

    warehouse: str
    point: int


@dataclass(frozen=True, slots=True)
class Path:
    """One train's part of a timetable plan."""

    first: int
    """Its first step."""
    times: list[int]
    tracks: list[str | None]
    way: str = ""
    """A digest of the sections that it is along, since the run's way may change under it."""
    blocks: dict[int, list[int]] = field(default_factory=dict)
    """By the step of a line: when the train enters each of its last blocks."""

    @property
    def steps(self) -> range:
        return range(self.first, self.first + len(self.tracks))


@dataclass(slots=True)
class Paths:
    """What a timetable plan does with the trains that an area follows."""

    by_run: dict[str, Path] = field(default_factory=dict)
    ways: dict[str, list[str]] = field(default_factory=dict)
    """All the places of each run that it sends another way than the run is bound now."""
    cancelled: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Trigger:
    """Why a request is wanted."""

    disruptions: list[str] = field(default_factory=list)
    runs: list[str] = field(default_factory=list)
    due: int = 0
    """When to ask, unless the request before is still being answered."""
    overtakes: bool = False
    """What has happened voids any plan that does not know of it."""
    routine: bool = False
    """Nothing has happened, so it comes to nothing unless more trains have come into view."""
    caused_by: str | None = None
    round: int = 0
    """How many plans have led to this one, each made necessary by the one before."""
    interim: bool = False
    """The plan is to hold, with no new way out, while a dispatcher decides on one that has some."""
    relaxed: bool = False
    """The last problem had no plan, so this one is to take less on trust."""


@dataclass(slots=True)
class Basis:
    """What a problem was built on, as far as its plan is later held against that."""

    revisions: dict[str, int] = field(default_factory=dict)
    """The runs in it, with the revision of each one's progress."""
    cuts: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By locomotive: the slice of its roster that the problem holds."""
    awaiting: list[str] = field(default_factory=list)
    """The runs that it has wait for locomotives which may yet be exchanged."""
    can_relax: bool = False
    """Whether it could be asked again with fewer demands, should it have no plan."""


@dataclass(slots=True)
class Request:
    id: str
    time: int
    trigger: Trigger
    basis: Basis
    void: bool = False
    """Its answer must not come into force, though no newer request has been made."""
    decision: Decision | None = None
    """One that came before the answer."""


@dataclass(slots=True)
class Proposal:
    """A final plan, with the request that it answers."""

    id: str
    request: Request
    plan: AnyPlan
    """With its orders, but no other explanation. A timetable plan's trains are in `paths`."""
    paths: Paths = field(default_factory=Paths)
    state: Literal["deferred", "proposed", "unneeded", "in_force"] = "proposed"
    """A `deferred` plan is not announced yet, since one that may overtake it is about to come."""


@dataclass(slots=True)
class Planning:
    """The requests and plans of one kind."""

    trigger: Trigger | None = None
    request: Request | None = None
    """The newest."""
    unanswered: list[str] = field(default_factory=list)
    proposed: Proposal | None = None
    in_force: Proposal | None = None
    former: Proposal | None = None
    """The plan that `in_force` superseded, which returns if that one is undone."""
    pins: list[Pin] = field(default_factory=list)
    serial: int = 0

    @property
    def is_solving(self) -> bool:
        return self.request is not None and self.request.id in self.unanswered

    def void(self) -> None:
        """What the last problem was built on has changed, so its plan must not come into force."""
        for request in (self.request, self.proposed.request if self.proposed else None):
            if request:
                request.void = True


@dataclass(slots=True)
class PathOffer:
    """The path that was found for an extra train."""

    asked: PathRequest
    schedules: list[Schedule]
    """Its own, and those of the trains that make room for it."""
    undoing: list[Schedule]
    """What puts the timetable back as it was."""
    state: Literal["checking", "proposed", "in_force"] = "checking"
    decision: Decision | None = None
    """One that came before the answer."""


@dataclass(slots=True)
class Orders:
    """What the plans in force have changed."""

    paths: dict[str, dict[str, Path]] = field(default_factory=dict)
    """By run, and by the area whose plan it is."""
    ways: dict[str, list[str]] = field(default_factory=dict)
    """By run: all its places, if a plan or its own reports have taken it off its published way."""
    undiverted: dict[str, list[str]] = field(default_factory=dict)
    """By a run that a timetable plan has diverted: its places before that."""
    cancelled: dict[str, str] = field(default_factory=dict)
    """The runs that a timetable plan has cancelled, each with the area whose plan it is."""
    declined: list[str] = field(default_factory=list)
    """The runs whose diversion or cancellation a dispatcher has rejected."""
    awaiting: list[str] = field(default_factory=list)
    """The runs that the timetable plan holds for locomotives which may yet be exchanged."""
    put_off: dict[str, int] = field(default_factory=dict)
    """By run: the later departure that a locomotive plan has asked for, or 0 once it has a
    locomotive to wait for."""
    lots: dict[str, list[Drop]] = field(default_factory=dict)
    """By run: one for each of its lots."""
    rosters: dict[str, Roster] = field(default_factory=dict)
    former_rosters: dict[str, Roster] = field(default_factory=dict)
    """`rosters` before the plan in force, in case it is undone."""

    def of_runs(self) -> list[dict[str, Any]]:
        """The tables of ways and times, each of which is by run."""
        return [self.paths, self.ways, self.undiverted, self.cancelled, self.put_off]


@dataclass(slots=True)
class Neighbours:
    """The plans of other areas, whose answers and states may come in either order."""

    paths: dict[str, Paths] = field(default_factory=dict)
    """By plan."""
    seen: list[str] = field(default_factory=list)
    """The latest plan states, so that a repeat has no effect."""
    in_force: dict[str, str] = field(default_factory=dict)
    """By area: the timetable plan that is to be followed."""
