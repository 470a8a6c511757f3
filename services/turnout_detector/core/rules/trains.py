"""A train that is late, early, stopped or silent, or asks to leave early: one case for all."""

from turnout.contracts.events import DisruptionType
from turnout_detector.core.facts import Progress
from turnout_detector.core.forecast import delay, earliest, lead, least_stay, next_point
from turnout_detector.core.ledger import Finding, minutes, severity_of
from turnout_detector.core.memory import KEEP_S, Watch
from turnout_detector.core.routes import Route, seconds
from turnout_detector.core.rules import paths
from turnout_detector.core.scene import FEED, AreaState

_OFF_TIME = ("train_late", "train_early")
_OPPOSITES = (_OFF_TIME, _OFF_TIME[::-1])
_SHOWN_S = 300
"""How long a delay stays open after the train's last place, where it may first have been seen."""


def judge(state: AreaState, run: str, now: int) -> None:
    if not _runs_to_time(state, run, now):
        _judge_in_full(state, run, now)


def _runs_to_time(state: AreaState, run: str, now: int) -> bool:
    """The short way to the verdict on most reports: nothing is wrong. It sets the next alarm."""
    memory, limits = state.memory, state.limits
    progress, watch = memory.facts.runs.get(run), memory.watches.get(run)
    if progress is None or watch is None or watch.forecast is not None or watch.over:
        return False
    route, point, note = state.network.routes[run], progress.point, progress.latest
    if not 0 < point < route.last or watch.overdue_at == point or progress.cancelled:
        return False
    if note is not None and (note.until or note.status != "at"):
        return False
    times = route.timetable.times
    due = max(progress.time + least_stay(route, progress), times[point + 1]) + limits.drift_s
    if abs(progress.time - times[point]) >= state.unremarkable_s or now >= due:
        return False
    state.agenda.reset("train", run, due)
    return True


