"""A path for an extra train: found here, checked by the solver, and proposed like any plan.

It stands beside the area's timetable plan. Once in force, the train is a run like any other.
"""

from collections.abc import Iterable

from turnout.contracts.events import Answer, Decision, SolveRequest
from turnout.contracts.feeds import PathRequest, Schedule
from turnout.contracts.timetable import Blockage, Closure, Restriction, TimetableProblem
from turnout.errors import InputError
from turnout.paths import NoPath, Traffic, plan_of, problem_of
from turnout.railway.model import Run
from turnout.railway.scheduling import run_of, schedule_of
from turnout_detector.core.area import AreaState, Refused
from turnout_detector.core.detection import changes
from turnout_detector.core.planning.announcements import plan_state
from turnout_detector.core.planning.handler import is_gone
from turnout_detector.core.planning.requests import request_id
from turnout_detector.core.planning.timetable import blockages, warnings
from turnout_detector.core.railway.routes import Route, seconds
from turnout_detector.core.state.plans import PathOffer

_REVIEW_S = 120


def take(area: AreaState, asked: PathRequest) -> None:
    offers = area.stored.path_offers
    if any(offer.asked == asked for offer in offers.values()):
        return
    if area.runs.tables.span(asked.train) or area.runs.tables.runs.outline(asked.train):
        area.outputs.append(Refused(f"path request: the timetable has train {asked.train} already"))
        return
    for request in [r for r, offer in offers.items() if offer.asked.train == asked.train]:
        _close(area, request, "stale", "a newer request for the train has superseded it")
    try:
        _find(area, asked)
    except InputError as error:
        area.outputs.append(Refused("; ".join(error.problems)))


def take_answer(area: AreaState, answer: Answer) -> None:
    offer = area.stored.path_offers[answer.request]
    if offer.state != "checking":
        return
    if answer.plan is None or not answer.plan.found:
        del area.stored.path_offers[answer.request]
        return
    offer.state = "proposed"
    if offer.decision or area.network.config.timetable.acceptance == "automatic":
        decide(area, answer.request, offer.decision or Decision(plan=answer.id, action="accept"))
    else:
        departure = _run(area, offer.schedules[0]).calls[0].departure
        _announce(
            area, answer.request, "proposed", "it waits for a dispatcher", accept_by=departure
        )


def decide(area: AreaState, request: str, decision: Decision) -> None:
    offer = area.stored.path_offers[request]
    if offer.state == "checking":
        offer.decision = offer.decision or decision
    elif decision.if_state not in (None, offer.state):
        return
    elif decision.action == "reject":
        undoing = offer.undoing if offer.state == "in_force" else []
        _close(area, request, "rejected", decision.note or "", by=decision.by, schedules=undoing)
        _apply(area, undoing)
    elif decision.action == "accept" and offer.state == "proposed" and _holds(area, request):
        offer.state = "in_force"
        _announce(area, request, "in_force", "", by=decision.by, schedules=offer.schedules)
        _apply(area, offer.schedules)


def review(area: AreaState, request: str) -> None:
    offer = area.stored.path_offers.get(request)
    if offer is None:
        return
    train = offer.asked.train
    if offer.state == "in_force" and (train not in area.runs or is_gone(area, train)):
        _close(area, request, "completed", "its train has gone")
    elif offer.state == "in_force" or _holds(area, request):
        area.wake("path", request, area.now + _REVIEW_S)


def _find(area: AreaState, asked: PathRequest) -> None:
    network, now, planner = area.network, area.network.time(area.now), area.network.path_planner
    request = asked.replace(time=now)
    start, end = planner.window(request)
    traffic = _traffic(area, start, end)
    answer = planner.plan(request, traffic)
    problem = TimetableProblem(now=now, time_zone=network.config.time_zone, sections=[], trains=[])
    runs = [] if isinstance(answer, NoPath) else answer.runs(traffic)
    if not isinstance(answer, NoPath):
        problem = problem_of(answer, traffic, now)
        problem = problem.replace(warnings=[*problem.warnings, *_warnings(area, runs[0])])
    plan = plan_of(answer, traffic, now)
    name = request_id(area, "timetable", asked.model_dump_json())
    area.outputs.append(
        SolveRequest(
            id=name, problem=problem, plan=plan, path_request=asked.train, area=area.name, time=now
        )
    )
    if runs:
        moved = filter(None, (area.runs.tables.run(run.train.id) for run in runs[1:]))
        undoing = [Schedule(time=now, train=asked.train, withdrawn=True)]
        undoing += [schedule_of(run, now) for run in moved]
        area.stored.path_offers[name] = PathOffer(
            asked, [schedule_of(r, now) for r in runs], undoing
        )
        area.wake("path", name, area.now + _REVIEW_S)


