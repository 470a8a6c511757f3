"""What the problems and plans of all four kinds have in common."""

from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from turnout.contracts.base import Model, Time, ZoneName
from turnout.notebook import plan_html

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

    id: str = ""
    """The same instruction keeps its id from plan to plan, even if its times change."""
    type: str
    """A verb for programs, such as `hold`, `change_track`, `reroute` or `swap`."""
    text: str
    """The whole instruction: `hold 4512 at Laxå, track 3, until 03:10`."""
    reason: str | None = None
    """Why, in words that can follow `text` after a comma: `to meet 4513`."""
    change: Literal["new", "changed", "unchanged", "withdrawn"] = "new"
    """How it stands to the plan in force, which is the problem's `previous`."""
    train: str | None = None
    other_trains: list[str] = Field(default_factory=list)
    """The further trains that the instruction or its reason names."""
    locomotive: str | None = None
    place: str | None = None
    track: str | None = None
    time: Time | None = None
    """When someone must act. For a hold that is its start."""
    until: Time | None = None
    """When it ends, if it lasts."""

    @property
    def sentence(self) -> str:
        """The instruction with its reason."""
        return f"{self.text}, {self.reason}" if self.reason else self.text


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
    """Every order that is still live, those kept from the plan in force included, by `time`."""
    advice: list[Action] = Field(default_factory=list)
    """What would help and is safe to ignore, such as leaving out a stop that is not needed."""
    withdrawn: list[Action] = Field(default_factory=list)
    """The orders of the plan in force that are taken back before they were carried out."""
    warnings: list[str] = Field(default_factory=list)
    obstacles: list[Violation] = Field(default_factory=list)
    """Without a plan: what stands in the way."""
    engines: list[str] = Field(default_factory=list)
    """The MIP engines that did work for this plan: `gurobi`, `highs`, both or neither."""

    @property
    def found(self) -> bool:
        """Whether there is a plan to follow."""
        return self.status in ("optimal", "feasible")

    @property
    def changes_orders(self) -> bool:
        """Whether any order is new, changed or withdrawn."""
        return bool(self.withdrawn) or any(a.change != "unchanged" for a in self.actions)

    def figures(self) -> str:
        """`optimal, objective 1,020, bound 1,020`."""
        values = {"objective": self.objective, "bound": self.bound}
        known = (f"{name} {round(v, 2):,.12g}" for name, v in values.items() if v is not None)
        return ", ".join([self.status, *known])

    def _repr_html_(self) -> str:
        return plan_html(self)
