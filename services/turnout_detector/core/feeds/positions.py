"""A train's report becomes a fact about its run."""

from collections.abc import Iterator
from typing import NamedTuple

from turnout.contracts.feeds import TrainPosition
from turnout_detector.core.area import AreaState, Unmatched
from turnout_detector.core.feeds import off_route
from turnout_detector.core.feeds.matching import has_timetable_ended, match_call, match_run
from turnout_detector.core.feeds.plausibility import locate
from turnout_detector.core.feeds.watermark import Admitted
from turnout_detector.core.railway.catalogue import Unscheduled
from turnout_detector.core.railway.routes import Route, seconds
from turnout_detector.core.railway.spans import DAY_S
from turnout_detector.core.railway.ways import shared_ends
from turnout_detector.core.state.progress import (
    Cancellation,
    Estimate,
    Listed,
    Motion,
    Position,
    Progress,
)
from turnout_detector.core.state.stored import KEEP_S

_SIGHTINGS = frozenset(("arrived", "departed", "passed", "between", "ready"))


class News(NamedTuple):
    run: str
    rerouted: bool
    """Its way has changed, or the part of it that is cancelled."""


def take_position(area: AreaState, report: TrainPosition, admitted: Admitted) -> News | None:
    """None if it could not be used, or said nothing new."""
    reported, facts = admitted.time, area.facts
    time = min(seconds(report.time), reported)
    if admitted.fast_s > DAY_S:
        return None  # Nothing says which day's run it is about.
    if reported <= area.now - KEEP_S:
        text = f"a report of train {report.train} at {report.time.isoformat()} came too late"
        area.outputs.append(Unmatched("too_old", text))
        return None
    run = match_run(area, report, time) or _add_unscheduled(area, report, time)
    if run is None or not (run in facts.runs or area.follows(run) or _is_near(area, report)):
        return None
    facts.listening_since = facts.listening_since or reported
    if reported > facts.trains_heard:
        facts.trains_heard = reported
    progress = facts.runs.get(run)
    if progress is None:
        progress = facts.runs[run] = Progress()
    route = area.forecaster.route(run)
    if report.event in _SIGHTINGS:
        news = _sighting(area, route, progress, report, time, admitted)
    else:
        news = _notice(area, route, progress, report, time, reported)
    if report.cause or report.shipments is not None or report.locomotives:
        news |= _take_details(progress, report, time, reported)
    if not news:
        if not progress.revision:
            del facts.runs[run]
        return None
    if reported > progress.heard:
        progress.heard = reported
    progress.revision += 1
    return News(run, area.forecaster.route(run) is not route)


def for_portions(area: AreaState, run: str, report: TrainPosition) -> Iterator[TrainPosition]:
    """A report of runs that are coupled is about them all, whichever it names."""
    point = area.facts.runs[run].point
    for follower, leader, *calls in area.runs.couplings(run) if report.event in _SIGHTINGS else ():
        own, theirs = calls if run == follower else calls[::-1]
        other, call = leader if run == follower else follower, Route.call_index(point)
        is_together = Route.departure(own[0]) <= point <= Route.arrival(own[-1])
        if is_together and area.runs.route(run).calls[call].place == report.place:
            named = {"train": other, "call": theirs[own.index(call)] + 1, "service_date": None}
            yield report.replace(**named, shipments=None, locomotives=None)


def _is_near(area: AreaState, report: TrainPosition) -> bool:
    return area.name in area.areas.around[report.place]


def _add_unscheduled(area: AreaState, report: TrainPosition, time: int) -> str | None:
    if has_timetable_ended(area, report, time):
        area.wake("timetable_end", "")
        text = f"the timetable has run out, so it has no run of train {report.train}"
        area.outputs.append(Unmatched("unknown_train", text))
        area.facts.trains_heard = max(area.facts.trains_heard, time)
        return None
    if not _is_near(area, report):
        return None
    if report.event in _SIGHTINGS and area.network.config.feeds.unscheduled_trains == "follow":
        return area.runs.add_unscheduled(Unscheduled(report.train, report.place, time))
    day = f" on {report.service_date}" if report.service_date else " near that time"
    area.outputs.append(
        Unmatched("unknown_train", f"the timetable has no train {report.train}{day}")
    )
    return None


def _sighting(
    area: AreaState,
    route: Route,
    progress: Progress,
    report: TrainPosition,
    time: int,
    admitted: Admitted,
) -> bool:
    run, reporting, known = route.run, area.facts.reporting, route
    unusual = report.next_place or report.place not in route.calls_at or area.facts.unscheduled
    if unusual and off_route.has_left_route(area, route, progress, report, time):
        call = _follow_off_route(area, route, progress, report, time)
        route = area.forecaster.route(run)
    else:
        call = match_call(route, progress, report, time)
    if call is None:
        return progress.doubted_place == report.place
    position = _position(route, call, report, time, admitted.time)
    if admitted.fast_s and position.motion == "at" and position.point in progress.times:
        return False  # Its time is only a guess, and corrects nothing.

    is_first = progress.point < 0 and route.start >= area.facts.listening_since
    expected = is_first and reporting.get(route.origin, False)
    if not locate(route, progress, position, area.now, start_is_reported=expected):
        return route is not known
    if progress.doubted is position:
        text = f"train {route.number()} cannot have been at {area.network.name(report.place)} then"
        area.outputs.append(Unmatched("implausible", text))
        return True
    progress.doubted_place = ""
    if position.point == route.first + 1 or report.place not in reporting:
        reporting[report.place] = True
    if is_first and position.point > route.first + 1:
        reporting[route.origin] = False
    if progress.removed and time > progress.removed:
        progress.removed = 0
    if progress.cancelled:
        _cancel(area, run, progress, progress.cancelled)
    if progress.moved and run in area.orders.cancelled:
        del area.orders.cancelled[run]
        area.forecaster.forget(run)
    return True


