"""What Turnout's services tell one another, dispatchers and other systems."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from turnout.contracts.base import Id, Kind, Model, Time, content_id
from turnout.contracts.feeds import Schedule, Text
from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem
from turnout.contracts.pins import Pin
from turnout.contracts.redirection import RedirectionPlan, RedirectionProblem
from turnout.contracts.rerouting import ReroutingPlan, ReroutingProblem
from turnout.contracts.timetable import TimetablePlan, TimetableProblem

AnyProblem = Annotated[
    RedirectionProblem | ReroutingProblem | TimetableProblem | LocomotiveProblem,
    Field(discriminator="kind"),
]
AnyPlan = Annotated[
    RedirectionPlan | ReroutingPlan | TimetablePlan | LocomotivePlan, Field(discriminator="kind")
]

DisruptionType = Literal[
    "train_late",
    "train_early",
    "train_stopped",
    "train_silent",
    "train_overdue",
    "train_unscheduled",
    "train_diverted",
    "early_departure",
    "conflict",
    "crew_hours",
    "section_blocked",
    "section_restricted",
    "yard_closed",
    "yard_slowed",
    "yard_backlog",
    "warehouse_full",
    "locomotive_late",
    "locomotive_inspection",
    "locomotive_failed",
    "feed_silent",
    "timetable_ended",
]


class Event(Model):
    """A message with a version of its own."""

    schema_version: Literal[1] = 1


class Disruption(Event):
    """One cause of trouble. It keeps its id as it is opened, updated and cleared."""

    id: Id
    revision: int = Field(default=1, ge=1)
    state: Literal["opened", "updated", "cleared"]
    type: DisruptionType
    severity: Literal["minor", "major", "critical"]
    area: Id
    text: str
    """What is wrong, in a dispatcher's words."""
    started: Time
    time: Time
    """The railway's time at this revision."""
    until: Time | None = None
    """A forecast of the end or, for a conflict, when it will happen."""
    train: Id | None = None
    locomotive: Id | None = None
    place: Id | None = None
    tracks: list[Id] | None = None
    """The tracks of an outage, if it is not of the whole section."""
    delay_s: int | None = None
    """Negative for a train that is early."""
    cause: str | None = None


class SolveRequest(Event):
    """A problem for a solver service. Only `problem` is required."""

    id: str = Field(default="", pattern=r"^([A-Za-z0-9][A-Za-z0-9._-]{0,119})?$")
    """Without it, an id derived from the content."""
    problem: AnyProblem
    time_limit_s: float = Field(default=10, gt=0, le=3600)
    area: Id | None = None
    time: Time | None = None
    """The railway's time when the request was made."""
    disruption: Id | None = None
    """The disruption that set the request off."""
    other_disruptions: list[Id] = Field(default_factory=list)
    """Further open disruptions that the problem takes in."""
    supersedes: Id | None = None
    """An earlier request that need no longer be answered."""
    plan_in_force: Id | None = None
    """The plan that an answer would replace."""
    caused_by: Id | None = None
    """In a chain: the plan whose coming into force made this request necessary."""
    what_if: bool = False
    """The answer is for looking at, and never comes into force."""
    plan: AnyPlan | None = None
    """A plan that the sender has made itself. The solver checks it, and gives it as the answer."""
    path_request: Id | None = None
    """The train for which a path was asked, if this request answers that."""

    @model_validator(mode="after")
    def _has_an_id(self) -> Self:
        if not self.id:
            unset = {name for name in ("plan", "path_request") if getattr(self, name) is None}
            object.__setattr__(
                self, "id", content_id("request", self.model_dump_json(exclude=unset))
            )
        return self

    @property
    def kind(self) -> Kind:
        return self.problem.kind


class Answer(Event):
    """A solver service's reply to a request: one of a series of better plans, or the last."""

    id: Id
    """The plan's id. A request's final answer always has the id `plan-` + the request's id."""
    kind: Kind
    request: Id
    final: bool
    outcome: Literal["solved", "superseded", "failed"] = "solved"
    """`solved`: see `plan`, which may say that there is none. `superseded`: a newer request cut
    the work short. `failed`: see `error`."""
    plan: AnyPlan | None = None
    error: str | None = None
    supersedes: Id | None = None
    """The request's previous plan or, for its first, the plan in force."""
    disruption: Id | None = None
    other_disruptions: list[Id] = Field(default_factory=list)
    area: Id | None = None
    time: Time | None = None
    """The request's `time`."""
    what_if: bool = False
    solve_s: float = 0
    """Wall-clock seconds from the start of the solve to this plan."""


class PlanState(Event):
    """The detector's word on a final plan."""

    plan: Id
    request: Id
    kind: Kind
    area: Id
    state: Literal[
        "proposed", "in_force", "superseded", "stale", "rejected", "completed", "unneeded"
    ]
    """`proposed` waits for acceptance; `unneeded` asks for no decision, since it gains nothing and
    doing nothing is safe; `stale` was overtaken by events and never holds; `completed` was in
    force until its last action was past or its trains were gone."""
    time: Time
    reason: str = ""
    accept_by: Time | None = None
    """For a proposal: when its first new order is due."""
    by: Text | None = None
    """Who made the decision that led to this state."""
    pins: list[Pin] = Field(default_factory=list)
    """The area's pins for this kind of plan."""
    routes: dict[Id, list[Id]] = Field(default_factory=dict)
    """For each train that this sends another way: all the places of its run from now on, those
    behind it included."""
    schedules: list[Schedule] = Field(default_factory=list)
    """For a path: the runs that this adds, retimes or, if it is undone, withdraws."""


class Decision(Event):
    """A dispatcher's verdict on a plan."""

    model_config = ConfigDict(defer_build=False)  # Or FastAPI warns, since this is a body.

    plan: Id
    action: Literal["accept", "reject", "pin", "unpin"]
    pins: list[Pin] = Field(default_factory=list, max_length=1000)
    by: Text | None = None
    note: Text | None = None
    time: Time | None = None
    """The railway's time at which it was made."""
    if_state: Literal["proposed", "in_force"] | None = None
    """The state in which the sender saw the plan. If it has left that state, the decision has no
    effect."""
    alternative: bool = False
    """With `reject`: plan again at once, under `pins` if there are any."""

    @model_validator(mode="after")
    def _pins_go_with_pinning(self) -> Self:
        if self.alternative and self.action != "reject":
            raise ValueError("`alternative` goes with `reject`")
        if not self.alternative and bool(self.pins) != (self.action in ("pin", "unpin")):
            raise ValueError("`pins` is needed with `pin` and `unpin`, and only with them")
        return self


class DeadLetter(Event):
    """A message that could not be used, kept whole with the reason."""

    id: Id
    topic: str
    partition: int
    offset: int
    service: str
    reason: str
    time: Time
    """When the broker took the message."""
    key_base64: str | None = None
    value_base64: str
    headers_base64: dict[str, str] = Field(default_factory=dict)
