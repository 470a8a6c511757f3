"""What the problems and plans of all four kinds have in common."""

from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from turnout.contracts.base import Model, Time, ZoneName

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Problem(Model):
    """A self-contained question for a solver. Each kind adds `kind`, `pins` and `previous`."""

    format_version: Literal[1] = 1
    name: str | None = None
    time_zone: ZoneName | None = None
    """The zone in which a plan's sentences tell the time. Without it, each time's own offset."""
    warnings: list[str] = Field(default_factory=list)
    """The guesses on which the problem rests. Every plan for it repeats them."""

    def local(self, time: datetime) -> datetime:
        """`time` as the dispatcher's clock shows it."""
        return time.astimezone(ZoneInfo(self.time_zone)) if self.time_zone else time


class Action(Model):
    """One thing for a dispatcher to do."""

    type: str
    """A verb for programs, such as `hold`, `change_track`, `reroute` or `swap`."""
    text: str
    """The whole instruction: `hold 4512 at Laxå, track 3, until 03:10`."""
    train: str | None = None
    locomotive: str | None = None
    place: str | None = None
    time: Time | None = None


class Violation(Model):
    """A rule that a plan breaks, or that stands in the way of any plan."""

    rule: str
    """The rule's short name on the model's page, such as `separation`."""
    text: str
    trains: list[str] = Field(default_factory=list)
    place: str | None = None


class Plan(Model):
    """A solver's answer. Each kind adds `kind` and the decisions themselves."""

    format_version: Literal[1] = 1
    status: Status
    """`optimal` and `infeasible` are proven; `unknown` means that no plan was found in time."""
    objective: float | None = None
    """The plan's cost; null without a plan."""
    bound: float | None = None
    """A proven lower bound on the optimum."""
    baseline: float | None = None
    """The cost of doing nothing, where that has one."""
    summary: str = ""
    """The plan and its gain in one sentence."""
    actions: list[Action] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    obstacles: list[Violation] = Field(default_factory=list)
    """Without a plan: what stands in the way."""
    engines: list[str] = Field(default_factory=list)
    """The MIP engines that did work for this plan: `gurobi`, `highs`, both or neither."""

    @property
    def found(self) -> bool:
        """Whether there is a plan to follow."""
        return self.status in ("optimal", "feasible")
