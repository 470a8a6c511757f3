"""What passes from one train to another: wagons, a set, a crew, a portion or a locomotive."""

from collections.abc import Iterator
from typing import NamedTuple

from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.forecast.haulage import Haulage
from turnout_detector.core.railway.resources import Resources

LOCOMOTIVE = "the locomotive"


class Link(NamedTuple):
    """One run leaves a place at least `gap_s` after another has reached it."""

    from_run: str
    to_run: str
    place: str
    gap_s: int = 0
    cost_s: int | None = None
    """Of breaking it. Without one it must be kept."""
    reason: str | None = None


class Connections:
    """From `connections.csv`, from coupled portions, and from the rosters in force."""

    def __init__(
        self, resources: Resources, forecaster: Forecaster, haulers: dict[str, list[str]]
    ) -> None:
        self._forecaster = forecaster
        self._runs = forecaster.runs
        self._resources = resources
        self._haulers = haulers
        self._haulage = Haulage(resources, forecaster)

    def into(self, run: str) -> list[Link]:
        return [link for link in self._of(run) if link.to_run == run]

    def out_of(self, run: str) -> list[Link]:
        return [link for link in self._of(run) if link.from_run == run]

    def ready_at(self, link: Link, times: list[int] | None = None) -> int | None:
        """When the second train can leave, going by the first one's forecast or by these times.
        None if the first will not come."""
        forecaster, run = self._forecaster, link.from_run
        route, progress = forecaster.route(run), forecaster.progress(run)
        calls = route.calls_at.get(link.place)
        point = route.arrival(calls[-1]) if calls else -1
        if not route.runs or not route.first < point <= route.last:
            return None
        if point <= progress.point:
            return progress.times.get(point, progress.time) + link.gap_s
        if not forecaster.is_running(run, progress):
            return None
        return (times or forecaster.forecast(run))[point] + link.gap_s

    def leaves_at(self, link: Link) -> int | None:
        """The point at which the second train leaves, unless it has done so or never will."""
        route = self._forecaster.route(link.to_run)
        calls, point = route.calls_at.get(link.place), self._forecaster.progress(link.to_run).point
        departure = route.departure(calls[0]) if calls else -1
        return departure if max(point, route.first) < departure < route.last else None

    def _of(self, run: str) -> Iterator[Link]:
        tables = self._runs.tables
        for row in (*tables.connections_to(run), *tables.connections_from(run)):
            yield Link(row.from_train, row.to_train, row.place, row.gap_s, row.cost_s)
        for follower, leader, calls, _ in self._runs.couplings(run):
            places = self._runs.route(follower).places
            if calls[0] > 0:
                yield Link(follower, leader, places[calls[0]], reason="the portion")
            if calls[-1] < len(places) - 1:
                yield Link(leader, follower, places[calls[-1]], reason="the portion")
        for locomotive in self._haulers.get(run, ()):
            yield from self._of_roster(locomotive, run)

    def _of_roster(self, locomotive: str, run: str) -> Iterator[Link]:
        route, run_of = self._forecaster.route, self._resources.run_of
        tasks = [duty.task for duty in self._haulage.roster(locomotive).duties if duty.task]
        runs = [run_of.get(task) for task in tasks]
        at = runs.index(run)
        for first, second in zip(
            runs[max(at - 1, 0) : at + 1], runs[max(at, 1) : at + 2], strict=False
        ):
            if first and second and (place := route(first).destination) == route(second).origin:
                # A roster may be published with less than the usual time to turn.
                turn_s = max(self._runs.route(second).start - self._runs.route(first).end, 0)
                gap_s = min(self._haulage.buffer_s(place), turn_s or self._haulage.buffer_s(place))
                yield Link(first, second, place, gap_s, reason=LOCOMOTIVE)
