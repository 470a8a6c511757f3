"""What is wrong with a train. It has one disruption, whose type is its worst symptom."""

from turnout.contracts.events import DisruptionType
from turnout.wording import duration
from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.running import delay
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.state.disruptions import FEED, Finding, Severity, severity_of
from turnout_detector.core.state.progress import Progress

_OFF_TIME = ("train_late", "train_early")
_OPPOSITES = (_OFF_TIME, _OFF_TIME[::-1])


def diagnose(
    area: AreaState, route: Route, progress: Progress, overdue: int, on_plan: bool
) -> bool:
    """Bring the train's disruption up to date, and return whether it was opened or revised."""
    key, behind = f"train:{route.run}", delay(route, progress)
    told = area.disruptions.get(key)
    before = told.type if told else None
    symptom = _halt(area, route, progress, overdue, before) or _off_route(area, route, progress)
    if symptom == "train_stopped":
        behind = max(behind, area.now - route.timetable.times[progress.point + 1])
    elif symptom is None and _asks_to_leave(area, route, progress):
        symptom = "early_departure"
        behind = progress.heard - route.timetable.times[progress.point + 1]
    elif symptom is None and route.run not in area.facts.unscheduled:
        symptom = _off_time(area, behind, before)
    if symptom is None or (before, symptom) in _OPPOSITES:
        if told:
            area.disruptions.clear(key, _all_clear(area, route, progress, before, symptom, on_plan))
        if symptom is None:
            return False
    elif told is None and on_plan and not progress.cause[1] and symptom in _OFF_TIME:
        return False  # It does as a plan says, and that is no new cause.
    return report(
        area, route, progress, symptom, behind, area.watermark - overdue if overdue else 0
    )


def report(
    area: AreaState,
    route: Route,
    progress: Progress,
    symptom: DisruptionType,
    behind: int,
    due: int = 0,
) -> bool:
    """`due` is when an overdue train should have been heard from."""
    run, network, cause = route.run, area.network, progress.cause[1]
    key, until, hold = f"train:{run}", progress.until, area.facts.holds.get(run)
    level = str(until or "") + (f" {hold.why} {hold.sections}" if hold else "")
    delay_s = (
        None if run in area.facts.unscheduled or (hold and hold.why == "cancelled") else behind
    )
    if area.disruptions.stands(key, symptom, level, cause, delay_s):
        return False
    place = _place(area, route, progress)
    started = progress.standing_since or due or progress.heard
    text = _describe(area, route, progress, symptom, behind, started)
    if until > area.now:
        text += f", and cannot move on before {area.clock_time(until)}"
    severity: Severity = severity_of(behind if symptom in _OFF_TIME else max(delay_s or 0, 900))
    finding = Finding(
        type=symptom,
        severity="minor" if symptom == "early_departure" else severity,
        text=f"Train {area.forecaster.label(run)} {text}",
        started=started,
        area=network.area_of[place],
        level=level,
        until=until,
        train=run,
        place=place,
        delay_s=delay_s,
        cause=cause,
    )
    # Of the areas that follow the train, the one that it is in speaks for all.
    episode = symptom, started, progress.point
    return area.disruptions.report(key, finding, episode=episode, ours=finding.area == area.name)


def is_here(area: AreaState, route: Route, progress: Progress) -> bool:
    return area.network.area_of[_place(area, route, progress)] == area.name


def _halt(
    area: AreaState, route: Route, progress: Progress, overdue: int, before: DisruptionType | None
) -> DisruptionType | None:
    """A train last seen standing is stopped. One last seen moving is silent."""
    limits, point = area.limits, progress.point
    if not (overdue or progress.standing_since or progress.until) or point < route.first:
        return None
    if route.run in area.facts.unscheduled or not progress.times:
        return None
    if (hold := area.facts.holds.get(route.run)) and not hold.until:
        return "train_stopped"
    if FEED in area.disruptions.open:
        return before if before in ("train_stopped", "train_silent") else None
    ahead = route.sections[point + bool(hold) : point + 3]
    if before is None and not hold and not area.outages.barred.isdisjoint(ahead):
        return None  # The outage in front of it is the cause.
    if progress.standing_since:
        stands = max(area.now, progress.until) - progress.standing_since
        return "train_stopped" if stands >= limits.stopped_s else None
    if route.is_line(point):
        return "train_silent" if overdue >= limits.silent_s else None
    return "train_stopped" if overdue >= limits.stopped_s else None


