"""What follows for other kinds of plan when trains get new ways or new times."""

from collections.abc import Collection, Iterable

from turnout.contracts.base import Kind
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection import crews, locomotives
from turnout_detector.core.forecast.running import next_point
from turnout_detector.core.planning.announcements import announce
from turnout_detector.core.planning.handler import Routes
from turnout_detector.core.railway.ways import shared_ends
from turnout_detector.core.state.plans import Trigger


def divert(area: AreaState, routes: Routes, plan: str, causes: list[str]) -> None:
    """Send trains to other destinations. No timetable plan that has them on the old way stands."""
    routes = {run: places for run, places in routes.items() if is_new_way(area, run, places)}
    if not routes:
        return
    planning = area.planning["timetable"]
    planned = [run for run in routes if area.name in area.orders.paths.get(run, ())]
    if planning.in_force and planned:
        reason = f"train {area.forecaster.label(planned[0])} goes another way"
        announce(area, planning.in_force, "superseded", reason)
        planning.in_force = None
    planning.former = None
    for run, places in routes.items():
        area.orders.undiverted.pop(run, None)
        set_way(area, run, places)
        refresh(area, run)
    chain(area, "timetable", plan, causes, routes).overtakes = True
    check_rosters(area, routes, plan, causes, at_once=False)


def set_way(area: AreaState, run: str, places: list[str]) -> None:
    old = area.forecaster.route(run)
    area.orders.ways[run] = places
    if places == area.runs.route(run).places:
        del area.orders.ways[run]
    area.orders.paths.pop(run, None)
    if progress := area.facts.runs.get(run):
        progress.branch_off(shared_ends(old.places, places)[0])
    area.forecaster.forget(run)


def refresh(area: AreaState, run: str) -> None:
    """Forecast a run anew, since its way or its plan has changed."""
    forecaster, tracking = area.forecaster, area.tracking(run)
    forecaster.forget(run)
    if tracking.over:
        area.wake("train", run)
        return
    route, progress = forecaster.route(run), forecaster.progress(run)
    if progress.point < route.last:
        planned = forecaster.timings(run).times[next_point(route, progress)]
        if planned > forecaster.moves_on(run, progress) + area.limits.drift_s:
            tracking.overdue_at = None  # It now waits because it is told to.
    tracking.drift, tracking.reviewed, area.reforecast[run] = 0, area.now, None
    area.occupancy.expect(run, tracking, forecaster.forecast(run))
    crews.judge(area, run, tracking.forecast)
    area.wake("train", run, area.now + area.limits.drift_s)


def check_rosters(
    area: AreaState,
    runs: Collection[str],
    plan: str,
    causes: list[str],
    *,
    at_once: bool,
    round_: int = 0,
) -> None:
    """A locomotive plan is needed if these runs' new times or ways break a roster.

    Without `at_once` it waits a little for the timetable plan that will give the runs their times.
    """
    affected = dict.fromkeys(name for run in runs for name in area.haulers.get(run, ()))
    broken = [name for name in affected if locomotives.judge(area, name)]
    broken += [run for run in runs if run in area.orders.put_off and run not in area.haulers]
    waiting = area.planning["locomotive"].trigger
    if broken and not at_once and waiting:
        waiting.caused_by = plan
        waiting.disruptions = list(dict.fromkeys(causes + waiting.disruptions))
    elif at_once and (broken or (waiting and waiting.caused_by)):
        first = plan if broken or not waiting else waiting.caused_by
        chain(area, "locomotive", first, causes).round = round_ + 1


def chain(
    area: AreaState, kind: Kind, plan: str | None, causes: list[str], runs: Iterable[str] = ()
) -> Trigger:
    """Ask at once for a plan that another has made necessary."""
    trigger = area.trigger(kind, "at_once", None, runs)
    trigger.caused_by = plan
    trigger.disruptions = list(dict.fromkeys(causes + trigger.disruptions))
    return trigger


def is_new_way(area: AreaState, run: str, places: list[str]) -> bool:
    """Whether this is a way that the run could take, that matters here and that is news."""
    if run not in area.runs or not all(map(area.network.is_place, places)):
        return False
    route, progress = area.forecaster.route(run), area.facts.runs.get(run)
    behind = route.next_call(progress.point) + 1 if progress else 1
    return (
        places[:behind] == route.places[:behind]
        and places != route.places
        and (area.follows(run) or area.name in area.areas.crossed(places))
    )
