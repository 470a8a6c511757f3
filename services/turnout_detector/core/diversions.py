"""The way that a train takes to a place other than its own destination."""

from typing import NamedTuple

from turnout_detector.core.forecast import Outlook
from turnout_detector.core.network import quickest_path


class Diversion(NamedTuple):
    places: list[str]
    """The whole run, from its origin."""
    arrival: int


def diversion(outlook: Outlook, run: str, target: str, now: int, keep: int = 0) -> Diversion | None:
    """Branch off at the first place that the train has not left, and not before call `keep`."""
    route, progress = outlook.route(run), outlook.progress(run, now)
    if progress.point >= route.last:
        return None
    branch = max((progress.point + 1) // 2, route.first // 2, keep)
    places = [call.place for call in route.calls[: route.last // 2 + 1]]
    times = outlook.forecast(run, now, route.timetable, outages_hold=False)
    if target in places[branch:] and target != places[route.first // 2]:
        end = places.index(target, branch)
        return Diversion(places[: end + 1], times[2 * end])
    way = quickest_path(outlook.network.running_s, places[branch], target)
    if way is None or len(way[1]) < 2:
        return None
    return Diversion(places[:branch] + way[1], times[2 * branch + 1] + way[0])
