"""A train that holds track and will not leave it by itself. Time alone frees nothing."""

from turnout_detector.core.area import AreaState
from turnout_detector.core.detection import outages
from turnout_detector.core.forecast.running import earliest
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.state.facts import Hold
from turnout_detector.core.state.progress import Progress


def update(area: AreaState, run: str) -> tuple[str, ...]:
    """Bring a run's hold up to date, and return the sections on which that changes anything."""
    holds, progress = area.facts.holds, area.facts.runs.get(run)
    before, hold = holds.get(run), _hold(area, run, progress) if progress else None
    if hold and before and (hold.sections, hold.until) == (before.sections, before.until):
        hold = hold._replace(since=before.since)
    if hold == before:
        return ()
    if hold:
        holds[run] = hold
    else:
        del holds[run]
    area.outages.refresh()
    return tuple(dict.fromkeys(s for each in (before, hold) if each for s in each.sections))


def plan_around(area: AreaState, sections: tuple[str, ...], disruption: str | None) -> None:
    for section in sections:
        if area.network.area_of[section] == area.name:
            outages.keep_planned(area, section, disruption)


def _hold(area: AreaState, run: str, progress: Progress) -> Hold | None:
    point = progress.point
    if progress.removed or point < 0:
        return None
    route = area.forecaster.route(run)
    if _is_stranded(route, progress):
        whole = area.forecaster.route_along(run, area.orders.ways.get(run))
        since = max(cancellation.time for cancellation in progress.cancelled)
        return _where(area, whole, progress, Hold((), (), since, progress.until, "cancelled"))
    if point >= route.last:
        is_known = area.now < progress.heard + area.limits.lost_s or progress.until
        if run not in area.facts.unscheduled or not is_known:
            return None
        hold = Hold((), (), progress.heard, progress.until, "unscheduled")
        if point == route.last:
            return _where(area, route, progress, hold)
        # It has left, and nothing says by which line.
        lines = area.network.lines_at.get(route.destination, {})
        came_from = route.place(route.last - 1) if route.last else None
        onward = tuple(line for place, line in lines.items() if place != came_from)
        return hold._replace(sections=onward) if onward else None
    if not progress.standing_since or not route.is_line(point):
        return None
    hold = Hold((), (), progress.standing_since, progress.until, "standing")
    if progress.until > progress.standing_since:
        # Once the forecast has passed it is taken to be moving, until its next report is overdue.
        if area.watermark >= earliest(route, progress) + area.limits.drift_s:
            hold = hold._replace(until=0)
        elif progress.until <= area.now:
            return None
        else:
            return _where(area, route, progress, hold)
    if _is_waiting(area, route, progress):
        return None
    return _where(area, route, progress, hold._replace(until=0))


def _is_stranded(route: Route, progress: Progress) -> bool:
    """Whether the train was cancelled on its way, and has come as far as it will."""
    point = progress.point
    return any(
        route.arrival(span.first_call) <= point < route.arrival(span.last_call)
        and (route.is_line(point) or any(p and t <= span.time for p, t in progress.times.items()))
        for span in progress.cancelled
    )


def _where(area: AreaState, route: Route, progress: Progress, hold: Hold) -> Hold | None:
    """On a line, every track that it may be on. In a station, the likeliest."""
    step = progress.point
    section = route.sections[step]
    if section not in area.network.tracks:
        return None  # A yard has no limit.
    reported = progress.latest.track if progress.latest else ""
    path = area.orders.paths.get(route.run, {}).get(area.network.area_of[section])
    planned = path.tracks[step - path.first] if path and step in path.steps else None
    before = area.facts.holds.get(route.run)
    if reported in area.network.track_ids[section]:
        tracks: tuple[str, ...] = (reported,)
    elif before and before.sections == (section,):
        tracks = before.tracks
    elif route.is_line(step):
        # On a line without directions, a plan's choice of track was no order to anyone.
        published, usual = route.timetable.tracks[step], area.network.usual_tracks(route, step)
        wrong_way = area.network.layout.line_tracks(section, route.place(step)).wrong_way_s
        tracks = (planned,) if planned in wrong_way else (published,) if published else usual
    else:
        holders = (area.facts.holds[other] for other in area.outages.holders(section))
        taken = {track for other in holders for track in other.tracks}
        likely = [
            planned,
            route.timetable.tracks[step],
            *area.network.usual_tracks(route, step)[::-1],
        ]
        tracks = tuple([track for track in likely if track and track not in taken][:1])
    return hold._replace(sections=(section,), tracks=tracks)


def _is_waiting(area: AreaState, route: Route, progress: Progress) -> bool:
    """A train that stands because its way is not clear has not failed, and gets time to start."""
    tracking = area.tracking(route.run)
    has_failed = progress.cause[0] >= progress.standing_since and not progress.until
    if has_failed or route.run in area.facts.holds:
        return False
    waited, tracking.waiting = tracking.waiting, _is_way_barred(area, route, progress)
    if waited and not tracking.waiting:
        tracking.way_cleared = area.now
    return tracking.waiting or area.now < tracking.way_cleared + area.limits.stopped_s


def _is_way_barred(area: AreaState, route: Route, progress: Progress) -> bool:
    step, now, run = progress.point, area.now, route.run
    line, ahead = route.sections[step : step + 2]
    if any(w.start <= now for s in (line, ahead) for w in area.outages.bars(s, now, but=run)):
        return True
    timings = area.forecaster.timings(run)
    if timings.is_planned(step + 1) and timings.times[step + 1] > earliest(route, progress) + 60:
        return True
    leaders = (
        visit
        for visit in area.occupancy.present(line)
        if area.forecaster.route(visit.run).place(visit.step) == route.place(step)
        and area.forecaster.progress(visit.run).time < progress.time
    )
    tracks = area.network.usual_tracks(route, step + 1)
    return any(leaders) or 0 < len(tracks) <= len(area.occupancy.present(ahead))
