"""What differs from one kind of plan to the next."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar, cast

from turnout.contracts.base import Kind
from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.contracts.pins import Pin
from turnout.contracts.problem import Action
from turnout_detector.core.area import AreaState
from turnout_detector.core.railway.routes import seconds
from turnout_detector.core.state.plans import Basis, Proposal, Request, Trigger

PlanT = TypeVar("PlanT", bound=AnyPlan)

Routes = dict[str, list[str]]
"""For each train that is sent another way: all the places of its run."""


class Handler(ABC, Generic[PlanT]):
    """Builds the problems of one kind, and validates, applies and withdraws its plans."""

    kind: ClassVar[Kind]
    pins: ClassVar[tuple[type[Pin], ...]]
    follows: ClassVar[tuple[Kind, ...]] = ()
    """The kinds whose plans void those of this kind."""

    @abstractmethod
    def build(self, area: AreaState, trigger: Trigger) -> tuple[AnyProblem, Basis] | None:
        """None if there is nothing to plan."""

    @abstractmethod
    def causes(self, area: AreaState, basis: Basis) -> list[str]:
        """The keys of the disruptions that a problem takes in, if they are open."""

    def propose(self, area: AreaState, plan_id: str, request: Request, plan: PlanT) -> Proposal:
        """As much of a plan as the area has to remember."""
        return Proposal(plan_id, request, bare(plan))

    def is_needed(self, area: AreaState, proposal: Proposal, plan: PlanT) -> bool:
        """Whether a plan that changes some order is worth a dispatcher's decision."""
        return True

    def needs_dispatcher(self, area: AreaState, proposal: Proposal) -> bool:
        """Whether a plan waits for a decision even where acceptance is automatic."""
        return False

    def reject(self, area: AreaState, proposal: Proposal) -> bool:
        """Take note of what a dispatcher does not want, and return whether to plan without it."""
        return False

    @abstractmethod
    def validate(self, area: AreaState, proposal: Proposal) -> str | None:
        """Why a plan that is not yet in force can no longer be followed, if it cannot."""

    @abstractmethod
    def apply(self, area: AreaState, proposal: Proposal) -> Routes:
        """Put a plan in force, and set the triggers of the plans that follow from it."""

    @abstractmethod
    def withdraw(self, area: AreaState, proposal: Proposal, former: Proposal | None) -> Routes:
        """Undo a plan as far as it has not been carried out, and restore the one before."""

    def still_holds(self, area: AreaState, former: Proposal) -> bool:
        """Whether a superseded plan could come back into force."""
        return not self.is_over(area, former)

    def is_over(self, area: AreaState, proposal: Proposal) -> bool:
        """Whether its last order is past, or the trains that it is about are gone."""
        orders = [a for a in self.plan(proposal).actions if not is_gone(area, a.train)]
        if not self.plan(proposal).actions:
            return all(is_gone(area, run) for run in self.runs(proposal) if run in area.runs)
        past = area.watermark - area.limits.drift_s
        return all(
            (end := action.until or action.time) and seconds(end) < past for action in orders
        )

    def runs(self, proposal: Proposal) -> list[str]:
        """The runs that a plan is about, whether or not it has orders for them."""
        return list(proposal.request.basis.revisions)

    @abstractmethod
    def keeps(self, area: AreaState, proposal: Proposal, pin: Pin) -> bool:
        """Whether a plan already does what a pin asks."""

    def plan(self, proposal: Proposal) -> PlanT:
        return cast(PlanT, proposal.plan)


def bare(plan: PlanT) -> PlanT:
    return cast(PlanT, plan.replace(summary="", warnings=[], withdrawn=[]))


def is_gone(area: AreaState, run: str | None) -> bool:
    """Whether a train has finished or will not run. Nothing else that an order names ever goes."""
    if run is None or run not in area.runs:
        return run in area.facts.finished
    if run in area.orders.cancelled:
        return area.now > area.runs.route(run).start + area.limits.silent_s
    if tracking := area.stored.tracking.get(run):
        return tracking.over
    return not area.forecaster.is_running(run, area.forecaster.progress(run))


def _live(area: AreaState, actions: list[Action]) -> list[Action]:
    return [action for action in actions if not is_gone(area, action.train)]


def live_plan(area: AreaState, kind: Kind) -> AnyPlan | None:
    """The plan in force, without its orders for trains that are gone."""
    in_force = area.planning[kind].in_force
    if in_force is None:
        return None
    plan = in_force.plan
    return plan.replace(actions=_live(area, plan.actions), advice=_live(area, plan.advice))
