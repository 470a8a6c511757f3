"""A change to the timetable or another table takes effect, and what it breaks is looked for."""

from dataclasses import replace

from turnout.contracts.feeds import Change, Schedule
from turnout.errors import InputError
from turnout.railway.catalogue import Touched
from turnout.railway.model import Run
from turnout.railway.scheduling import resumed, schedule_of
from turnout_detector.core.area import AreaState, Refused
from turnout_detector.core.detection import conflicts, resources, retention, trains
from turnout_detector.core.railway.network import Network
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.railway.spans import DAY_S
from turnout_detector.core.state.disruptions import TIMETABLE
from turnout_detector.core.state.progress import Cancellation

_NETWORK_TABLES = ("sections", "tracks", "yards", "settings")


def take(area: AreaState, change: Change) -> None:
    """Every area that a change concerns makes it, and the first says what became of it."""
    speaks = area.name == area.areas.names[0]
    if isinstance(change, Schedule) and not (speaks or _concerns(area, change)):
        return
    before = area.runs.runs_of(change.train, area.now) if isinstance(change, Schedule) else []
    known = _known_runs(area, before)
    try:
        touched = area.runs.apply(change, area.now)
    except InputError as error:
        area.outputs += [Refused("; ".join(error.problems))] * speaks
        return
    if touched.accepted is None:
        return
    area.outputs += [touched.accepted] * speaks
    if isinstance(change, Schedule):
        _follow_schedule(area, change, known, before)
    elif change.table in _NETWORK_TABLES:
        area.use_network(Network(area.runs.tables))
        if change.table != "settings" and area.network.area_of[change.id] == area.name:
            _replan(area, change.id in area.outages.barred or bool(area.orders.paths))
    elif change.table == "connections":
        for run in _runs_in_hand(area, touched):
            area.wake("conflict", run)
    _follow_resources(area, change, touched, before)


def _concerns(area: AreaState, schedule: Schedule) -> bool:
    """An area need not keep a run that passes nowhere near it, and never did."""
    if area.is_coordinator and (area.resources.warehouses or area.resources.locomotives):
        return True
    if area.runs.is_changed(schedule.train) or area.name in area.areas.of_train.get(
        schedule.train, ()
    ):
        return True
    near = (area.areas.around.get(call.place, ()) for call in schedule.calls)
    return (
        "@" in schedule.train
        or schedule.capacity_cars is not None
        or any(area.name in n for n in near)
    )


def _known_runs(area: AreaState, runs: list[str]) -> dict[str, Route]:
    """The present ways of those runs that the area remembers anything of."""
    known = (run for run in runs if run in area.facts.runs or run in area.stored.tracking)
    return {run: area.forecaster.route_along(run, area.orders.ways.get(run)) for run in known}


def _follow_schedule(
    area: AreaState, schedule: Schedule, known: dict[str, Route], before: list[str]
) -> None:
    for run, old in known.items():
        progress, tracking = area.facts.runs.get(run), area.tracking(run)
        is_out = progress and progress.point > 0 and (not tracking.over or run in area.facts.holds)
        if not (is_out and _resume(area, old)):
            _start_afresh(area, old)
    for run in dict.fromkeys(before + area.runs.runs_of(schedule.train, area.now)):
        span = area.runs.tables.span(run)
        if span is None:
            _forget_unreported(area, run)
        elif area.now <= span.end and span.start < area.now + DAY_S:
            in_view_from = max(area.now, span.start - area.limits.lookahead_s)
            area.wake("conflict", run, in_view_from)
            area.wake("departures", run, span.start + area.limits.overdue_s)
            _plan_for(area, run)
            conflicts.wake_locomotives(area, run)
            if in_view_from == area.now:
                area.reforecast[run] = None
    if TIMETABLE in area.disruptions.open and area.runs.starting(area.now, area.now + DAY_S):
        area.disruptions.clear(TIMETABLE, "The timetable has runs again")


