"""Routes that publish. Each answers only when the broker has stored the messages."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Body, HTTPException
from pydantic import BeforeValidator, Field

from turnout.contracts.api import PlanSummary, Receipt, Standing, WhatIf
from turnout.contracts.events import Decision, SolveRequest
from turnout.contracts.feeds import FeedEvent
from turnout_gateway.advice.what_if import suppose
from turnout_gateway.api.bodies import JsonRoute
from turnout_gateway.api.context import Context, Current, needs

MOST_EVENTS = 10_000

_Event = Annotated[FeedEvent, Field(discriminator="type")]
_Events = Annotated[
    list[_Event],
    Field(max_length=MOST_EVENTS),
    BeforeValidator(
        lambda body: body if isinstance(body, list) else [body],
        json_schema_input_type=list[_Event] | _Event,
    ),
]

# `final` is there because the detector's ruling may be on its way. Repeating a verdict is harmless.
_OPEN_TO: dict[str, tuple[Standing, ...]] = {
    "accept": ("final", "proposed", "unneeded", "in_force"),
    "reject": ("final", "proposed", "unneeded", "in_force", "rejected"),
}

router = APIRouter(route_class=JsonRoute)


@router.post("/events", status_code=202, dependencies=needs("publish", rebuilt=False))
async def publish_events(events: Annotated[_Events, Body()], context: Current) -> Receipt:
    """One feed event or a list of them. If any is invalid, none is published."""
    await context.bus.publish(events)
    return Receipt(published=len(events))


@router.post("/decisions", status_code=202, dependencies=needs("decide"))
async def decide(decision: Decision, context: Current) -> Receipt:
    """Accept or reject a final plan, or pin part of it. The detector then rules on its state."""
    plan = context.case(decision.plan).summary()
    if plan.what_if:
        raise HTTPException(409, "a what-if never comes into force")
    if not plan.final or plan.id != decision.plan:
        raise HTTPException(409, "only a request's final plan can be decided on")
    if plan.state not in _OPEN_TO.get(decision.action, (plan.state,)):
        raise HTTPException(409, f"the plan is {plan.state}: {plan.reason}".removesuffix(": "))
    if decision.action == "accept" and plan.status not in ("optimal", "feasible"):
        raise HTTPException(409, "the solver found no plan to accept")
    await context.bus.publish([decision])
    return Receipt(published=1)


@router.post("/what-ifs", status_code=202, dependencies=needs("decide"))
async def ask_what_if(what_if: WhatIf, context: Current) -> PlanSummary:
    """Have a problem solved for looking at. Its plans appear under the id that is returned."""
    request = await asyncio.to_thread(_request, what_if, context)
    if context.board.case(f"plan-{request.id}") is None:
        await context.bus.publish([request])
        await asyncio.to_thread(context.board.show, request)
    return context.case(f"plan-{request.id}").summary()


@router.post("/dead-letters/{letter_id}/resend", status_code=202, dependencies=needs("decide"))
async def resend_dead_letter(letter_id: str, context: Current) -> Receipt:
    """Put the message back on its topic, unchanged. If it fails again it makes a new letter."""
    await context.bus.resend(context.letter(letter_id))
    return Receipt(published=1)


def _request(what_if: WhatIf, context: Context) -> SolveRequest:
    limit_s = what_if.time_limit_s
    if what_if.problem is not None:
        problem = suppose(what_if.problem, what_if.changes, what_if.problem.previous)
        return SolveRequest(problem=problem, time_limit_s=limit_s, what_if=True)
    case = context.case(what_if.plan or "")
    if case.problem is None:
        raise HTTPException(409, "the plan's request is not known")
    varied, start = case.summary(), case.plan.open() if case.plan else None
    return SolveRequest(
        problem=suppose(case.problem.open(), what_if.changes, start),
        time_limit_s=limit_s,
        what_if=True,
        area=varied.area,
        time=varied.time,
        disruption=next(iter(varied.disruptions), None),
        other_disruptions=varied.disruptions[1:],
        plan_in_force=case.final_id,
    )
