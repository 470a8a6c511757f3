"""Which lots are on their way to which warehouse, and the room that they will find."""

from typing import NamedTuple

from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.railway.resources import Resources
from turnout_detector.core.state.plans import Drop


class BoundLot(NamedTuple):
    run: str
    position: int
    """Among its run's lots."""
    warehouse: str
    """Where it is going now."""
    wagons: int
    point: int
    """Where its run unloads it."""


class Warehousing:
    """The lots as of one instant."""

    def __init__(self, resources: Resources, forecaster: Forecaster) -> None:
        self._resources = resources
        self._forecaster = forecaster
        self._now = forecaster.clock.now
        self._settings = forecaster.network.config.redirection

    def lots(self, run: str) -> list[BoundLot]:
        """A lot for a warehouse that its run does not reach stays aboard to the end."""
        booked, last = self._resources.lots[run], self._forecaster.route(run).last
        drops = self._forecaster.stored.orders.lots.get(run)
        if drops is None:
            points = self.along(run)
            drops = [Drop(lot.warehouse, points.get(lot.warehouse, last)) for lot in booked]
        return [
            BoundLot(run, position, drop.warehouse, lot.wagons, min(drop.point, last))
            for position, (lot, drop) in enumerate(zip(booked, drops, strict=True))
        ]

    def along(self, run: str) -> dict[str, int]:
        """The warehouses on a run in running order, each with the point at which it gets there."""
        route, points = self._forecaster.route(run), dict[str, int]()
        for line in route.line_steps(route.first, route.last):
            point = line + 1
            for warehouse in self._resources.warehouses_at.get(route.place(point), ()):
                points.setdefault(warehouse, point)
        return points

    def inbound(self, warehouse: str) -> list[BoundLot]:
        return [lot for lot in self._bound_for(warehouse) if self.is_aboard(lot)]

    def room(self, warehouse: str) -> float:
        """The tonnes last reported free, less what has been unloaded since."""
        report = self._forecaster.facts.warehouses.get(warehouse)
        free = report.free_tonnes if report else self._resources.warehouses[warehouse].free_tonnes
        since = report.time if report else 0
        unloaded = (lot for lot in self._bound_for(warehouse) if self._unloaded_at(lot) > since)
        return max(free - self.tonnes(sum(lot.wagons for lot in unloaded)), 0)

    def tonnes(self, wagons: int) -> float:
        return wagons * self._settings.wagon_tonnes

    def is_aboard(self, lot: BoundLot) -> bool:
        route = self._forecaster.route(lot.run)
        point = self._forecaster.progress(lot.run).point
        return route.runs and point < lot.point

    def _unloaded_at(self, lot: BoundLot) -> int:
        """When a report showed the lot delivered, or 0."""
        progress = self._forecaster.facts.runs.get(lot.run)
        if progress is None or progress.point < lot.point:
            return 0
        return min(time for point, time in progress.times.items() if point >= lot.point)

    def _bound_for(self, warehouse: str) -> list[BoundLot]:
        # The longest delays on record are most of a day.
        window = self._now - 86_400, self._now + self._settings.horizon_s
        booked = self._resources.runs_booked_to[warehouse].during(*window)
        runs = dict.fromkeys([*booked, *self._forecaster.stored.orders.lots])
        return [
            lot
            for run in runs
            if self._forecaster.is_remembered(run)
            for lot in self.lots(run)
            if lot.warehouse == warehouse
        ]
