"""The area's word on a plan."""

from turnout.contracts.base import Kind
from turnout.contracts.events import PlanState
from turnout_detector.core.area import AreaState
from turnout_detector.core.railway.routes import seconds
from turnout_detector.core.state.plans import Proposal


def plan_state(
    area: AreaState, kind: Kind, plan: str, request: str, state: str, reason: str, **more: object
) -> PlanState:
    return PlanState.model_validate(
        {
            "plan": plan,
            "request": request,
            "kind": kind,
            "area": area.name,
            "state": state,
            "time": area.network.time(area.now),
            "reason": reason,
            "pins": area.planning[kind].pins,
            **more,
        }
    )


def announce(
    area: AreaState, proposal: Proposal, state: str, reason: str = "", **more: object
) -> None:
    """`more` holds further fields of the `PlanState`."""
    if state == "proposed":
        more["accept_by"] = area.network.time(_accept_by(area, proposal))
    kind, request = proposal.plan.kind, proposal.request.id
    area.outputs.append(plan_state(area, kind, proposal.id, request, state, reason, **more))


def _accept_by(area: AreaState, proposal: Proposal) -> int:
    """When its first new order is due. A dispatcher is always left the time to read it."""
    orders = (a for a in proposal.plan.actions if a.change != "unchanged")
    due = min((seconds(action.time) for action in orders if action.time), default=0)
    return max(due, area.now + area.limits.drift_s)
