"""The way that a train takes to a place other than its own destination."""

from typing import NamedTuple

from turnout_detector.core.forecast import Outlook
from turnout_detector.core.lots import BoundLot
from turnout_detector.core.memory import Drop
from turnout_detector.core.network import quickest_path
from turnout_detector.core.resources import Resources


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
    way = quickest_path(outlook.network.running_s, places[branch], target)
    if way is None or len(way[1]) < 2:
        return None
    return Diversion(places[:branch] + way[1], times[2 * branch + 1] + way[0])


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
                way = quickest_path(outlook.network.running_s, places[-1], place)
                places += way[1][1:] if way else []
            point = 2 * (places.index(place, ahead) if place in places[ahead:] else len(places) - 1)
        drops.append(Drop(lot.warehouse, point))
    return places, drops
