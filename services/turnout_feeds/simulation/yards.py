"""Yards that classify cars as a fluid, and the cars' way from yard to yard."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Literal

from turnout.contracts.feeds import ShipmentAtYard, YardStatus
from turnout.railway import Railway
from turnout.railway.rows import ShipmentRow, YardRow
from turnout_feeds.simulation.agenda import HOUR, MINUTE, Agenda, seconds
from turnout_feeds.simulation.feed import Feed
from turnout_feeds.simulation.incidents import YardOutage
from turnout_feeds.simulation.routes import quickest_path
from turnout_feeds.simulation.trains import Train

_REPORT_EVERY_S = 30 * MINUTE


@dataclass(frozen=True)
class Cars:
    """Some cars of one shipment."""

    shipment: ShipmentRow
    count: int
    plan: tuple[str, ...]
    """The yards still to pass, from where they stand or last stood."""


@dataclass
class Yard:
    row: YardRow | None
    """Without one, the yard classifies at once."""
    time: int = 0
    backlog: float = 0
    waiting: deque[Cars] = field(default_factory=deque)
    classified: list[Cars] = field(default_factory=list)
    outage: YardOutage | None = None
    forecast: datetime | None = None

    def work_until(self, time: int) -> None:
        self.backlog = self._backlog_after((time - self.time) / HOUR)
        self.time = time
        done = sum(cars.count for cars in self.waiting) - math.ceil(self.backlog - 1e-6)
        while done > 0:
            cars = self.waiting.popleft()
            if cars.count > done:
                self.waiting.appendleft(replace(cars, count=cars.count - done))
            self.classified.append(replace(cars, count=min(cars.count, done)))
            done -= cars.count

    def join(self, cars: Cars, time: int) -> None:
        self.work_until(time)
        self.waiting.append(cars)
        self.backlog += cars.count

    def take(self, next_yard: str, room: int) -> list[Cars]:
        taken, left = [], []
        for cars in self.classified:
            count = min(room, cars.count) if cars.plan[1:2] == (next_yard,) else 0
            room -= count
            taken += [replace(cars, count=count)] if count else []
            left += [replace(cars, count=cars.count - count)] if count < cars.count else []
        self.classified = left
        return taken

    def _backlog_after(self, hours: float) -> float:
        """The solution of a' = -(rate - slowdown * a), which stops at 0."""
        if self.row is None or self.backlog == 0:
            return 0
        rate = self.outage.cars_per_h if self.outage else self.row.cars_per_h
        slowdown = self.row.slowdown_per_car
        present_rate = max(0, rate - slowdown * self.backlog)
        if slowdown:
            hours = math.expm1(min(slowdown * hours, 700)) / slowdown
        return max(0, self.backlog - present_rate * hours)


class Yards:
    def __init__(
        self, railway: Railway, trains: Iterable[Train], agenda: Agenda, feed: Feed
    ) -> None:
        self.delivered: list[tuple[Cars, int]] = []
        self._agenda = agenda
        self._feed = feed
        self._yards: dict[str, Yard] = defaultdict(lambda: Yard(None))
        self._yards.update({row.id: Yard(row) for row in railway.yards})
        self._aboard: dict[Train, list[Cars]] = {}
        self._to_come = {
            row.id: Cars(row, row.cars, tuple(row.trip_plan)) for row in railway.shipments
        }
        self._links: dict[str, dict[str, int]] = defaultdict(dict)
        for shipment in sorted(railway.shipments, key=lambda shipment: shipment.ready):
            ready = seconds(shipment.ready)
            if ready <= agenda.now:
                self._receive(shipment.id, ready)
            else:
                agenda.at(ready, partial(self._receive, shipment.id, ready))
        for train in trains:
            if train.row.capacity_cars is not None and len(train.steps) > 1:
                self._plan_loading(train)
        if railway.yards:
            agenda.at(agenda.now, partial(self._report_all, [row.id for row in railway.yards]))

    def shipments_aboard(self, train: Train) -> list[str]:
        return list(dict.fromkeys(cars.shipment.id for cars in self._aboard.get(train, ())))

    def unload(self, train: Train) -> None:
        """The train has reached its terminal."""
        here, now = train.terminal, self._agenda.now
        for cars in self._aboard.pop(train, ()):
            final = cars.plan[-1]
            if here == final:
                self.delivered.append((cars, now))
                continue
            plan = cars.plan[1:]
            if here != train.published_terminal:
                plan = tuple(quickest_path(self._links, here, final) or (here, final))
            self._yards[here].join(replace(cars, plan=plan), now)
        if train.row.capacity_cars is not None:
            self._report(here)

    def put_back(self, train: Train) -> None:
        """The cars of a cancelled train are the first in line for the next one."""
        if cars := self._aboard.pop(train, None):
            self._yards[train.origin].classified[:0] = cars

    def start_outage(self, outage: YardOutage) -> None:
        yard = self._yards[outage.yard]
        yard.work_until(self._agenda.now)
        yard.outage = outage

        def tell(until: datetime) -> None:
            yard.forecast = until
            self._report(outage.yard)

        def end() -> None:
            yard.work_until(self._agenda.now)
            yard.outage = yard.forecast = None
            self._report(outage.yard)

        self._feed.forecast(outage, seconds(outage.end), tell)
        self._agenda.at(seconds(outage.end), end)

    def undelivered(self) -> Iterator[Cars]:
        yield from self._to_come.values()
        for yard in self._yards.values():
            yield from (*yard.waiting, *yard.classified)
        for cars in self._aboard.values():
            yield from cars

    def _receive(self, shipment: str, time: int) -> None:
        cars = self._to_come.pop(shipment)
        self._yards[cars.plan[0]].join(cars, time)

    def _plan_loading(self, train: Train) -> None:
        departure = train.steps[0].published_leave
        running_s = train.published_arrival - departure
        links = self._links[train.origin]
        links[train.terminal] = min(running_s, links.get(train.terminal, running_s))

        def load() -> None:
            if train.index < train.goal and not train.done:
                yard = self._yards[train.origin]
                yard.work_until(self._agenda.now)
                room = train.row.capacity_cars or 0
                self._aboard[train] = yard.take(train.published_terminal, room)

        self._agenda.at(departure - train.row.cutoff_s, load)

    def _report_all(self, names: list[str]) -> None:
        for name in names:
            self._report(name)
        self._agenda.at(self._agenda.now + _REPORT_EVERY_S, partial(self._report_all, names))

    def _report(self, name: str) -> None:
        yard = self._yards[name]
        yard.work_until(self._agenda.now)
        on_trains = [
            cars
            for train, load in self._aboard.items()
            if train.origin == name and train.index < 1
            for cars in load
        ]
        counts: Counter[tuple[str, bool]] = Counter()
        for is_sorted, queue in ((True, [*on_trains, *yard.classified]), (False, yard.waiting)):
            for cars in queue:
                counts[cars.shipment.id, is_sorted] += cars.count
        status: Literal["open", "slowed", "closed"] = "open"
        if outage := yard.outage:
            status = "slowed" if outage.cars_per_h else "closed"
        self._feed.send(
            YardStatus(
                time=self._feed.now,
                yard=name,
                status=status,
                cars_per_h=outage.cars_per_h if outage and status == "slowed" else None,
                backlog_cars=round(yard.backlog, 1),
                until=yard.forecast,
                cause=outage.cause if outage else None,
                shipments=[ShipmentAtYard(id=s, cars=n, sorted=o) for (s, o), n in counts.items()],
            )
        )
