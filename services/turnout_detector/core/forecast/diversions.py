"""The way that a train takes to a place other than its own destination."""

from typing import NamedTuple

from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.forecast.lots import BoundLot
from turnout_detector.core.railway.resources import Resources
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.state.plans import Drop

_MOST_TRIES = 4


class Diversion(NamedTuple):
    places: list[str]
    """The whole run, from its origin."""
    arrival: int


def diversion(forecaster: Forecaster, run: str, target: str) -> Diversion | None:
    """Branch off at the first place that the train has not left, by lines that will be open."""
    route, progress, ways = forecaster.route(run), forecaster.progress(run), forecaster.network.ways
    if progress.point >= route.last:
        return None
    branch = route.next_call(max(progress.point, route.first))
    own = route.places[: route.call_index(route.last) + 1]
    is_on_the_way = target in own[branch:] and target != route.origin
    way = own[branch + 1 : own.index(target, branch) + 1] if is_on_the_way else None
    barred: set[tuple[str, str]] = set()
    for _ in range(_MOST_TRIES):
        if way is None and not (way := ways.quickest(route.train, own[branch], {target}, barred)):
            return None
        places = own[: branch + 1] + way
        other = forecaster.route_along(run, places)
        times = forecaster.forecast(run, other.timetable, other, outages_hold=False)
        met = barred_links(forecaster, other, times, route.departure(branch))
        if not met:
            return Diversion(places, times[other.last])
        barred, way = barred | met, None
    return None


def barred_links(
    forecaster: Forecaster, route: Route, times: list[int], start: int
) -> set[tuple[str, str]]:
    """The lines from a step on that a train with these times finds shut, or their stations."""
    network, outages, found = forecaster.network, forecaster.outages, set()
    for step in range(start, route.last + 1):
        section = route.sections[step]
        if section in outages.barred and section in network.tracks:
            stay_s, now = times[step + 1] - times[step], forecaster.clock.now
            tracks = network.open_tracks(route, step)
            if (
                outages.first_entry(section, tracks, times[step], stay_s, now, route.run)
                > times[step]
            ):
                line = step if route.is_line(step) else step - 1
                found.add((route.place(line), route.place(line + 1)))
    return found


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
