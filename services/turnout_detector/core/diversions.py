"""The way that a train takes to a place other than its own destination."""

from typing import NamedTuple

from turnout_detector.core.forecast import Outlook
from turnout_detector.core.lots import BoundLot
from turnout_detector.core.memory import Drop
from turnout_detector.core.resources import Resources
from turnout_detector.core.routes import seconds


class Diversion(NamedTuple):
    places: list[str]
    """The whole run, from its origin."""
    arrival: int


def diversion(outlook: Outlook, run: str, target: str, now: int) -> Diversion | None:
    """Branch off at the first place that the train has not left."""
    route, progress = outlook.route(run), outlook.progress(run, now)
    if progress.point >= route.last:
        return None
    branch = max((progress.point + 1) // 2, route.first // 2)
    places = [call.place for call in route.calls[: route.last // 2 + 1]]
    times = outlook.forecast(run, now, route.timetable, outages_hold=False)
    if target in places[branch:] and target != places[route.first // 2]:
        end = places.index(target, branch)
        return Diversion(places[: end + 1], times[2 * end])
    way = outlook.network.ways.quickest(route.train, places[branch], target)
    if not way:
        return None
    places = places[: branch + 1] + way
    calls = outlook.network.ways.calls_along(route, places)
    running_s = seconds(calls[-1].arrival) - seconds(calls[branch].departure)
    return Diversion(places, times[2 * branch + 1] + running_s)


def delivery_round(
    resources: Resources, outlook: Outlook, lots: list[BoundLot], now: int
) -> tuple[list[str], list[Drop]]:
    """A run's places and drops. From its end it goes on to any warehouse that is not ahead."""
    run = lots[0].run
    places, reached = (
        [call.place for call in outlook.route(run).calls],
        outlook.progress(run, now).point,
    )
    ahead = max(reached, 0) // 2 + 1
    if run not in resources.manifest_runs:
        # An extension for an earlier plan is kept only as far as the train has followed it.
        del places[max(len(outlook.network.routes[run].calls), (reached + 1) // 2 + 1) :]
    drops = []
    for lot in lots:
        point, place = lot.point, resources.warehouses[lot.warehouse].place
        if point > reached:
            if place not in places[ahead:]:
                train = outlook.route(run).train
                places += outlook.network.ways.quickest(train, places[-1], place) or []
            point = 2 * (places.index(place, ahead) if place in places[ahead:] else len(places) - 1)
        drops.append(Drop(lot.warehouse, point))
    return places, drops
