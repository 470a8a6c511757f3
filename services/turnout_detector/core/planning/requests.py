"""A trigger becomes a solve request, which supersedes the one before."""

from typing import Any

from pydantic import ValidationError

from turnout.contracts.base import Kind, content_id
from turnout.contracts.events import SolveRequest
from turnout.errors import describe
from turnout_detector.core.area import AreaState, Unmatched
from turnout_detector.core.planning.announcements import announce
from turnout_detector.core.planning.handler import Handler
from turnout_detector.core.planning.handlers import HANDLERS
from turnout_detector.core.railway.areas import tag
from turnout_detector.core.state.plans import Basis, Request, Trigger

_MOST_UNANSWERED = 200


def ask(area: AreaState, kind: str) -> None:
    handler = HANDLERS[kind]
    planning = area.planning[handler.kind]
    trigger, planning.trigger, before = planning.trigger, None, planning.request
    if trigger is None:
        return
    if before and (planning.proposed or planning.is_solving):
        # What the request that is being replaced was for has not been seen to yet.
        trigger.runs += [run for run in before.trigger.runs if run not in trigger.runs]
    try:
        built = handler.build(area, trigger)
    except ValidationError as error:
        area.outputs.append(Unmatched("invalid_problem", f"{kind}: {describe(error)[0]}"))
        built = None
    if built is None and not trigger.overtakes:
        return
    has_new_trains = built and before and built[1].revisions.keys() - before.basis.revisions.keys()
    if trigger.routine and before and not has_new_trains:
        return
    if planning.proposed and not trigger.interim:
        if planning.proposed.state != "unneeded":
            announce(area, planning.proposed, "stale", "events have overtaken it")
        planning.proposed = None
    if built is None:
        if before:
            before.void = True
        return

    problem, basis = built
    trigger.runs = [run for run in trigger.runs if run in basis.revisions]
    disruptions = _disruptions(area, handler, trigger, basis)
    trigger.disruptions = disruptions[:1]
    # Constructed, since validation would check the whole problem a second time.
    request = SolveRequest.model_construct(
        id=request_id(area, handler.kind, problem.model_dump_json()),
        problem=problem,
        time_limit_s=area.network.config.solver(handler.kind).time_limit_s,
        area=area.name,
        time=area.network.time(area.now),
        disruption=disruptions[0] if disruptions else None,
        other_disruptions=disruptions[1:],
        supersedes=before.id if before and planning.is_solving else None,
        plan_in_force=planning.in_force.id if planning.in_force else None,
        caused_by=trigger.caused_by,
    )
    planning.request = Request(request.id, area.now, trigger, basis)
    planning.unanswered = [*planning.unanswered[-_MOST_UNANSWERED:], request.id]
    area.outputs.append(request)


def request_id(area: AreaState, kind: Kind, content: str) -> str:
    """It says which area asked, and when."""
    area.planning[kind].serial += 1
    digest = content_id("", area.name, str(area.planning[kind].serial), content)[1:7]
    return f"{kind}-{area.network.time(area.now):%Y%m%dT%H%M%S}-{tag(area.name)}{digest}"


def ask_again(area: AreaState, handler: Handler[Any], request: Request) -> Trigger:
    """For the same cause and trains as an earlier request, at once."""
    cause = next(iter(request.trigger.disruptions), None)
    trigger = area.trigger(handler.kind, "at_once", cause, request.trigger.runs)
    trigger.caused_by = trigger.caused_by or request.trigger.caused_by
    trigger.round = max(trigger.round, request.trigger.round)
    return trigger


def _disruptions(
    area: AreaState, handler: Handler[Any], trigger: Trigger, basis: Basis
) -> list[str]:
    """Those that set the request off or, for a plan that is being remade, the last one."""
    before = area.planning[handler.kind].request
    keys = handler.causes(area, basis)
    causes = trigger.disruptions + [found for key in keys if (found := area.disruptions.id_of(key))]
    return list(dict.fromkeys(causes or (before.trigger.disruptions if before else [])))
