"""Routes by which a dispatcher decides on a plan, or tries something out first."""

import asyncio
from itertools import islice

from fastapi import APIRouter, HTTPException, Request

from turnout.contracts.api import PlanSummary, Receipt, Standing, WhatIf
from turnout.contracts.events import Decision, SolveRequest
from turnout.errors import InputError
from turnout.wording import clock
from turnout_gateway.advice.entries import verb
from turnout_gateway.advice.pins import contradicts
from turnout_gateway.advice.strangers import MOST_WARNINGS, pin_warnings
from turnout_gateway.advice.what_if import suppose
from turnout_gateway.api.bodies import JsonRoute
from turnout_gateway.api.context import Context, Current, needs, signature
from turnout_gateway.state.plans import Case

# `final` is there because the detector's ruling may be on its way. Repeating a verdict is harmless.
_OPEN_TO: dict[str, tuple[Standing, ...]] = {
    "accept": ("final", "proposed", "unneeded", "in_force"),
    "reject": ("final", "proposed", "unneeded", "in_force", "rejected"),
}

router = APIRouter(route_class=JsonRoute, dependencies=needs("decide"))


@router.post("/decisions", status_code=202, response_model_exclude_defaults=True)
async def decide(decision: Decision, request: Request, context: Current) -> Receipt:
    """Accept or reject a final plan, undo one that is in force, or pin part of one.

    The detector then rules on its state. Of two opposite verdicts the first holds, and the second
    is refused with the name of whoever made the first.
    """
    case = context.case(decision.plan)
    plan = case.summary()
    _check(decision, plan, context)
    decision = decision.replace(by=signature(request, decision.by), time=context.time)
    is_verdict = decision.action in _OPEN_TO
    if is_verdict and decision.if_state is None and plan.state == "proposed":
        decision = decision.replace(if_state="proposed")
    if decision.action == "reject" and decision.if_state is None and plan.state == "in_force":
        decision = decision.replace(if_state="in_force")
    if is_verdict and (first := context.board.claim(decision)).action != decision.action:
        raise HTTPException(409, _too_late(first, context))
    try:
        await context.bus.publish([*_unpinning(decision, plan), decision])
    except BaseException:
        context.board.release(decision)
        raise
    return Receipt(published=1, warnings=await asyncio.to_thread(_pin_warnings, decision, case))


@router.post("/what-ifs", status_code=202)
async def ask_what_if(what_if: WhatIf, context: Current) -> PlanSummary:
    """Have a problem solved for looking at. Its plans appear under the id that is returned."""
    request = await asyncio.to_thread(_request, what_if, context)
    if context.board.case(f"plan-{request.id}") is None:
        await context.bus.publish([request])
        await asyncio.to_thread(context.board.show, request)
    return context.case(f"plan-{request.id}").summary()


def _check(decision: Decision, plan: PlanSummary, context: Context) -> None:
    if plan.what_if:
        raise HTTPException(409, "a what-if never comes into force")
    if not plan.final or plan.id != decision.plan:
        raise HTTPException(409, "only a request's final plan can be decided on")
    repeats = (decision.action, plan.state) in (("accept", "in_force"), ("reject", "rejected"))
    has_moved = decision.if_state not in (None, plan.state) and not repeats
    if has_moved or plan.state not in _OPEN_TO.get(decision.action, (plan.state,)):
        undone = context.board.verdict(plan.id, undoing=True)
        first = undone or context.board.verdict(plan.id)
        if first and plan.state == {"accept": "in_force", "reject": "rejected"}[first.action]:
            raise HTTPException(409, _too_late(first, context))
        state = plan.state.replace("_", " ") + (f", by {plan.by}'s decision" if plan.by else "")
        raise HTTPException(409, f"the plan is {state}: {plan.reason}".removesuffix(": "))
    if decision.action == "accept" and plan.status not in ("optimal", "feasible"):
        raise HTTPException(409, "the solver found no plan to accept")


def _unpinning(decision: Decision, plan: PlanSummary) -> list[Decision]:
    """Lifts the pins that the new ones contradict, or no plan could keep them all."""
    pins = [] if decision.action == "unpin" else decision.pins
    old = [pin for pin in plan.pins if pin not in pins and any(contradicts(n, pin) for n in pins)]
    unpin = {"action": "unpin", "pins": old, "alternative": False, "note": None}
    return [decision.replace(**unpin)] if old else []


def _too_late(first: Decision, context: Context) -> str:
    time = (first.time or context.time).astimezone(context.zone)
    when = clock(time, context.time.astimezone(context.zone))
    return f"{first.by or 'someone else'} {verb(first)} this plan at {when}, and that holds"


def _pin_warnings(decision: Decision, case: Case) -> list[str]:
    if case.problem is None or not decision.pins or decision.action == "unpin":
        return []
    return list(islice(pin_warnings(decision.pins, case.problem.open()), MOST_WARNINGS))


def _request(what_if: WhatIf, context: Context) -> SolveRequest:
    origin = {}
    if what_if.problem is not None:
        problem, start = what_if.problem, what_if.problem.previous
    else:
        case = context.case(what_if.plan or "")
        if case.problem is None:
            raise HTTPException(409, "the plan's request is not known")
        varied, start = case.summary(), case.plan.open() if case.plan else None
        problem = case.problem.open().replace(pins=varied.pins)
        origin = {
            "area": varied.area,
            "time": varied.time,
            "disruption": next(iter(varied.disruptions), None),
            "other_disruptions": varied.disruptions[1:],
            "plan_in_force": case.final_id,
        }
    if strange := list(islice(pin_warnings(what_if.pins, problem), MOST_WARNINGS)):
        raise InputError(*strange)
    problem = suppose(problem, what_if.changes, start, what_if.pins)
    return SolveRequest(problem=problem, time_limit_s=what_if.time_limit_s, what_if=True, **origin)
