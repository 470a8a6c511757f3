"""Follows one train: at each of its reports, and whenever the lack of one would be news."""

from turnout_detector.core.area import AreaState
from turnout_detector.core.detection import conflicts, holds, locomotives, symptoms, warehouses
from turnout_detector.core.forecast.running import delay, earliest, lead, least_stay, next_point
from turnout_detector.core.railway.routes import Route, seconds
from turnout_detector.core.state.progress import Progress
from turnout_detector.core.state.stored import KEEP_S, Tracking

_SHOWN_S = 300
"""How long a delay stays open after the train's last place, where it may first have been seen."""


def follow(area: AreaState, run: str, *, rerouted: bool) -> None:
    """A report of the train was news. With `rerouted`, its way or its cancellation has changed."""
    if rerouted:
        _leave_plans(area, run)
    judge(area, run)
    if rerouted and run in area.facts.runs:
        _plan_new_way(area, run)
        for follower in (c.follower for c in area.runs.couplings(run) if c.leader == run):
            _leave_plans(area, follower)
            area.wake("train", follower)
    if run in area.orders.paths:
        conflicts.check_track(area, run)
    if run in area.resources.lots:
        warehouses.follow_train(area, run)
    if run in area.resources.tasks_of and area.facts.runs[run].haulage:
        locomotives.follow_haulage(area, run)


def judge(area: AreaState, run: str) -> None:
    if _runs_to_time(area, run):
        return
    before = area.disruptions.id_of(f"train:{run}")
    changed = holds.update(area, run)
    _judge_in_full(area, run)
    holds.plan_around(area, changed, area.disruptions.id_of(f"train:{run}") or before)


def _runs_to_time(area: AreaState, run: str) -> bool:
    """The short way to the verdict on most reports: nothing is wrong. It sets the next timer."""
    progress, tracking = area.facts.runs.get(run), area.stored.tracking.get(run)
    if progress is None or tracking is None or tracking.forecast is not None or tracking.over:
        return False
    route, point, latest = area.runs.route(run), progress.point, progress.latest
    if not 0 < point < route.last or tracking.overdue_at == point:
        return False
    if progress.cancelled or progress.removed or progress.estimates:
        return False
    if latest is not None and (latest.until or latest.motion == "standing"):
        return False
    times, limits = route.timetable.times, area.limits
    behind = off_time = progress.time - times[point]
    if latest is None or latest.motion == "at":
        due = max(progress.time + least_stay(route, progress), times[point + 1])
    elif progress.standing_since or run in area.facts.holds or not route.is_line(point):
        return False
    else:
        due, behind = max(earliest(route, progress), times[point + 1]), delay(route, progress)
        off_time = max(abs(off_time), abs(behind), due - times[point + 1])
    due += limits.drift_s + limits.reorder_s
    if abs(off_time) >= area.unremarkable_s or area.clock.now >= due:
        return False
    area.timers.set("train", run, due)
    area.note_delay(run, behind)
    return True