def _judge_in_full(state: AreaState, run: str, now: int) -> None:
    outlook, limits, watch = state.outlook, state.limits, state.watch(run)
    route, course, progress = outlook.route(run), outlook.course(run), outlook.progress(run, now)
    if progress.point >= route.last or not route.runs:
        _finish(state, route, progress, watch, now)
        return

    planned = course.times[next_point(route, progress)]
    possible = earliest(route, progress)
    due = max(planned, possible)
    overdue = 0
    if now >= due + limits.drift_s or watch.overdue_at == progress.point:
        overdue = outlook.overdue_s(run, progress, now)
        watch.overdue_at, watch.overdue_since = progress.point, now - overdue
        if not overdue:
            watch.overdue_at = -2
        elif not outlook.is_running(run, progress, now):
            _drop(state, route, watch, now, "is no longer followed: it has not been heard from")
            return
    resumed, watch.over = watch.over, False

    late_by = max(possible, now if overdue else 0) - planned
    drift = late_by if late_by > 0 else -lead(route, course, progress)
    on_plan = abs(drift) < limits.drift_s and course.is_planned(progress.point + 1)
    revised = progress.heard > 0 and _diagnose(state, route, progress, overdue, on_plan, now)
    if (
        revised
        or resumed
        or abs(drift - watch.drift) >= limits.drift_s
        or (progress.until != watch.until and paths.is_new_until(state, progress, watch, now))
        or (watch.forecast is not None and now - watch.reviewed >= limits.lookahead_s // 4)
    ):
        paths.review(state, run, drift, now, revised=revised)
    state.agenda.reset("train", run, _next_look(state, progress, due, overdue, now))


def _next_look(state: AreaState, progress: Progress, due: int, overdue: int, now: int) -> int:
    """When the lack of a report would next change the verdict."""
    limits = state.limits
    time = due + limits.drift_s
    if overdue or time <= now:
        time = now + max(limits.drift_s, overdue // 3)
    since = now - overdue if overdue else due
    marks = [since + limits.stopped_s, since + limits.silent_s] if overdue else []
    if progress.standing_since:
        marks.append(progress.standing_since + limits.stopped_s)
    return min([time, *(mark for mark in marks if mark > now)])


def _diagnose(
    state: AreaState, route: Route, progress: Progress, overdue: int, on_plan: bool, now: int
) -> bool:
    """Bring the train's case up to date, and return whether it was opened or revised."""
    key, behind = f"train:{route.train.id}", delay(route, progress)
    case = state.ledger.cases.get(key)
    before = case.disruption.type if case else None
    symptom = _halt(state, route, progress, overdue, before, now)
    if symptom == "train_stopped":
        behind = max(behind, now - route.timetable.times[progress.point + 1])
    elif symptom is None and _asks_to_leave(state, route, progress, now):
        symptom = "early_departure"
        behind = progress.heard - route.timetable.times[progress.point + 1]
    elif symptom is None:
        symptom = _off_time(state, behind, before)
    if symptom is None or (before, symptom) in _OPPOSITES:
        if case:
            place = state.network.name(route.place(progress.point))
            number = route.number(progress.point)
            told = "keeps to the plan in force" if on_plan else "is on time again"
            if symptom is not None:
                told = f"is no longer {'late' if before == 'train_late' else 'early'}"
            state.ledger.clear(key, now, f"Train {number} {told} at {place}")
        if symptom is None:
            return False
    elif case is None and on_plan and not progress.cause[1] and symptom in _OFF_TIME:
        return False  # It does as a plan says, and that is no new cause.
    return _report(state, route, progress, symptom, behind, now - overdue, now)


def _halt(
    state: AreaState,
    route: Route,
    progress: Progress,
    overdue: int,
    before: DisruptionType | None,
    now: int,
) -> DisruptionType | None:
    """A train last seen standing is stopped. One last seen moving is silent."""
    limits, point = state.limits, progress.point
    if not (overdue or progress.standing_since or progress.until) or point < route.first:
        return None
    if FEED in state.ledger.cases:
        return before if before in ("train_stopped", "train_silent") else None
    if before is None and not state.outlook.out_of_use.isdisjoint(
        route.sections[point : point + 3]
    ):
        return None  # The outage in front of it is the cause.
    if progress.standing_since:
        stands = max(now, progress.until) - progress.standing_since
        return "train_stopped" if stands >= limits.stopped_s else None
    if point % 2:
        return "train_silent" if overdue >= limits.silent_s else None
    return "train_stopped" if overdue >= limits.stopped_s else None


def _asks_to_leave(state: AreaState, route: Route, progress: Progress, now: int) -> bool:
    if progress.ready_at != progress.point or progress.point < 0:
        return False
    return route.timetable.times[progress.point + 1] - now >= state.limits.drift_s


def _off_time(
    state: AreaState, behind: int, before: DisruptionType | None
) -> DisruptionType | None:
    """An open case stays open down to half the threshold, so that it does not flicker."""
    late_s, early_s = state.limits.late_s, state.limits.early_s
    if before is not None:
        late_s = late_s if before == "train_early" else late_s // 2
        early_s = early_s // 2 if before in ("train_early", "early_departure") else early_s
    if behind >= max(late_s, 1):
        return "train_late"
    return "train_early" if -behind >= max(early_s, 1) else None


def _report(
    state: AreaState,
    route: Route,
    progress: Progress,
    symptom: DisruptionType,
    behind: int,
    due: int,
    now: int,
) -> bool:
    run, network, cause = route.train.id, state.network, progress.cause[1]
    key, until = f"train:{run}", progress.until
    level = str(until) if until else ""
    if state.ledger.stands(key, symptom, level, cause, behind):
        return False
    step = min(progress.point, route.last)
    # A moving train's delay is measured at the place that it has just left.
    on_line = step % 2 and progress.latest is not None and progress.latest.status != "at"
    place = (route.sections[step] if on_line else None) or route.place(step)
    where = f"{'on' if on_line else 'at'} {network.name(place)}"
    started = progress.standing_since or (due if due < now else progress.heard)
    match symptom:
        case "train_stopped":
            text = f"has been standing {where} since {network.clock(started)}"
        case "train_silent":
            text = f"has not been heard from since {network.clock(progress.heard)}, {where}"
        case "early_departure":
            text = f"asks to leave {network.name(place)} {minutes(behind)} early"
        case _:
            text = f"is {minutes(behind)} {'late' if behind > 0 else 'early'} {where}"
    if until > now:
        text += f", and cannot move on before {network.clock(until)}"
    severity = severity_of(behind if symptom in _OFF_TIME else max(behind, 900))
    # Of the areas that follow the train, the one that it is in speaks for all.
    audience = state.areas.of_run[run]
    area = network.area_of[place]
    finding = Finding(
        type=symptom,
        severity="minor" if symptom == "early_departure" else severity,
        text=f"Train {route.number(step)} {text}",
        started=started,
        area=area,
        level=level,
        until=until,
        train=run,
        place=place,
        delay_s=behind,
        cause=cause,
    )
    episode = f"{symptom} {started} {progress.revision}"
    ours = state.area == (area if area in audience else audience[0])
    return state.ledger.report(key, finding, now, episode=episode, ours=ours)


def _finish(state: AreaState, route: Route, progress: Progress, watch: Watch, now: int) -> None:
    run, behind = route.train.id, delay(route, progress)
    key = f"train:{run}"
    news = progress.heard > 0 and progress.point >= route.last and progress.point > watch.ended_at
    if news:
        watch.ended_at = progress.point
    if news and behind >= max(state.limits.late_s, 1):
        planned = state.outlook.course(run)
        on_plan = planned.is_planned(route.last)
        on_plan &= abs(progress.time - planned.times[route.last]) < state.limits.drift_s
        if key in state.ledger.cases or progress.cause[1] or not on_plan:
            _report(state, route, progress, "train_late", behind, now, now)
    case = state.ledger.cases.get(key)
    if case and case.disruption.type == "train_late" and progress.point >= route.last:
        shown_until = seconds(case.disruption.time) + _SHOWN_S
        if now < shown_until:
            paths.retire(state, run, now)
            state.agenda.wake("train", run, shown_until)
            return
    place = state.network.name(route.place(route.last))
    ended = progress.point >= route.last
    _drop(state, route, watch, now, f"has reached {place}" if ended else "is cancelled")


def _drop(state: AreaState, route: Route, watch: Watch, now: int, text: str) -> None:
    run = route.train.id
    state.ledger.clear(f"train:{run}", now, f"Train {route.number(route.last)} {text}")
    paths.retire(state, run, now)
    watch.over = True
    state.agenda.cancel("train", run)
    state.agenda.wake("forget", run, max(now, route.end) + KEEP_S)


def cancel(state: AreaState, run: str, now: int) -> None:
    """Part of a run has been withdrawn, which frees any train that a plan holds for it."""
    state.outlook.forget(run)
    planned = state.area in state.memory.orders.paths.pop(run, {})
    if not (watch := state.watch(run)).over:
        state.occupancy.expect(run, watch, state.outlook.forecast(run, now))
    paths.wake_locomotives(state, run, now)
    if planned:
        state.need("timetable", None, [run], urgent=True).overtakes = True


def forget(state: AreaState, run: str, now: int) -> None:
    """Prune a run, once any repeat of its reports would be refused as too old."""
    memory = state.memory
    progress, watch = memory.facts.runs.get(run), memory.watches.get(run)
    if watch is not None and not watch.over:
        return
    if progress is not None and now < progress.heard + KEEP_S:
        state.agenda.wake("forget", run, progress.heard + KEEP_S)
        return
    orders = memory.orders
    for by_run in (memory.facts.runs, memory.watches, orders.paths, orders.diversions, orders.lots):
        by_run.pop(run, None)
    state.outlook.forget(run)
    tasks = state.resources.tasks_of.get(run, ())
    for desk in memory.desks.values():
        desk.pins = [pin for pin in desk.pins if not paths.names(pin, run, tasks)]
