"""A train that is due to have left its origin, and of which a working feed has said nothing."""

from turnout.wording import duration
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection.conflicts import wake_locomotives
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.railway.spans import HOUR_S
from turnout_detector.core.state.disruptions import FEED, Finding, severity_of


def judge(area: AreaState, run: str) -> None:
    """With no run, it sets the timers of those that start within the hour."""
    if run:
        _judge_run(area, run)
    elif FEED not in area.disruptions.open:
        since = max(area.facts.listening_since, area.now - area.limits.lost_s)
        for span in area.runs.starting(since, area.now + HOUR_S):
            if span.id not in area.facts.runs and span.id not in area.facts.finished:
                area.wake("departures", span.id, span.start + area.limits.overdue_s)
        area.wake("departures", "", area.now + HOUR_S)


def _judge_run(area: AreaState, run: str) -> None:
    key, limits, progress = f"train:{run}", area.limits, area.facts.runs.get(run)
    told = area.disruptions.get(key)
    if (progress and progress.heard) or run not in area.runs:
        return  # From its first report on, the rule for trains has it.
    route = area.forecaster.route(run)
    point = _first_reported_point(area, route)
    due = area.forecaster.timings(run).times[point or route.first + 1]
    late_s = area.watermark - due
    if late_s >= limits.lost_s or not route.runs:
        text = f"Train {area.forecaster.label(run)} is no longer expected: it was never reported"
        area.disruptions.clear(key, text)
        return
    is_alive = FEED not in area.disruptions.open and area.facts.trains_heard > due
    if point and is_alive and late_s >= limits.overdue_s:
        place, left = route.place(point), "left" if point == route.first + 1 else "been seen at"
        finding = Finding(
            type="train_overdue",
            severity=severity_of(late_s),
            text=f"Train {area.forecaster.label(run)} has not {left} {area.network.name(place)}, "
            f"{duration(late_s)} after its time",
            started=due,
            area=area.network.area_of[place],
            train=run,
            place=place,
            delay_s=late_s,
        )
        if area.disruptions.report(key, finding, episode=due, ours=finding.area == area.name):
            wake_locomotives(area, run)
    again = area.now + max(limits.update_s, late_s // 3 if told else 0)
    first = due + limits.overdue_s + limits.reorder_s
    area.wake("departures", run, first if first > area.now else again)


def _first_reported_point(area: AreaState, route: Route) -> int | None:
    """The train's first departure from a place at which the feed is known to report."""
    steps = route.line_steps(route.first, route.last)
    return next((step for step in steps if area.facts.reporting.get(route.place(step))), None)
