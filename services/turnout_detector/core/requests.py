"""A need becomes a solve request, which supersedes the one before."""

from collections.abc import Callable

from pydantic import ValidationError

from turnout.contracts.base import Kind, content_id
from turnout.contracts.events import AnyProblem, PlanState, SolveRequest
from turnout.errors import describe
from turnout_detector.core.areas import tag
from turnout_detector.core.forecast import Outlook
from turnout_detector.core.haulage import Haulage
from turnout_detector.core.intake import Unmatched
from turnout_detector.core.memory import Asked, Need, Offer
from turnout_detector.core.problems import locomotive, redirection, rerouting, timetable
from turnout_detector.core.scene import AreaState

_MOST_UNANSWERED = 1000

_BUILDERS: dict[Kind, Callable[[AreaState, Outlook, Need, int], AnyProblem | None]] = {
    "timetable": timetable.build,
    "redirection": redirection.build,
    "rerouting": rerouting.build,
    "locomotive": locomotive.build,
}
_CAUSES: dict[Kind, tuple[str, ...]] = {
    "timetable": ("section", "yard"),
    "redirection": ("warehouse",),
    "rerouting": ("yard",),
    "locomotive": ("locomotive",),
}


def planning_time(state: AreaState, outlook: Outlook) -> int:
    return max(state.memory.clock.judged, outlook.facts.heard)


def announce(
    state: AreaState,
    kind: Kind,
    offer: Offer,
    verdict: str,
    reason: str = "",
    routes: dict[str, list[str]] | None = None,
) -> None:
    clock = state.memory.clock
    state.outputs.append(
        PlanState.model_validate(
            {
                "plan": offer.id,
                "request": offer.request,
                "kind": kind,
                "area": state.area,
                "state": verdict,
                "time": state.network.time(max(clock.judged, min(clock.latest, clock.now))),
                "reason": reason,
                "pins": state.memory.desks[kind].pins,
                "routes": routes or {},
            }
        )
    )


def ask(state: AreaState, kind: Kind) -> None:
    """Turn the desk's need, if it has one, into a request."""
    desk = state.memory.desks[kind]
    need, desk.need = desk.need, None
    state.agenda.cancel("request", kind)
    if need is None:
        return
    if desk.asked and (desk.proposed or desk.asked.id in desk.unanswered):
        # What the request that is being replaced was for has not been seen to yet.
        need.runs += [run for run in desk.asked.need.runs if run not in need.runs]
    outlook = state.fresh()
    now = planning_time(state, outlook)
    try:
        problem = _BUILDERS[kind](state, outlook, need, now)
    except ValidationError as error:
        state.outputs.append(Unmatched("invalid_problem", f"{kind}: {describe(error)[0]}"))
        return
    if problem is None and not need.overtakes:
        return
    runs = [train.id for train in problem.trains] if problem and problem.kind == "timetable" else []
    if need.routine and desk.asked and desk.asked.revisions.keys() >= set(runs):
        return
    if desk.proposed:
        announce(state, kind, desk.proposed, "stale", "events have overtaken it")
        desk.proposed = None
    if problem is None:
        if desk.asked:
            desk.asked.void = True
        return

    need.runs = [run for run in need.runs if run in runs]
    disruptions = _disruptions(state, kind, need, runs)
    need.disruptions = disruptions[:1]
    desk.serial += 1
    digest = content_id("", state.area, str(desk.serial), problem.model_dump_json())[1:7]
    unanswered = desk.asked.id if desk.asked and desk.asked.id in desk.unanswered else None
    # Constructed, since validation would check the whole problem a second time.
    request = SolveRequest.model_construct(
        id=f"{kind}-{state.network.time(now):%Y%m%dT%H%M%S}-{tag(state.area)}{digest}",
        problem=problem,
        time_limit_s=state.network.config.solver(kind).time_limit_s,
        area=state.area,
        time=state.network.time(now),
        disruption=disruptions[0] if disruptions else None,
        other_disruptions=disruptions[1:],
        supersedes=unanswered,
        plan_in_force=desk.in_force.id if desk.in_force else None,
        caused_by=need.caused_by,
    )
    facts = outlook.facts.runs
    desk.asked = Asked(
        request.id, now, need, {r: facts[r].revision if r in facts else 0 for r in runs}
    )
    if kind == "locomotive":
        desk.asked.cuts = locomotive.cuts(state, Haulage(state.resources, outlook, now), now)
    desk.unanswered = [*desk.unanswered[-_MOST_UNANSWERED:], request.id]
    state.outputs.append(request)


def _disruptions(state: AreaState, kind: Kind, need: Need, runs: list[str]) -> list[str]:
    """Those that set the request off or, for a plan that is being remade, the last one."""
    ledger, asked = state.ledger, state.memory.desks[kind].asked
    keys = [key for key in ledger.cases if key.partition(":")[0] in _CAUSES[kind]]
    keys += [key for run in runs for key in (f"train:{run}", f"conflict:{state.area}:{run}")]
    taken_in = [found for key in keys if (found := ledger.id_of(key))]
    causes = need.disruptions + taken_in
    return list(dict.fromkeys(causes or (asked.need.disruptions if asked else [])))
