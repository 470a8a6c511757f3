"""The way that a train takes to a place other than its own destination."""

from typing import NamedTuple

from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.forecast.lots import BoundLot
from turnout_detector.core.railway.resources import Resources
from turnout_detector.core.railway.routes import Route, seconds
from turnout_detector.core.state.plans import Drop


class Diversion(NamedTuple):
    places: list[str]
    """The whole run, from its origin."""
    arrival: int


def diversion(forecaster: Forecaster, run: str, target: str) -> Diversion | None:
    """Branch off at the first place that the train has not left."""
    route, progress, ways = forecaster.route(run), forecaster.progress(run), forecaster.network.ways
    if progress.point >= route.last:
        return None
    branch = route.next_call(max(progress.point, route.first))
    places = route.places[: route.call_index(route.last) + 1]
    times = forecaster.forecast(run, route.timetable, outages_hold=False)
    if target in places[branch:] and target != route.origin:
        end = places.index(target, branch)
        return Diversion(places[: end + 1], times[route.arrival(end)])
    way = ways.quickest(route.train, places[branch], {target})
    if not way:
        return None
    places = places[: branch + 1] + way
    calls = ways.calls_along(route.train, route.calls[: branch + 1], places)
    running_s = seconds(calls[-1].arrival) - seconds(calls[branch].departure)
    return Diversion(places, times[route.departure(branch)] + running_s)


def delivery_round(
    resources: Resources, forecaster: Forecaster, lots: list[BoundLot]
) -> tuple[list[str], list[Drop]]:
    """A run's places and drops. From its end it goes on to any warehouse that is not ahead."""
    run = lots[0].run
    route, reached = forecaster.route(run), forecaster.progress(run).point
    places, ahead = route.places, route.call_index(reached) + 1
    own_end = forecaster.runs.route(run).destination
    if run not in resources.manifest_runs and own_end in places[1:]:
        # An extension for an earlier plan is kept only as far as the train has followed it.
        del places[max(places.index(own_end, 1), route.next_call(reached)) + 1 :]
    drops = []
    for lot in lots:
        point, place = lot.point, resources.warehouses[lot.warehouse].place
        if point > reached:
            if place not in places[ahead:]:
                places += forecaster.network.ways.quickest(route.train, places[-1], {place}) or []
            call = places.index(place, ahead) if place in places[ahead:] else len(places) - 1
            point = Route.arrival(call)
        drops.append(Drop(lot.warehouse, point))
    return places, drops
