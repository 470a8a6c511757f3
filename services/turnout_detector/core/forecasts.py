"""Each train's past and expected times, for those who follow a train and not a disruption."""

from dataclasses import replace
from itertools import pairwise

from turnout.contracts.forecasts import ForecastCall, ForecastConflict, TrainForecast
from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.running import delay
from turnout_detector.core.railway.routes import GAP, Route, Timings
from turnout_detector.core.state.progress import Progress

_RECOVERED = {False: 0.5, True: 0.25}
"""The share of its slack that a late train makes up: in a station, and on a line."""


def changed(area: AreaState) -> list[TrainForecast]:
    """Those that have changed by a minute or more, of the trains that are in this area."""
    runs, found = list(area.reforecast), []
    area.reforecast.clear()
    for run in (run for run in runs if run in area.runs):
        route, progress = area.forecaster.route(run), area.forecaster.progress(run)
        here = route.place(min(max(progress.point, route.first), route.last))
        if area.name not in area.areas.around[here]:
            continue
        times = area.forecaster.forecast(run, _as_trains_run(area, route))
        minutes = tuple(time // 60 for time in times[progress.point + 1 :])
        tracks = tuple(area.forecaster.timings(run).tracks)
        signature = hash((minutes, tracks, progress.cause, progress.cancelled, progress.removed))
        if area.published_forecasts.get(run) != signature:
            found.append(_forecast(area, route, progress, times))
            if run in area.stored.tracking:
                area.published_forecasts[run] = signature
    return found


def _as_trains_run(area: AreaState, route: Route) -> Timings:
    """Planning reckons with the least times, but a late train makes up only some of its slack."""
    timings = area.forecaster.timings(route.run)
    quickest = [
        least + round(max(leave - enter - least, 0) * (1 - _RECOVERED[route.is_line(step)]))
        for step, (least, (enter, leave)) in enumerate(
            zip(timings.quickest, pairwise(timings.times), strict=True)
        )
    ]
    return replace(timings, quickest=quickest)


def _forecast(area: AreaState, route: Route, progress: Progress, times: list[int]) -> TrainForecast:
    run, time, hold = route.run, area.network.time, area.facts.holds.get(route.run)
    is_unscheduled, is_under_way = run in area.facts.unscheduled, progress.point < route.last
    conflict = area.occupancy.first_conflict(run, times) if is_under_way and route.runs else None
    state = "running" if progress.point > route.first else "due"
    if progress.removed:
        state = "removed"
    elif (not route.runs and not is_unscheduled) or (hold and hold.why == "cancelled"):
        state = "cancelled"
    elif not is_under_way and route.runs:
        state = "arrived"
    return TrainForecast.model_validate(
        {
            "train": run,
            "number": route.number(max(progress.point, 0)),
            "category": route.train.category,
            "area": area.name,
            "time": time(area.now),
            "state": state,
            "calls": [
                _call(area, route, progress, times, call) for call in range(len(route.calls))
            ],
            "delay_s": 0 if is_unscheduled else delay(route, progress),
            "cause": progress.cause[1] or None,
            "unscheduled": is_unscheduled,
            "diverted": run in area.orders.ways and not is_unscheduled,
            "locomotives": progress.haulage.ids if progress.haulage else area.haulers.get(run, []),
            "shipments": progress.load.ids if progress.load else [],
            "conflict": conflict
            and ForecastConflict(
                section=conflict.section, time=time(conflict.time), other_train=conflict.rival
            ),
        }
    )


def _call(
    area: AreaState, route: Route, progress: Progress, times: list[int], index: int
) -> ForecastCall:
    call, time, published = route.calls[index], area.network.time, area.runs.route(route.run)
    arrival, departure = route.arrival(index), route.departure(index)
    is_published = call.place in published.calls_at and route.run not in area.facts.unscheduled
    is_run = route.runs and route.first <= arrival <= route.last and route.sections[arrival] != GAP
    state = "departed" if departure <= progress.point else "arrived"
    if arrival > progress.point:
        state = "ahead" if is_run else "cancelled"

    def at(point: int) -> int | None:
        if point > progress.point:
            return times[point] if is_run else None
        # A place that is passed is reported only as left.
        return progress.times.get(point) or (
            progress.times.get(departure) if point == arrival else None
        )

    arrives, departs = index > 0, index < len(route.calls) - 1
    return ForecastCall.model_validate(
        {
            "place": call.place,
            "arrival": time(seen) if arrives and (seen := at(arrival)) else None,
            "departure": time(seen) if departs and (seen := at(departure)) else None,
            "published_arrival": call.arrival if arrives and is_published else None,
            "published_departure": call.departure if departs and is_published else None,
            "track": area.forecaster.timings(route.run).tracks[arrival],
            "stop": call.stop,
            "state": state,
        }
    )
