"""Which run a report is about, and which of its calls."""

from datetime import date, datetime, timedelta

from turnout.contracts.feeds import TrainPosition
from turnout_detector.core.area import AreaState
from turnout_detector.core.railway.routes import Route, seconds
from turnout_detector.core.railway.spans import DAY_S, HOUR_S
from turnout_detector.core.state.disruptions import TIMETABLE
from turnout_detector.core.state.progress import Progress

_SERVICE_DAY_OVERRUN = timedelta(hours=6)
"""Feeds count a run that starts in the small hours to either of two days."""
_NEAR_S = 2 * HOUR_S
"""A run that is due within this time of a report is as good a match as any."""
_EARLY_WEIGHT = 4
"""Trains run late far more often than they run early."""
_SAME_VISIT_S = 120
_A_DAY_LATE_S = 20 * HOUR_S
_OVER = 6
"""The rank of a run that had passed the place long before the report."""


def match_run(area: AreaState, report: TrainPosition, time: int) -> str | None:
    """None if neither the timetable nor an earlier report has such a train."""
    is_dated = False
    if area.runs.is_run_id(report.train):
        runs = [report.train]
    elif report.service_date:
        runs, is_dated = _starting_on(area, report.train, report.service_date), True
    else:
        runs = area.runs.numbered(report.train, time)
    if runs:
        best = min(runs, key=lambda r: _misfit(area, r, report, time)) if runs[1:] else runs[0]
        if is_dated or time < area.runs.route(best).end + _NEAR_S:
            return best
        if not _is_another_day(area, best, report, time):
            return best
    run = area.runs.unscheduled_run(report.train)
    progress = area.facts.runs.get(run or "")
    return None if progress and 0 < progress.removed < time else run


def has_timetable_ended(area: AreaState, report: TrainPosition, time: int) -> bool:
    """Whether a train is unknown only because the timetable does not reach its day."""
    tables = area.runs.tables
    if tables.ends is None or time < tables.ends - tables.longest_s:
        return False
    if TIMETABLE in area.disruptions.open or time > tables.ends + DAY_S // 2:
        return True
    has_run_before = tables.spans_named(report.train, tables.ends - 8 * DAY_S, time)
    return bool(has_run_before) and not tables.spans_starting(time, tables.ends)


def _is_another_day(area: AreaState, run: str, report: TrainPosition, time: int) -> bool:
    """Whether a report is too long after a run to be about it."""
    fit, off_s = _misfit(area, run, report, time)
    if report.event == "removed" or run in area.facts.holds:
        return False
    if fit == _OVER:
        return True
    is_a_day_late = fit > 0 and off_s >= _A_DAY_LATE_S
    return is_a_day_late and (off_s > 2 * DAY_S or has_timetable_ended(area, report, time))


def _starting_on(area: AreaState, number: str, day: date) -> list[str]:
    midnight = seconds(datetime(day.year, day.month, day.day, tzinfo=area.network.zone))
    runs = area.runs.numbered(number, midnight + DAY_S)
    starts = {run: area.network.time(area.runs.route(run).start) for run in runs}
    exact = [run for run, start in starts.items() if start.date() == day]
    return exact or [
        r for r, start in starts.items() if (start - _SERVICE_DAY_OVERRUN).date() == day
    ]


def _misfit(area: AreaState, run: str, report: TrainPosition, time: int) -> tuple[int, int]:
    """A run under way comes before one that is due, and an overdue one before a very early one."""
    route, progress = area.forecaster.route(run), area.facts.runs.get(run)
    times, calls = route.timetable.times, route.calls_at.get(report.place, ())
    spans = [(times[route.arrival(call)], times[route.departure(call)]) for call in calls]
    late_s = min(
        (time - min(max(time, start), end) for start, end in spans or [(route.start, route.end)]),
        key=abs,
    )
    if progress and progress.point >= 0:
        last_seen = max(progress.time, progress.heard)
        ahead = any(route.departure(call) >= progress.point for call in calls)
        behind = (
            progress.times.get(p) for c in calls for p in (route.arrival(c), route.departure(c))
        )
        under_way = progress.point < route.last and not progress.removed
        if any(seen and abs(seen - time) <= _SAME_VISIT_S for seen in behind):
            return 0, abs(late_s)
        if under_way and ahead and (time - last_seen < _NEAR_S or run in area.facts.holds):
            return 0, abs(late_s)
        if under_way and not calls:
            return 2, abs(time - last_seen)
        if time <= last_seen or (under_way and ahead):
            return 1 if abs(late_s) <= _NEAR_S else 3, abs(late_s)
        return (5 if time < last_seen + _NEAR_S else _OVER), abs(late_s)
    if not calls or run in area.facts.finished:
        return (_OVER if run in area.facts.finished else 5), abs(late_s)
    if abs(late_s) <= _NEAR_S:
        return 1, abs(late_s)
    missed = route.runs and route.end >= (area.facts.listening_since or time)
    return (3, late_s) if late_s > 0 and missed else (4, max(late_s, -late_s * _EARLY_WEIGHT))


def match_call(route: Route, progress: Progress, report: TrainPosition, time: int) -> int | None:
    """The first visit to the place that has not been reported, unless the report says which."""
    calls = route.calls_at.get(report.place)
    if not calls or len(calls) == 1:
        return calls[0] if calls else None
    if report.call and report.call - 1 in calls:
        return report.call - 1
    point_of = route.arrival if report.event in ("arrived", "ready") else route.departure
    if report.event in ("cancelled", "reinstated", "removed", "forecast"):
        return next((call for call in calls if point_of(call) > progress.point), calls[-1])
    behind = [call for call in calls if point_of(call) <= progress.point]
    ahead = calls[len(behind) :]
    if behind and ahead:
        if route.call_index(progress.point) == ahead[0] and time >= progress.time:
            return ahead[0]  # It stands there now, however briefly.
        needed_s = route.running[point_of(ahead[0])] - route.running[progress.point + 1]
        here = point_of(behind[-1]) == progress.point and report.event in ("between", "ready")
        if not here and time > progress.time + max(needed_s // 2, _SAME_VISIT_S * (not needed_s)):
            return ahead[0]
    if not behind:
        return ahead[0]
    # A repeat, a straggler or a correction: of the visit whose time is the nearest.
    published = route.timetable.times
    late_s = progress.time - published[progress.point]
    return min(
        behind,
        key=lambda c: abs(progress.times.get(point_of(c), published[point_of(c)] + late_s) - time),
    )
