"""The diversions that a train is offered, and whether it may be cancelled."""

from collections.abc import Iterator
from dataclasses import replace

from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.diversions import barred_links
from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.planning.timetable.legs import Detour, Leg
from turnout_detector.core.railway.ways import shared_ends

_MOST_DETOURS = 3


def with_ways_out(area: AreaState, forecaster: Forecaster, leg: Leg, *, new_ones: bool) -> Leg:
    """What the plan in force does is always offered. Without `new_ones`, nothing else is."""
    run, route, orders = leg.run, leg.route, area.orders
    is_open = new_ones and run not in orders.declined and not area.runs.couplings(run)
    is_open = is_open and not route.train.fixed and run not in area.facts.unscheduled
    ways = [area.forecaster.route(run).places] if run in orders.undiverted else []
    if is_open and route.train.may_divert is not False and not leg.progress.cancelled:
        ways += _round_outages(area, forecaster, leg)
    distinct = (list(places) for places in dict.fromkeys(map(tuple, ways)))
    detours = filter(None, (_detour(area, forecaster, leg, places) for places in distinct))
    # Only a train that takes up no track yet can simply not run.
    in_yard = leg.sections[0] not in area.network.tracks and leg.progress.point == route.first
    is_unstarted = leg.steps.start == route.first and (leg.progress.point < route.first or in_yard)
    has_price = route.train.cancel_cost_s is not None and (is_open or run in orders.cancelled)
    return replace(
        leg, detours=tuple(detours)[:_MOST_DETOURS], may_cancel=has_price and is_unstarted
    )


def _round_outages(area: AreaState, forecaster: Forecaster, leg: Leg) -> Iterator[list[str]]:
    """The quickest way round all that would hold the train, between its nearest stops or, if it may
    leave stops out, from where it is to the end of its leg."""
    route, network = leg.route, area.network
    if area.outages.barred.isdisjoint(leg.sections):
        return
    first = route.next_call(max(leg.steps.start, leg.progress.point))
    last, own = route.call_index(leg.steps[-1]), route.places
    barred = barred_links(forecaster, route, leg.free, route.departure(first))
    shut = [call for call in range(first, last) if (own[call], own[call + 1]) in barred]
    if not shut:
        return
    elsewhere = {
        (here, there)
        for here, lines in network.lines_at.items()
        for there, line in lines.items()
        if network.area_of[line] != area.name
        or (network.area_of[there] != area.name and there != own[last])
    }
    kept = [call for call in range(first, last) if _must_call(area, leg, call)]
    stretches = [
        (
            max([first, *(c for c in kept if c <= shut[0])]),
            min([last, *(c for c in kept if c > shut[-1])]),
        )
    ]
    if route.train.may_divert:
        stops = [call for call in range(first, last) if route.calls[call].stop]
        between = (
            max([first, *(c for c in stops if c <= shut[0])]),
            min([last, *(c for c in stops if c > shut[-1])]),
        )
        stretches.insert(0, between)
    for start, end in stretches:
        turning = {(own[start], own[start - 1])} if start else set()
        turning |= {(own[end + 1], own[end])} if end + 1 < len(own) else set()
        avoided = barred | elsewhere | turning
        # The second quickest way is the quickest that leaves the first one's last new line alone.
        for _ in range(2):
            if way := network.ways.quickest(route.train, own[start], {own[end]}, avoided):
                places = own[: start + 1] + way + own[end + 1 :]
                head, tail = shared_ends(own, places)
                if not any(head <= call < len(own) - tail for call in kept):
                    yield places
                avoided = avoided | {(places[-tail - 1], places[-tail])}


def _must_call(area: AreaState, leg: Leg, call: int) -> bool:
    """An operational stop is never left out, nor a commercial one unless the train allows it."""
    route, row = leg.route, leg.route.calls[call]
    if row.place == route.train.relief_place:
        return True
    is_kept = area.network.layout.keeps_stop(route.calls, call)
    return is_kept and not (row.stop and route.train.may_divert)


def _detour(area: AreaState, forecaster: Forecaster, leg: Leg, places: list[str]) -> Detour | None:
    own = leg.route
    head, tail = shared_ends(own.places, places)
    branch, rejoins = own.departure(head - 1), own.arrival(len(own.calls) - tail)
    if not (tail and places != own.places and leg.steps.start < branch and rejoins in leg.steps):
        return None
    route = forecaster.route_along(leg.run, places)
    free = forecaster.forecast(leg.run, route.timetable, route, outages_hold=False)
    return Detour(route, range(branch, route.arrival(len(places) - tail)), rejoins, free)