def _traffic(area: AreaState, start: int, end: int) -> Traffic:
    """The trains as they are expected to run, and the outages."""
    traffic, tracking = Traffic(area.network.layout), area.stored.tracking
    off_timetable = [run for run, known in tracking.items() if known.forecast]
    _add_forecasts(area, traffic, off_timetable)
    without = {*off_timetable, *(run for run, known in tracking.items() if known.over)}
    # A train that is about to start is not given another timetable.
    movable_from = area.now + area.limits.lookahead_s
    traffic.add_timetable(area.runs.tables, start, end, without=without, movable_from=movable_from)
    barred, restricted = sorted(area.outages.barred), sorted(area.outages.restricted)
    outages: list[Blockage | Closure | Restriction] = [
        *blockages.of_outages(area, barred, [], {}),
        *blockages.closures(area, barred),
        *blockages.restrictions(area, restricted),
    ]
    for outage in outages:
        traffic.add_outage(outage)
    return traffic


def _add_forecasts(area: AreaState, traffic: Traffic, runs: Iterable[str]) -> None:
    forecaster = area.forecaster
    for run in runs:
        route, point = forecaster.route(run), forecaster.progress(run).point
        steps = [s for s in range(max(point, route.first), route.last + 1) if route.sections[s]]
        times = forecaster.forecast(run)
        traffic.add_run(Run(route.train, route.calls), times, forecaster.timings(run).tracks, steps)


def _warnings(area: AreaState, run: Run) -> list[str]:
    sections = list(dict.fromkeys(Route.of(run.train, run.calls, area.network.layout).sections))
    found = [*warnings.of_outages(area, sections), *warnings.of_layout(area, sections)]
    if any(area.network.area_of[section] != area.name for section in sections):
        found.append(
            f"Beyond area {area.name}, the path allows for outages and the published timetable, "
            "but not for every late or added train."
        )
    return found


def _holds(area: AreaState, request: str) -> bool:
    """A path that has been overtaken is withdrawn, and another is looked for if there is time."""
    offer = area.stored.path_offers[request]
    runs = [_run(area, schedule) for schedule in offer.schedules]
    if seconds(runs[0].calls[0].departure) + area.limits.late_s < area.now:
        _close(area, request, "stale", "the time for its train to leave has passed")
    elif _is_obstructed(area, runs):
        _close(area, request, "stale", "its way is no longer clear")
        take(area, offer.asked)
    return request in area.stored.path_offers


def _is_obstructed(area: AreaState, runs: list[Run]) -> bool:
    route, now = Route.of(runs[0].train, runs[0].calls, area.network.layout), area.now
    times, tracks, own = route.timetable.times, route.timetable.tracks, {r.train.id for r in runs}
    near: dict[str, None] = {}
    for step, section in enumerate(route.sections):
        enter, leave, track = times[step], times[step + 1], tracks[step]
        usable = (track,) if track else area.network.track_ids.get(section, ())
        is_barred = step and section in area.outages.barred
        if (
            is_barred
            and area.outages.first_entry(section, usable, enter, leave - enter, now, "") > enter
        ):
            return True
        near |= dict.fromkeys(v.run for v in area.occupancy.visits(section, enter, leave, but=own))
    traffic = Traffic(area.network.layout)
    _add_forecasts(area, traffic, near)
    for run in runs:
        traffic.add_run(run)
    return any(route.run in (clash.run, clash.other) for clash in traffic.clashes())


def _run(area: AreaState, schedule: Schedule) -> Run:
    return run_of(schedule, area.network.zone)


def _apply(area: AreaState, schedules: list[Schedule]) -> None:
    for schedule in schedules:
        changes.take(area, schedule)


def _announce(area: AreaState, request: str, state: str, reason: str, **more: object) -> None:
    word = plan_state(area, "timetable", f"plan-{request}", request, state, reason, **more)
    area.outputs.append(word)


def _close(area: AreaState, request: str, state: str, reason: str, **more: object) -> None:
    if area.stored.path_offers.pop(request).state != "checking":
        _announce(area, request, state, reason, **more)