def _off_route(area: AreaState, route: Route, progress: Progress) -> DisruptionType | None:
    if route.run in area.facts.unscheduled:
        return "train_unscheduled" if is_here(area, route, progress) else None
    return "train_diverted" if progress.diverted and progress.point < progress.diverted[1] else None


def _asks_to_leave(area: AreaState, route: Route, progress: Progress) -> bool:
    if progress.ready_at != progress.point or progress.point < 0:
        return False
    return route.timetable.times[progress.point + 1] - area.now >= area.limits.drift_s


def _off_time(area: AreaState, behind: int, before: DisruptionType | None) -> DisruptionType | None:
    """An open disruption stays open down to half the threshold, so that it does not flicker."""
    late_s, early_s = area.limits.late_s, area.limits.early_s
    if before is not None:
        late_s = late_s if before == "train_early" else late_s // 2
        early_s = early_s // 2 if before in ("train_early", "early_departure") else early_s
    if behind >= max(late_s, 1):
        return "train_late"
    return "train_early" if -behind >= max(early_s, 1) else None


def _place(area: AreaState, route: Route, progress: Progress) -> str:
    """A moving train's delay is measured at the place that it has just left."""
    hold, step = area.facts.holds.get(route.run), progress.point
    if hold and len(hold.sections) == 1:
        return hold.sections[0]
    step = min(step, route.last)
    on_line = route.is_line(step) and progress.latest is not None and progress.latest.motion != "at"
    return (route.sections[step] if on_line else None) or route.place(step)


def _describe(
    area: AreaState,
    route: Route,
    progress: Progress,
    symptom: DisruptionType,
    behind: int,
    started: int,
) -> str:
    name, place = area.network.name, _place(area, route, progress)
    where = f"{'at' if area.network.is_place(place) else 'on'} {name(place)}"
    hold = area.facts.holds.get(route.run)
    match symptom:
        case "train_stopped" if hold and hold.why == "cancelled":
            return f"is cancelled, and holds its track {where} until it is reported removed"
        case "train_stopped":
            return f"has been standing {where} since {area.clock_time(started)}"
        case "train_silent":
            return f"has not been heard from since {area.clock_time(progress.heard)}, {where}"
        case "train_unscheduled" if progress.point < route.last:
            return f"is in no timetable, and is {where} heading for {name(route.destination)}"
        case "train_unscheduled":
            return f"is in no timetable, and was last reported {where}"
        case "train_diverted" if progress.diverted:
            left, rejoins = (name(route.place(point)) for point in progress.diverted)
            return f"has left its route at {left}, and is expected to go on by way of {rejoins}"
        case "early_departure":
            return f"asks to leave {name(place)} {duration(abs(behind))} early"
    ahead = {
        estimate.until - route.timetable.times[point]: point
        for point, estimate in sorted(progress.estimates.items(), reverse=True)
        if progress.point < point <= route.last
    }
    if behind in ahead:
        return f"is forecast to be {duration(behind)} late at {name(route.place(ahead[behind]))}"
    return f"is {duration(abs(behind))} {'late' if behind > 0 else 'early'} {where}"


def _all_clear(
    area: AreaState,
    route: Route,
    progress: Progress,
    before: DisruptionType | None,
    symptom: DisruptionType | None,
    on_plan: bool,
) -> str:
    told = "keeps to the plan in force" if on_plan else "is on time again"
    if symptom is not None:
        told = f"is no longer {'late' if before == 'train_late' else 'early'}"
    elif before == "train_unscheduled":
        told = f"has left area {area.name}"
    place = area.network.name(route.place(progress.point))
    return f"Train {area.forecaster.label(route.run)} {told} at {place}"