def _judge_in_full(area: AreaState, run: str) -> None:
    forecaster, limits, tracking = area.forecaster, area.limits, area.tracking(run)
    route, timings, progress = (
        forecaster.route(run),
        forecaster.timings(run),
        forecaster.progress(run),
    )
    hold = area.facts.holds.get(run)
    if hold and hold.why != "standing":
        _stay_put(area, route, progress)
        return
    if progress.point >= route.last or not route.runs or progress.removed:
        _finish(area, route, progress, tracking)
        return

    planned = timings.times[next_point(route, progress)]
    possible = forecaster.moves_on(run, progress) if hold else earliest(route, progress)
    due, overdue = max(planned, possible), 0
    if area.watermark >= due + limits.drift_s or tracking.overdue_at == progress.point:
        overdue = forecaster.overdue_s(run, progress, area.watermark)
        tracking.overdue_at = progress.point if overdue else None
        tracking.overdue_since = area.watermark - overdue
        if not forecaster.is_running(run, progress):
            tracking.lost = bool(progress.times)
            _drop(area, route, "is no longer followed: it has not been heard from")
            return
    resumed, tracking.over, tracking.lost = tracking.over, False, False

    late_by = max(possible, area.watermark if overdue else 0) - planned
    for point, estimate in progress.estimates.items():
        if progress.point < point <= route.last and estimate.until > timings.times[point]:
            late_by = max(late_by, estimate.until - timings.times[point])
    area.note_delay(run, delay(route, progress))
    drift = late_by if late_by > 0 else -lead(route, timings, progress)
    on_plan = abs(drift) < limits.drift_s and timings.is_planned(progress.point + 1)
    is_portion = route.train.coupled_to and not route.sections[max(progress.point, 0)]
    revised = (
        progress.heard > 0
        and not is_portion
        and symptoms.diagnose(area, route, progress, overdue, on_plan)
    )
    if (
        revised
        or resumed
        or abs(drift - tracking.drift) >= limits.drift_s
        or (progress.until != tracking.until and conflicts.is_new_until(area, progress, tracking))
        or (not tracking.forecast and conflicts.stands_early(area, route, progress))
        or (tracking.forecast and area.now - tracking.reviewed >= limits.lookahead_s // 4)
    ):
        conflicts.review(area, run, drift, revised=bool(revised))
    area.timers.set("train", run, _next_look(area, progress, due, overdue))


def _next_look(area: AreaState, progress: Progress, due: int, overdue: int) -> int:
    """When the lack of a report would next change the verdict."""
    limits, now = area.limits, area.now
    time = due + limits.drift_s + limits.reorder_s
    if overdue or time <= now:
        time = now + max(limits.drift_s, overdue // 3)
    marks = [now - overdue + limits.stopped_s, now - overdue + limits.silent_s] if overdue else []
    if progress.standing_since:
        marks += [progress.standing_since + limits.stopped_s, progress.until]
        marks.append(now + limits.stopped_s // 2)  # What it waits for may be gone by then.
    return min([time, *(mark for mark in marks if mark > now)])


def _leave_plans(area: AreaState, run: str) -> None:
    """No plan that has the train on its old way holds for it, and others need not wait for it."""
    planning, tracking = area.planning["timetable"], area.tracking(run)
    was_planned = area.name in area.orders.paths.pop(run, {})
    area.forecaster.forget(run)
    area.occupancy.expect(run, tracking, None)
    if not tracking.over:
        area.occupancy.expect(run, tracking, area.forecaster.forecast(run))
    conflicts.wake_locomotives(area, run)
    if planning.former and run in planning.former.paths.by_run:
        planning.former = None
    is_asked = planning.request and run in planning.request.basis.revisions
    if was_planned or (is_asked and (planning.proposed or planning.is_solving)):
        area.trigger("timetable", "overtakes", None, [run])


def _plan_new_way(area: AreaState, run: str) -> None:
    route, disruption = area.forecaster.route(run), area.disruptions.id_of(f"train:{run}")
    if area.tracking(run).over or not conflicts.is_in_area(area, route):
        return
    planning = area.planning["timetable"]
    if planning.in_force or planning.proposed or planning.is_solving:
        area.trigger("timetable", "overtakes", disruption, [run])  # They did not reckon with it.
    else:
        conflicts.review(area, run, area.tracking(run).drift, revised=True)


def _stay_put(area: AreaState, route: Route, progress: Progress) -> None:
    """The train holds track, and has nowhere to go."""
    conflicts.retire(area, route.run)
    area.tracking(route.run).lost = False
    if route.run not in area.facts.unscheduled:
        symptoms.report(area, route, progress, "train_stopped", 0)
        return
    if symptoms.is_here(area, route, progress):
        symptoms.report(area, route, progress, "train_unscheduled", 0)
    area.wake("train", route.run, max(progress.heard + area.limits.lost_s, area.now + 3600))


def _finish(area: AreaState, route: Route, progress: Progress, tracking: Tracking) -> None:
    run, behind, tracking.lost = route.run, delay(route, progress), False
    key, ended = f"train:{run}", progress.point >= route.last and route.runs
    news = bool(progress.times) and ended and progress.point > tracking.ended_at
    if news:
        tracking.ended_at = progress.point
    if news and behind >= max(area.limits.late_s, 1) and run not in area.facts.unscheduled:
        planned = area.forecaster.timings(run)
        on_plan = planned.is_planned(route.last)
        on_plan &= abs(progress.time - planned.times[route.last]) < area.limits.drift_s
        if key in area.disruptions.open or progress.cause[1] or not on_plan:
            symptoms.report(area, route, progress, "train_late", behind)
    told = area.disruptions.get(key)
    if told and told.type == "train_late" and ended:
        shown_until = seconds(told.time) + _SHOWN_S
        if area.now < shown_until:
            conflicts.retire(area, run)
            area.wake("train", run, shown_until)
            return
    if progress.removed:
        _drop(area, route, "has been removed from the tracks")
    elif ended or run in area.facts.unscheduled:
        _drop(area, route, f"has reached {area.network.name(route.place(route.last))}")
    else:
        _drop(area, route, "is cancelled")


def _drop(area: AreaState, route: Route, text: str) -> None:
    run, told = route.run, area.disruptions.get(f"train:{route.run}")
    if told and (told.type != "train_overdue" or run in area.facts.runs):
        area.disruptions.clear(f"train:{run}", f"Train {area.forecaster.label(run)} {text}")
    conflicts.retire(area, run)
    area.timers.cancel("train", run)
    area.wake("forget", run, max(area.now, route.end) + KEEP_S)
