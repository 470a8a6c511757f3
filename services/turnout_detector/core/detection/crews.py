"""A train that will not reach its crew's relief before the crew's hours end."""

from turnout.wording import duration
from turnout_detector.core.area import AreaState
from turnout_detector.core.railway.routes import Route, seconds
from turnout_detector.core.state.disruptions import Finding


def relief_point(route: Route) -> int:
    """Where the train must be when its crew's hours end."""
    calls = route.calls_at.get(route.train.relief_place or "")
    return min(route.arrival(calls[-1]), route.last) if calls else route.last


def judge(area: AreaState, run: str, times: list[int] | None = None) -> str | None:
    """`times` are the train's forecast, if that is at hand. Return its disruption if it is new."""
    forecaster, key = area.forecaster, f"crew:{run}"
    route = forecaster.route(run)
    if route.train.crew_until is None:
        return None
    progress, point, ends = (
        forecaster.progress(run),
        relief_point(route),
        seconds(route.train.crew_until),
    )
    train, relief = forecaster.label(run), area.network.name(route.place(point))
    if progress.point >= point or not forecaster.is_running(run, progress):
        area.disruptions.clear(
            key, f"The crew of train {train} needs no relief on the way any more"
        )
        return None
    times = times or forecaster.forecast(run)
    if times[point] <= ends:
        area.disruptions.clear(key, f"Train {train} will reach {relief} within its crew's hours")
        return None
    ahead = range(max(progress.point, route.first), point)
    last = max((step for step in ahead if times[step] <= ends), default=ahead.start)
    finding = Finding(
        type="crew_hours",
        severity="critical",
        text=f"The crew of train {train} runs out of hours at {area.clock_time(ends)}, "
        f"{duration(times[point] - ends)} before it reaches {relief}. The last place that it "
        f"reaches in time is {area.network.name(route.place(last))}",
        started=area.now,
        area=area.network.area_of[route.place(max(progress.point, route.first))],
        until=ends,
        train=run,
        place=route.place(last),
        delay_s=times[point] - ends,
    )
    is_new = key not in area.disruptions.open
    area.disruptions.report(
        key, finding, episode=ends + progress.revision, ours=finding.area == area.name
    )
    return area.disruptions.id_of(key) if is_new else None
