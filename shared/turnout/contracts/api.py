"""What the gateway's HTTP API takes and gives, beside the events themselves."""

from typing import Annotated, Generic, Literal, Self, TypeVar

from pydantic import ConfigDict, Field, model_validator

from turnout.contracts.base import Id, Kind, Model, Time
from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.contracts.pins import Pin
from turnout.contracts.problem import Action, Status, Violation

ItemT = TypeVar("ItemT")

Right = Literal["read", "publish", "decide"]
Standing = Literal[
    "solving",
    "improving",
    "final",
    "proposed",
    "in_force",
    "superseded",
    "stale",
    "rejected",
    "completed",
    "unneeded",
    "failed",
]


class Page(Model, Generic[ItemT]):
    """Part of a list."""

    items: list[ItemT]
    total: int
    """How many items pass the filters, on all pages."""
    next: str | None = None
    """Give this as `after` to get the next page; null on the last."""
    warnings: list[str] = Field(default_factory=list)
    """Filters that were given and that the list does not have."""


class Gain(Model):
    """A plan against doing nothing, in the measure that matters most. Lower is better."""

    measure: str
    """Such as `delay` or `wagons without room`."""
    unit: str = ""
    with_plan: float
    without_plan: float | None = None
    """Null where doing nothing has no outcome, as when trains would deadlock."""
    text: str = ""
    """The gain in a few words, such as `saves 22 min`."""


class PlanSummary(Model):
    """A request's newest plan and where it stands."""

    id: Id
    """The plan's id. While `solving`, the id that the final plan will have."""
    request: Id
    kind: Kind
    state: Standing
    """`solving`: no plan yet. `improving`: a better one may follow. `final`: the solver's last
    word, on which the detector has not ruled, and for a what-if never will."""
    reason: str = ""
    """Why it is in this state."""
    final: bool = False
    what_if: bool = False
    name: str | None = None
    """The problem's name; for a what-if, what was supposed."""
    area: Id | None = None
    time: Time | None = None
    """The railway's time when the request was made."""
    disruptions: list[Id] = Field(default_factory=list)
    """The disruption that set the request off, then the others that it takes in."""
    replaces: Id | None = None
    """The plan that was in force; for a what-if, the plan that it varies."""
    caused_by: Id | None = None
    """In a chain: the plan whose coming into force made this one necessary."""
    path_request: Id | None = None
    """The train for which a path was asked. Such a plan stands beside the area's own."""
    status: Status | None = None
    objective: float | None = None
    bound: float | None = None
    gain: Gain | None = None
    summary: str = ""
    warnings: list[str] = Field(default_factory=list)
    """The guesses on which the plan rests."""
    accept_by: Time | None = None
    """For a proposal: when its first action is due. After that it is replaced."""
    by: str | None = None
    """Who made the decision that led to its state."""
    solve_s: float | None = None
    pins: list[Pin] = Field(default_factory=list)


class PlanDetail(PlanSummary):
    """A summary with the whole plan."""

    plan: AnyPlan | None = None


class PinChoice(Model):
    """A part of a plan that can be pinned."""

    text: str
    pin: Pin
    pinned: bool = False


class Extend(Model):
    """A closure, blockage or outage ends later, or with a negative `by_s` sooner."""

    type: Literal["extend"] = "extend"
    place: Id
    by_s: int = Field(ge=-(10**6), le=10**6)


class DelayTrain(Model):
    """A train, or a locomotive task, runs later than the problem has it."""

    type: Literal["delay_train"] = "delay_train"
    train: Id
    by_s: int = Field(gt=0, le=10**6)


class DelayLocomotive(Model):
    """A locomotive is ready later."""

    type: Literal["delay_locomotive"] = "delay_locomotive"
    locomotive: Id
    by_s: int = Field(gt=0, le=10**6)


class SetRoom(Model):
    """A warehouse has this much room."""

    type: Literal["set_room"] = "set_room"
    warehouse: Id
    free_tonnes: float = Field(ge=0, le=1e12)


Change = Annotated[Extend | DelayTrain | DelayLocomotive | SetRoom, Field(discriminator="type")]


class ChangeChoice(Model):
    """A what-if that suits a plan, with an amount to start from."""

    text: str
    change: Change


class PlannedTrainChoice(Model):
    """What a pin about a train needs to know."""

    id: Id
    number: str
    weight: float
    departures: dict[Id, Time]
    """When the plan has it leave each station or yard that it has yet to leave, in order."""


class Briefing(Model):
    """What a dispatcher reads of a plan, and can do with it."""

    actions: list[Action] = Field(default_factory=list)
    withdrawn: list[Action] = Field(default_factory=list)
    advice: list[Action] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    obstacles: list[Violation] = Field(default_factory=list)
    pins: list[PinChoice] = Field(default_factory=list)
    changes: list[ChangeChoice] = Field(default_factory=list)
    alternatives: list[PinChoice] = Field(default_factory=list)
    """Pins with which to reject it and ask for another plan."""
    trains: list[PlannedTrainChoice] = Field(default_factory=list)
    """The trains of a timetable plan that can still be held or given priority."""


class WhatIf(Model):
    """A question whose plans never come into force: a `problem`, or the problem of a `plan`."""

    model_config = ConfigDict(defer_build=False)  # Or FastAPI warns, since this is a body.

    problem: AnyProblem | None = None
    plan: Id | None = None
    changes: list[Change] = Field(default_factory=list, max_length=100)
    pins: list[Pin] = Field(default_factory=list, max_length=100)
    """Added to the problem's. Each takes the place of any pin that it contradicts."""
    time_limit_s: float = Field(default=5, gt=0, le=60)
    """Kept short, since what-ifs share the solvers with live requests."""

    @model_validator(mode="after")
    def _has_one_problem(self) -> Self:
        if (self.problem is None) == (self.plan is None):
            raise ValueError("give either `problem` or `plan`")
        return self


class Receipt(Model):
    """The broker has stored the messages."""

    published: int
    warnings: list[str] = Field(default_factory=list)
    """Names in them that stand for nothing known, and changes that will be refused."""


class DeadLetterSummary(Model):
    """A dead letter without its bytes."""

    id: Id
    topic: str
    service: str
    reason: str
    time: Time
    size_bytes: int
    preview: str
    """The start of the message, as text."""


class Overview(Model):
    """The railway, its clock, and what the caller may do."""

    railway: str
    time_zone: str
    now: Time | None = None
    """The railway's time, as the detector believes it."""
    rights: list[Right]
    user: str | None = None
    """The caller's name, if a token of their own or a trusted proxy tells it."""


class Pulse(Model):
    """On the stream: the railway's minute, what is not working, and what has changed."""

    now: Time | None = None
    connected: bool = True
    """Whether the gateway hears the broker."""
    problems: list[str] = Field(default_factory=list)
    """As in `/api/status`."""
    next_step: str | None = None
    traffic: int = 0
    """Changes whenever a train or an outage does."""
    log: int = 0
    """Changes whenever the log does."""
    railway: int = 0
    """Changes whenever the railway's layout, locomotives or settings do."""


class Refusal(Model):
    """The body of every error."""

    detail: str
