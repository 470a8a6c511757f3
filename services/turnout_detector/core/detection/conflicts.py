"""Whether a train that is off its timings needs a new path, and the conflicts that it runs into."""

from turnout_detector.core.area import AreaState
from turnout_detector.core.detection import crews
from turnout_detector.core.forecast.connections import LOCOMOTIVE
from turnout_detector.core.forecast.occupancy import Conflict
from turnout_detector.core.forecast.running import next_point
from turnout_detector.core.railway.routes import Route, seconds
from turnout_detector.core.state.disruptions import FEED, Finding
from turnout_detector.core.state.progress import Progress
from turnout_detector.core.state.stored import Tracking


def review(area: AreaState, run: str, drift: int, *, revised: bool) -> None:
    """Forecast the train anew, and ask for a plan unless the margins absorb the change."""
    forecaster, limits, tracking = area.forecaster, area.limits, area.tracking(run)
    route, progress = forecaster.route(run), forecaster.progress(run)
    times = forecaster.forecast(run)
    new_until = is_new_until(area, progress, tracking)
    moved = abs(drift - tracking.drift) >= limits.drift_s
    tracking.drift, tracking.until, tracking.reviewed = drift, progress.until, area.now
    area.occupancy.expect(run, tracking, times)
    area.reforecast[run] = None
    wake_locomotives(area, run)

    conflict = area.occupancy.first_conflict(run, times)
    disruption = _account_for(area, route, conflict)
    if not disruption and abs(drift) < limits.drift_s and _is_on_timetable(area, route, times):
        area.occupancy.expect(run, tracking, None)
        tracking.drift = 0
    if FEED in area.disruptions.open:
        return
    told = area.disruptions.get(f"train:{run}") if revised else None
    opened = told is not None and told.revision == 1
    asks = told is not None and told.type == "early_departure"
    rival, crew = conflict.rival if conflict else "", crews.judge(area, run, times)
    has_drifted = abs(drift) >= limits.drift_s
    waiting = _waiting_for(area, run, times) if has_drifted and moved else []
    if area.name in area.orders.paths.get(run, ()) and is_in_area(area, route):
        # A plan is remade for a train that leaves it only if that touches another train.
        is_named = progress.heard > 0 and _is_in_orders(area, run)
        needed = (has_drifted and (conflict or is_named or opened)) or (
            progress.heard and new_until
        )
    else:
        is_late = revised and (opened or moved) and not _is_absorbed(area, route, times)
        needed = is_late and is_in_area(area, route)
    needed = needed or _meets_outage(area, route, has_drifted and moved)
    is_new = bool(opened or asks or new_until or crew)
    # A proposal is held against its trains' reports, and stands for as long as it fits them.
    proposal = area.planning["timetable"].proposed
    is_proposed = (
        proposal and {run, rival or run, *waiting} <= proposal.request.basis.revisions.keys()
    )
    is_wanted = needed or asks or crew or waiting or (rival and rival != tracking.rival)
    if is_wanted and (is_new or not is_proposed):
        runs = [run, *filter(None, [rival]), *waiting]
        area.trigger("timetable", "new" if is_new else "revised", crew or disruption, runs)
    tracking.rival = rival


def reconsider(area: AreaState, run: str) -> None:
    """See whether a conflict lies ahead, since its time has come, or a plan or a new schedule."""
    key, forecaster = _key(area, run), area.forecaster
    if run not in area.runs or not (key in area.disruptions.open or area.runs.is_changed(run)):
        return
    route, conflict = forecaster.route(run), None
    if forecaster.is_running(run, forecaster.progress(run)):
        conflict = area.occupancy.first_conflict(run, forecaster.forecast(run))
    disruption = _account_for(area, route, conflict)
    crews.judge(area, run)
    # A run that was added or changed may be in another's way without anyone being late.
    if conflict and area.runs.is_changed(run) and area.name not in area.orders.paths.get(run, ()):
        in_view = route.start - area.network.config.timetable.horizon_s
        if in_view > area.now:
            area.wake("conflict", run, in_view)
        elif key in area.disruptions.open and area.disruptions.is_unplanned(key, conflict.rival):
            area.trigger("timetable", "new", disruption, [run, conflict.rival])


def check_track(area: AreaState, run: str) -> None:
    """A train that is reported on another track than planned may be where the plan sends others."""
    forecaster, progress = area.forecaster, area.facts.runs[run]
    route, track, step = (
        forecaster.route(run),
        progress.latest and progress.latest.track,
        progress.point,
    )
    if not track or step > route.last or forecaster.timings(run).tracks[step] in (None, track):
        return
    section = route.sections[step]
    if area.network.area_of.get(section) == area.name:
        visits = area.occupancy.visits(section, area.now, area.now + area.limits.lookahead_s, [run])
        planned = (visit for visit in visits if visit.run in area.orders.paths)
        if rivals := [v.run for v in planned if forecaster.timings(v.run).tracks[v.step] == track]:
            cause = area.disruptions.id_of(f"train:{run}")
            area.trigger("timetable", "overtakes", cause, [run, *rivals])


