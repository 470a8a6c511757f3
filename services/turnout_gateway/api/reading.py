"""Routes that tell what is going on."""

import re
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Query, Request, Response

from turnout.contracts.api import (
    Briefing,
    DeadLetterSummary,
    Overview,
    Page,
    PlanDetail,
    PlanSummary,
    Standing,
)
from turnout.contracts.base import Kind
from turnout.contracts.desk import SystemStatus
from turnout.contracts.events import AnyProblem, DeadLetter, Disruption, DisruptionType
from turnout_gateway.advice.alternatives import alternatives
from turnout_gateway.advice.pins import pin_choices, train_choices
from turnout_gateway.advice.spreadsheet import actions_csv
from turnout_gateway.advice.what_if import change_choices
from turnout_gateway.api.context import Current, needs
from turnout_gateway.api.paging import Paging
from turnout_gateway.state.letters import summarise_letter

router = APIRouter(dependencies=needs("read"))


@router.get("/overview")
async def get_overview(request: Request, context: Current) -> Overview:
    """The railway's name, time zone and clock, and the caller's rights."""
    railway = context.railway and context.board.timetable.railway.config
    return Overview(
        railway=railway.name if railway else "Railway",
        time_zone=railway.time_zone if railway else context.board.time_zone,
        now=context.board.now,
        rights=request.state.caller.rights,
        user=request.state.caller.name,
    )


@router.get("/status")
async def get_status(context: Current) -> SystemStatus:
    """Whether the detector and the solvers are working, and each feed's age and skew."""
    return context.board.status()


@router.get("/disruptions")
def list_disruptions(
    context: Current,
    paging: Paging,
    state: Literal["open", "cleared", "all"] = "open",
    severity: Literal["minor", "major", "critical"] | None = None,
    type: DisruptionType | None = None,
    area: str | None = None,
    train: Annotated[str | None, Query(description="A run's id or its number.")] = None,
) -> Page[Disruption]:
    """Each disruption's latest revision, the most recently started first."""
    chosen = (
        d
        for d in context.board.disruptions()
        if state in ("all", "cleared" if d.state == "cleared" else "open")
        and severity in (None, d.severity)
        and type in (None, d.type)
        and area in (None, d.area)
        and (
            train in (None, d.train) or (d.train and train == context.board.traffic.number(d.train))
        )
    )
    return paging.page(chosen, lambda d: (d.started, d.id))


@router.get("/plans")
async def list_plans(
    context: Current,
    paging: Paging,
    state: Annotated[list[Standing] | None, Query(description="May be repeated.")] = None,
    kind: Kind | None = None,
    area: str | None = None,
    disruption: str | None = None,
    what_if: bool | None = None,
) -> Page[PlanSummary]:
    """Each request's newest plan, the most recently requested first."""
    chosen = (
        plan
        for plan in context.board.plans()
        if (not state or plan.state in state)
        and kind in (None, plan.kind)
        and area in (None, plan.area)
        and disruption in (None, *plan.disruptions)
        and what_if in (None, plan.what_if)
    )
    return paging.page(chosen, lambda plan: (plan.time, plan.request))


@router.get("/plans/{plan_id}")
def get_plan(plan_id: str, context: Current) -> PlanDetail:
    """A whole plan. The id of one that has been improved on gives the request's newest."""
    case = context.case(plan_id)
    return PlanDetail(**dict(case.summary()), plan=case.plan.open() if case.plan else None)


@router.get("/plans/{plan_id}/problem", response_model=AnyProblem)
def get_problem(plan_id: str, context: Current) -> Response:
    """The problem that a plan answers, as `turnout solve` and `turnout check` read it."""
    problem = context.case(plan_id).problem
    if problem is None:
        raise HTTPException(404, "the plan's request is not known")
    return Response(problem.json(), media_type="application/json")


@router.get("/plans/{plan_id}/briefing")
def get_briefing(plan_id: str, context: Current) -> Briefing:
    """A plan's actions in words, with the pins and what-ifs that suit it."""
    case = context.case(plan_id)
    problem = case.problem.open() if case.problem else None
    changes = change_choices(problem) if problem else []
    if case.plan is None:
        return Briefing(changes=changes)
    plan = case.plan.open()
    if case.summary().path_request:  # A path is taken or left as it is.
        problem, changes = None, []
    return Briefing(
        actions=plan.actions,
        withdrawn=plan.withdrawn,
        advice=plan.advice,
        warnings=plan.warnings,
        obstacles=plan.obstacles,
        pins=pin_choices(problem, plan, case.summary().pins) if problem else [],
        changes=changes,
        alternatives=alternatives(problem, plan) if problem else [],
        trains=train_choices(problem, plan) if problem else [],
    )


@router.get(
    "/plans/{plan_id}/actions.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
)
def get_actions(plan_id: str, context: Current) -> Response:
    """A plan's actions for a spreadsheet, with times in the railway's zone."""
    case = context.case(plan_id)
    zone = case.problem.open().time_zone if case.problem else None
    plan = case.plan.open() if case.plan else None
    actions = [*plan.actions, *plan.withdrawn] if plan else []
    name = re.sub(r"[^A-Za-z0-9._-]", "_", case.final_id)
    return Response(
        actions_csv(actions, ZoneInfo(zone) if zone else context.zone if context.railway else None),
        media_type="text/csv",
        headers={"Content-Disposition": f'attachment; filename="{name}.csv"'},
    )


@router.get("/dead-letters")
async def list_dead_letters(
    context: Current, paging: Paging, topic: str | None = None
) -> Page[DeadLetterSummary]:
    """Messages that could not be used, the newest first."""
    chosen = (
        summarise_letter(one) for one in context.board.letters() if topic in (None, one.topic)
    )
    return paging.page(chosen, lambda letter: (letter.time, letter.id))


@router.get("/dead-letters/{letter_id}")
async def get_dead_letter(letter_id: str, context: Current) -> DeadLetter:
    """One dead letter with its bytes."""
    return context.letter(letter_id)
