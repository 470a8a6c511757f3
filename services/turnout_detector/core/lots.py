"""Which lots are on their way to which warehouse, and the room that they will find."""

from typing import NamedTuple

from turnout_detector.core.forecast import Outlook
from turnout_detector.core.resources import Resources


class BoundLot(NamedTuple):
    run: str
    position: int
    """Among its run's lots."""
    warehouse: str
    """Where it is going now."""
    wagons: int


class Warehousing:
    """The lots as of one instant."""

    def __init__(self, resources: Resources, outlook: Outlook, now: int) -> None:
        self._resources = resources
        self._outlook = outlook
        self._now = now
        self._settings = outlook.network.config.redirection

    def lots(self, run: str) -> list[BoundLot]:
        booked = self._resources.lots[run]
        bound = self._outlook.memory.orders.lots.get(run) or [lot.warehouse for lot in booked]
        return [BoundLot(run, i, bound[i], lot.wagons) for i, lot in enumerate(booked)]

    def inbound(self, warehouse: str) -> list[BoundLot]:
        return [lot for lot in self._bound_for(warehouse) if self.is_aboard(lot)]

    def room(self, warehouse: str) -> float:
        """The tonnes last reported free, less what has been unloaded since."""
        report = self._outlook.facts.warehouses.get(warehouse)
        free = report.amount if report else self._resources.warehouses[warehouse].free_tonnes
        since = report.time if report else 0
        unloaded = (lot for lot in self._bound_for(warehouse) if self._unloaded_at(lot) > since)
        return max(free - self.tonnes(sum(lot.wagons for lot in unloaded)), 0)

    def tonnes(self, wagons: int) -> float:
        return wagons * self._settings.wagon_tonnes

    def is_aboard(self, lot: BoundLot) -> bool:
        route = self._outlook.route(lot.run)
        point = self._outlook.progress(lot.run, self._now).point
        return route.runs and point < self._unloading_point(lot)

    def _unloading_point(self, lot: BoundLot) -> int:
        """A lot for a warehouse off the way, or behind the train, stays aboard to the end."""
        route = self._outlook.route(lot.run)
        if (lot.run, lot.position) in self._outlook.memory.orders.sent_back:
            return route.last
        calls = route.calls_at.get(self._resources.warehouses[lot.warehouse].place, ())
        return next((2 * call for call in calls if 2 * call > route.first), route.last)

    def _unloaded_at(self, lot: BoundLot) -> int:
        """When a report showed the lot delivered, or 0."""
        progress, point = self._outlook.facts.runs.get(lot.run), self._unloading_point(lot)
        if progress is None or progress.point < point:
            return 0
        return min(time for at, time in progress.times.items() if at >= point)

    def _bound_for(self, warehouse: str) -> list[BoundLot]:
        # The longest delays on record are most of a day.
        window = self._now - 86_400, self._now + self._settings.horizon_s
        booked = self._resources.runs_booked_to[warehouse].during(*window)
        runs = dict.fromkeys([*booked, *self._outlook.memory.orders.lots])
        return [
            lot
            for run in runs
            if self._outlook.is_remembered(run, self._now)
            for lot in self.lots(run)
            if lot.warehouse == warehouse
        ]