def _resume(area: AreaState, old: Route) -> bool:
    """A train on its way keeps the calls behind it. One that is withdrawn there is cancelled."""
    run, progress = old.run, area.facts.runs[old.run]
    kept, new = Run(old.train, old.calls), area.runs.tables.run(run)
    reached = min(old.next_call(progress.point), len(old.calls) - 1)
    spliced = new and resumed(kept, new, reached)
    sent = area.network.time(area.now)
    if not (spliced and (spliced == new or _keep(area, schedule_of(spliced, sent)))):
        if not _keep(area, schedule_of(kept, sent)):
            return False
        if new:
            place = area.network.name(old.calls[reached].place)
            reason = (
                f"schedule of {run}: it does not go on from {place}, where the train has got to"
            )
            area.outputs += [Refused(reason)] * (
                area.network.area_of[old.place(progress.point)] == area.name
            )
    progress.branch_off(reached + 1)
    progress.diverted = None
    if new is None:
        progress.cancelled = (
            Cancellation(old.call_index(progress.point), len(old.calls) - 1, area.now),
        )
    progress.revision += 1
    area.orders.ways.pop(run, None)
    area.tracking(run).overdue_at = None
    trains.follow(area, run, rerouted=True)
    return True


def _keep(area: AreaState, schedule: Schedule) -> bool:
    try:
        touched = area.runs.apply(schedule, area.now)
    except InputError:
        return False
    if touched.accepted and area.name == area.areas.names[0]:
        area.outputs.append(touched.accepted)
    return True


def _start_afresh(area: AreaState, old: Route) -> None:
    """What was known of a run that is not out on the tracks was about its old schedule."""
    run, progress = old.run, area.facts.runs.get(old.run)
    was_planned, exists = run in area.orders.paths, run in area.runs
    for key in (f"train:{run}", f"conflict:{area.name}:{run}"):
        area.disruptions.clear(
            key, f"Train {old.number()} {'has a new schedule' if exists else 'is withdrawn'}"
        )
    held = area.facts.holds.pop(run, None)
    retention.erase(area, run)
    if held:
        area.outages.refresh()
    if progress and progress.moved:
        area.facts.finished[run] = area.now
    elif progress and progress.point == 0 and exists and area.runs.route(run).origin == old.origin:
        area.facts.runs[run] = replace(progress, cancelled=(), estimates={})
        area.wake("train", run)
    _replan(area, was_planned or held is not None)


def _forget_unreported(area: AreaState, run: str) -> None:
    for key in (f"train:{run}", f"conflict:{area.name}:{run}"):
        if told := area.disruptions.get(key):
            area.disruptions.clear(key, f"Train {told.train} is withdrawn")
    request = area.planning["timetable"].request
    _replan(area, request is not None and run in request.basis.revisions)


def _plan_for(area: AreaState, run: str) -> None:
    """If a run is in the newest problem, or will use a section that has an outage."""
    route, request = area.runs.route(run), area.planning["timetable"].request
    troubled = area.outages.barred | area.outages.restricted
    is_in_view = route.start <= area.now + area.network.config.timetable.horizon_s
    if request is not None and run in request.basis.revisions:
        _replan(area, True, run)
    if is_in_view and not troubled.isdisjoint(route.sections):
        area.trigger("timetable", "new", None, [run])


def _replan(area: AreaState, is_affected: bool, *runs: str) -> None:
    planning = area.planning["timetable"]
    if is_affected and (planning.in_force or planning.proposed or planning.is_solving):
        area.trigger("timetable", "overtakes", None, runs)


def _runs_in_hand(area: AreaState, touched: Touched) -> list[str]:
    runs = (run for train in sorted(touched.runs) for run in area.runs.runs_of(train, area.now))
    return [run for run in runs if (s := area.runs.tables.span(run)) and s.start < area.now + DAY_S]


def _follow_resources(area: AreaState, change: Change, touched: Touched, before: list[str]) -> None:
    """They are loaded again after the burst, unless they name a run that is no more."""
    known = area.resources
    if isinstance(change, Schedule):
        runs = list(filter(known.concern, before))
        if any(run not in area.runs for run in runs):
            resources.reload(area)
        elif runs or touched.locomotives or touched.warehouses or change.capacity_cars is not None:
            area.wake("resources", "")
    elif touched.standing:
        resources.reload(area)
    elif change.table != "connections":
        area.wake("resources", "")