def retire(area: AreaState, run: str) -> None:
    """The train will go no further."""
    tracking = area.tracking(run)
    if not tracking.over:
        tracking.over, area.reforecast[run] = True, None
        area.occupancy.expect(run, tracking, None)
        _account_for(area, area.forecaster.route(run), None)
        crews.judge(area, run)
        wake_locomotives(area, run)


def wake_locomotives(area: AreaState, run: str) -> None:
    for locomotive in area.haulers.get(run, ()):
        area.wake("locomotive", locomotive)


def is_new_until(area: AreaState, progress: Progress, tracking: Tracking) -> bool:
    """Whether the feed's word on when the train can move has changed, other than by coming true."""
    return abs(max(progress.until, area.now) - max(tracking.until, area.now)) >= area.limits.drift_s


def stands_early(area: AreaState, route: Route, progress: Progress) -> bool:
    """Whether the train takes up a track at its origin before the timetable has it there."""
    is_at_origin = progress.point == route.first and route.origin in area.network.tracks
    return is_at_origin and progress.time < route.timetable.times[route.first]


def is_in_area(area: AreaState, route: Route) -> bool:
    """Whether any of what is left of the run lies in this area."""
    point, area_of = (
        max(area.forecaster.progress(route.run).point, route.first),
        area.network.area_of,
    )
    return any(area_of.get(s) == area.name for s in route.sections[point : route.last + 1])


def _waiting_for(area: AreaState, run: str, times: list[int]) -> list[str]:
    """The trains in this area that will now have to wait for this one, for other than a locomotive.
    That is for the locomotives' own rule."""
    connections, found = area.connections(), []
    for link in connections.out_of(run):
        ready, point = connections.ready_at(link, times), connections.leaves_at(link)
        is_ours = link.reason != LOCOMOTIVE and area.network.area_of[link.place] == area.name
        if is_ours and ready and point:
            due = area.forecaster.timings(link.to_run).times[point]
            found += [link.to_run] * (ready - due >= area.limits.drift_s)
    return found


def _is_in_orders(area: AreaState, run: str) -> bool:
    in_force = area.planning["timetable"].in_force
    orders = in_force.plan.actions if in_force else ()
    return any(
        run in (order.train, *order.other_trains)
        and seconds(end) + area.limits.drift_s > area.watermark
        for order in orders
        if (end := order.until or order.time)
    )


def _key(area: AreaState, run: str) -> str:
    return f"conflict:{area.name}:{run}"


def _is_on_timetable(area: AreaState, route: Route, times: list[int]) -> bool:
    unchanged = route is area.runs.route(route.run) and route.run not in area.orders.paths
    start = next_point(route, area.forecaster.progress(route.run))
    is_in_place = not stands_early(area, route, area.forecaster.progress(route.run))
    return (
        unchanged
        and is_in_place
        and times[start : route.last] == route.timetable.times[start : route.last]
    )


def _is_absorbed(area: AreaState, route: Route, times: list[int]) -> bool:
    """Whether the train will be back within the tolerated lateness by its last place."""
    return times[route.last] - route.end <= area.network.config.timetable.delay_threshold_s


def _meets_outage(area: AreaState, route: Route, has_moved: bool) -> bool:
    """Whether the train's delay brings it into an outage that no request has it down for."""
    run, request, barred = route.run, area.planning["timetable"].request, area.outages.barred
    is_planned = request and run in request.basis.revisions and not has_moved
    if is_planned or barred.isdisjoint(route.sections):
        return False
    times = area.forecaster.forecast(run, outages_hold=False)
    return any(
        window.start < times[step + 1] and times[step] <= window.end
        for step in range(next_point(route, area.forecaster.progress(run)), route.last + 1)
        if route.sections[step] in barred
        and area.network.area_of[route.sections[step]] == area.name
        for window in area.outages.bars(route.sections[step], area.now, but=run)
    )


def _account_for(area: AreaState, route: Route, conflict: Conflict | None) -> str | None:
    """The disruption behind a train's trouble. A conflict is one only if nothing explains it."""
    disruptions, run, key = area.disruptions, route.run, _key(area, route.run)
    cause, label = disruptions.id_of(f"train:{run}"), area.forecaster.label
    if conflict is not None:
        cause = cause or disruptions.id_of(f"train:{conflict.rival}")
        cause = cause or disruptions.id_of(_key(area, conflict.rival))
    if conflict is None or cause or (FEED in disruptions.open and run in area.facts.runs):
        if key in disruptions.open:
            told = "is part of another disruption" if conflict else "is no longer expected"
            disruptions.clear(key, f"The conflict of train {label(run)} {told}")
        return cause
    if run not in area.facts.runs and not area.runs.is_changed(run):
        return None
    finding = Finding(
        type="conflict",
        severity="minor",
        text=f"Trains {label(run)} and {label(conflict.rival)} will both need "
        f"{area.network.name(conflict.section)} at {area.clock_time(conflict.time)}",
        started=area.now,
        area=area.name,
        level=f"{conflict.section} {conflict.rival}",
        until=conflict.time,
        train=run,
        place=conflict.section,
    )
    disruptions.report(key, finding, episode=area.now, ours=True)
    area.wake("conflict", run, conflict.time + area.limits.drift_s)
    return disruptions.id_of(key)
