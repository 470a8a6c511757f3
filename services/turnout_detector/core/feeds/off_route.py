"""The way of a train that is reported where its route does not go, or that has no route."""

from turnout.contracts.feeds import TrainPosition
from turnout_detector.core.area import AreaState
from turnout_detector.core.feeds.plausibility import can_reach
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.railway.ways import shared_ends
from turnout_detector.core.state.progress import Progress


def has_left_route(
    area: AreaState, route: Route, progress: Progress, report: TrainPosition, time: int
) -> bool:
    calls = route.calls_at.get(report.place, ())
    ahead = [call for call in calls if call >= route.call_index(progress.point)]
    if not ahead:
        # A train without a timetable may turn back. For any other, that is a doubtful report.
        return not calls or (route.run in area.facts.unscheduled and time > progress.time)
    there = _heading(area, report)
    if there is None or any(call - 1 in ahead for call in route.calls_at.get(there, ())):
        return False
    # A line may be named from either end, so the place just behind is no sign of turning back.
    behind = route.calls[max(ahead[0] - 1, 0)].place
    return there != behind or report.event != "between" or route.run in area.facts.unscheduled


def reported_way(
    area: AreaState, route: Route, progress: Progress, report: TrainPosition
) -> tuple[list[str], int] | None:
    """All the run's places and the call of the report, or None if no line leads there."""
    ways, own = area.network.ways, route.places
    last_seen = route.call_index(max(progress.point, route.first))
    places = own[: last_seen + 1]
    if route.is_line(progress.point) and progress.latest and last_seen + 1 < len(own):
        places.append(own[last_seen + 1])  # It has been seen out on that line.
    if report.place in own[last_seen:]:
        places = own[: own.index(report.place, last_seen) + 1]
    elif way := ways.quickest(None, places[-1], {report.place}):
        places += way
    else:
        return None
    call = len(places) - 1
    places += filter(None, [_heading(area, report)])
    kept, _ = shared_ends(own, places)
    if route.run in area.facts.unscheduled:
        return places + (ways.straight_on(*places[-2:]) if len(places) > 1 else []), call
    rest = own[kept:]
    if places[-1] not in rest:
        back = {(places[-1], places[-2])}
        onward = ways.quickest(None, places[-1], rest, back) or ways.quickest(
            None, places[-1], rest
        )
        places += onward or ways.straight_on(*places[-2:])
    if places[-1] in rest:
        places += rest[rest.index(places[-1]) + 1 :]
    return places, call


def is_plausible(area: AreaState, run: str, places: list[str], call: int, time: int) -> bool:
    progress = area.facts.runs[run]
    if progress.point < 0:
        return True
    route, start = area.forecaster.route_along(run, places), progress.point + bool(progress.latest)
    return can_reach(route, start, progress.time, route.arrival(call), time)


def _heading(area: AreaState, report: TrainPosition) -> str | None:
    """The place for which the train has set out, if a line leads straight there."""
    has_left = report.event in ("departed", "passed", "between")
    neighbours = area.network.lines_at.get(report.place, {})
    return report.next_place if has_left and report.next_place in neighbours else None