def _position(route: Route, call: int, report: TrainPosition, time: int, reported: int) -> Position:
    until = seconds(report.until) if report.until else 0
    match report.event:
        case "departed" | "passed":
            return Position(route.departure(call), "at", time, reported, until)
        case "between":
            fraction, there = report.fraction, route.calls_at.get(report.next_place or "", ())
            if there and there[-1] == call - 1:
                call, fraction = call - 1, None if fraction is None else 1 - fraction
            elif call + 1 not in there:
                fraction = None
            motion: Motion = "standing" if report.speed_kmh == 0 or until > time else "moving"
            point = route.departure(call)
            return Position(point, motion, time, reported, until, fraction, report.track or "")
    motion = "ready" if report.event == "ready" else "at"
    return Position(route.arrival(call), motion, time, reported, until, None, report.track or "")


def _follow_off_route(
    area: AreaState, route: Route, progress: Progress, report: TrainPosition, time: int
) -> int | None:
    """Give the train the way that it has taken, and return the call that the report is of."""
    run, name = route.run, area.network.name(report.place)
    way = off_route.reported_way(area, route, progress, report) if time >= progress.time else None
    if way is None:
        text = f"{name} is not on the way of train {route.number()}, and no line leads it there"
        area.outputs.append(Unmatched("unknown_place", text))
        return None
    places, call = way
    published = area.runs.route(run)
    if not off_route.is_plausible(area, run, places, call, time):
        if progress.diverted and report.place in published.calls_at:
            progress.rewind(progress.diverted[0] - 1)  # It never left its route.
            places, call = published.places, published.calls_at[report.place][-1]
        elif not progress.doubted_place:
            progress.doubted_place = report.place
            text = f"train {route.number()} cannot have reached {name} so soon"
            area.outputs.append(Unmatched("implausible", text))
            return None
    progress.branch_off(shared_ends(route.places, places)[0])
    area.orders.ways[run] = places
    head, tail = shared_ends(published.places, places)
    progress.diverted = route.departure(head - 1), route.arrival(len(places) - max(tail, 1))
    if places == published.places:
        del area.orders.ways[run]
        progress.diverted = None
    area.orders.undiverted.pop(run, None)
    area.orders.paths.pop(run, None)
    area.forecaster.forget(run)
    return call


def _notice(
    area: AreaState,
    route: Route,
    progress: Progress,
    report: TrainPosition,
    time: int,
    reported: int,
) -> bool:
    """A report that says nothing of where the train is."""
    if report.event == "removed":
        if progress.removed or time < max(progress.time, progress.moved):
            return False
        progress.removed = time
        return True
    call = match_call(route, progress, report, time)
    onward = [c for c in route.calls_at.get(report.next_place or "", ()) if c > (call or 0)]
    if call is None or (report.event == "cancelled" and report.next_place and not onward):
        name = area.network.name(report.next_place or "" if call is not None else report.place)
        text = f"{name} is not on the way of train {route.number()}"
        area.outputs.append(Unmatched("unknown_place", text))
        return False
    if report.event == "cancelled":
        span = Cancellation(call, onward[0] if onward else len(route.calls) - 1, time)
        known = any(held[:2] == span[:2] for held in progress.cancelled)
        if known or time < progress.reinstated or span.first_call == span.last_call:
            return False
        return _cancel(area, route.run, progress, (*progress.cancelled, span))
    if report.event == "reinstated":
        progress.reinstated = max(progress.reinstated, time)
        spans = [
            span._replace(last_call=min(span.last_call, call)) if span.time <= time else span
            for span in progress.cancelled
        ]
        kept = tuple(span for span in spans if span.first_call < span.last_call)
        return _cancel(area, route.run, progress, kept) or not progress.revision
    point = min(route.departure(call), route.arrival(len(route.calls) - 1))
    estimate, held = Estimate(reported, seconds(report.until or report.time)), progress.estimates
    if point <= progress.point or (point in held and held[point].reported > reported):
        return False
    before, held[point] = held.get(point), estimate
    return before is None or before.until != estimate.until


def _cancel(area: AreaState, run: str, progress: Progress, spans: tuple[Cancellation, ...]) -> bool:
    """Keep the cancellations that the train has not since moved through."""
    kept = tuple(s for s in spans if not (progress.moved > s.time and s.bars(progress.point)))
    if kept == progress.cancelled:
        return False
    progress.cancelled = kept
    area.forecaster.forget(run)
    return True


def _take_details(progress: Progress, report: TrainPosition, time: int, reported: int) -> bool:
    before = progress.cause, progress.load, progress.haulage
    if report.cause:
        progress.cause = max(progress.cause, (reported, report.cause))
    if report.shipments is not None:
        load = Listed(reported, time, tuple(report.shipments))
        progress.load = max(progress.load or load, load)
    if report.locomotives:
        haulage = Listed(reported, time, tuple(report.locomotives))
        progress.haulage = max(progress.haulage or haulage, haulage)
    return before != (progress.cause, progress.load, progress.haulage)
