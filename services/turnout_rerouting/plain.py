"""The railcar simulation as the rules state it: car by car, in plain Python.

The checker runs this, and the compiled simulation is tested against it. They share no code.
"""

import heapq
import math
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

from turnout.contracts.rerouting import (
    ManifestTrain,
    RerouteOption,
    ReroutingProblem,
    Shipment,
    Terminal,
    TerminalOutage,
)

_HOUR = 3600
"""Times are POSIX seconds."""
_ROUNDING = 1e-9
"""Rates and backlogs this close are equal, so that rounding never decides whether a yard locks."""
_RATE_CHANGE, _ARRIVAL, _NEW_SHIPMENT, _CUTOFF = range(4)


class NoPath(Exception):
    """A re-routed train carries a car that cannot go on from the train's new terminal."""

    def __init__(self, train: str, terminal: str, shipment: Shipment) -> None:
        super().__init__(train, terminal, shipment)
        self.train, self.terminal, self.shipment = train, terminal, shipment


@dataclass(slots=True)
class _Car:
    shipment: Shipment
    ahead: tuple[str, ...]
    """The terminals of its present plan that it has still to reach."""
    delivered: float | None = None


class _Yard:
    """One terminal's queues."""

    def __init__(self, terminal: Terminal, start: float) -> None:
        self.terminal = terminal
        self.rate = terminal.cars_per_h
        self.corners = [(0.0, 0.0)]
        self.corners += [(p.backlog, self.rate - p.cars_per_h) for p in terminal.rate_curve]
        self.now = start
        self.backlog = 0.0
        self.waiting: deque[_Car] = deque()
        self.classified: defaultdict[str, deque[_Car]] = defaultdict(deque)

    def join(self, car: _Car) -> None:
        self.waiting.append(car)
        self.backlog += 1

    def work_until(self, time: float) -> None:
        hours, self.now = (time - self.now) / _HOUR, time
        while hours > 0 and self.backlog > _ROUNDING:
            hours -= self._work(hours)
        for _ in range(len(self.waiting) - math.ceil(self.backlog - 1e-6)):
            car = self.waiting.popleft()
            self.classified[car.ahead[0]].append(car)

    def _work(self, hours: float) -> float:
        """Classify along one straight piece of the rate curve, and return the hours used."""
        corner, loss, slope = self._piece()
        above = self.backlog - corner
        speed = self.rate - loss - slope * above
        if speed < _ROUNDING:
            return hours
        needed = math.log1p(slope * above / speed) / slope if slope else above / speed
        if needed <= hours:
            self.backlog = corner
            return needed
        self.backlog -= speed * (math.expm1(slope * hours) / slope if slope else hours)
        return hours

    def _piece(self) -> tuple[float, float, float]:
        """The corner of the curve next below the backlog, the rate lost there, and the slope."""
        for (low, low_loss), (high, high_loss) in pairwise(self.corners):
            if low < self.backlog - _ROUNDING <= high:
                return low, low_loss, (high_loss - low_loss) / (high - low)
        return *self.corners[-1], self.terminal.slowdown_per_car


class QuickestPaths:
    """Paths of least running time over each link's quickest train."""

    def __init__(self, trains: list[ManifestTrain]) -> None:
        self._links: defaultdict[str, dict[str, timedelta]] = defaultdict(dict)
        for train in trains:
            links, running = self._links[train.origin], train.arrival - train.departure
            links[train.destination] = min(running, links.get(train.destination, running))
        self._found: dict[str, dict[str, tuple[timedelta, list[str]]]] = {}

    def starting_at(self, source: str) -> dict[str, tuple[timedelta, list[str]]]:
        """The running time and the path to every terminal that can be reached."""
        if source not in self._found:
            found = self._found[source] = {}
            frontier = [(timedelta(), 0, [source])]
            while frontier:
                time, legs, path = heapq.heappop(frontier)
                if path[-1] not in found:
                    found[path[-1]] = time, path
                    for terminal, running in self._links[path[-1]].items():
                        heapq.heappush(frontier, (time + running, legs + 1, [*path, terminal]))
        return self._found[source]


def total_delay(problem: ReroutingProblem, sent: Mapping[str, RerouteOption]) -> float:
    """The delay in car-hours when the trains in `sent` go there, and the rest run as scheduled."""
    return _Railway(problem, sent).run()


class _Railway:
    def __init__(self, problem: ReroutingProblem, sent: Mapping[str, RerouteOption]) -> None:
        self.problem = problem
        self.sent = sent
        self.paths = QuickestPaths(problem.trains)
        self.start, self.end = problem.start.timestamp(), problem.end.timestamp()
        self.yards = {t.id: _Yard(t, self.start) for t in problem.terminals}
        self.aboard: defaultdict[str, list[_Car]] = defaultdict(list)
        self.cars: dict[str, list[_Car]] = {}
        for shipment in problem.shipments:
            ahead = tuple(shipment.trip_plan[1:])
            self.cars[shipment.id] = [_Car(shipment, ahead) for _ in range(shipment.cars)]
            if shipment.aboard is not None:
                self.aboard[shipment.aboard] += self.cars[shipment.id]

    def run(self) -> float:
        problem = self.problem
        for time, kind, index in sorted(self._events()):
            if time > self.end:
                break
            if kind == _RATE_CHANGE:
                self._change_rate(problem.outages[index], time)
            elif kind == _ARRIVAL:
                self._arrive(problem.trains[index], time)
            elif kind == _NEW_SHIPMENT:
                self._enter(problem.shipments[index], time)
            else:
                self._load(problem.trains[index], time)
        for train in problem.trains:
            for car in self.aboard.get(train.id, ()):
                self._plan_after(train, car)  # Arriving after the end excuses no missing path.
        costs = []
        for shipment in problem.shipments:
            due = shipment.due.timestamp()
            costs += [self._cost(car, due) for car in self.cars[shipment.id]]
        return math.fsum(costs)

    def _events(self) -> list[tuple[float, int, int]]:
        problem, start = self.problem, self.start
        events = []
        for index, outage in enumerate(problem.outages):
            for time in (outage.start, outage.end):
                events.append((max(time.timestamp(), start), _RATE_CHANGE, index))
        for index, train in enumerate(problem.trains):
            if (arrival := self.sent.get(train.id, train).arrival.timestamp()) >= start:
                events.append((arrival, _ARRIVAL, index))
            if (cutoff := train.loads_at.timestamp()) >= start:
                events.append((cutoff, _CUTOFF, index))
        for index, shipment in enumerate(problem.shipments):
            if shipment.aboard is None:
                events.append((max(shipment.ready.timestamp(), start), _NEW_SHIPMENT, index))
        return events

    def _yard_at(self, terminal: str, time: float) -> _Yard:
        yard = self.yards[terminal]
        yard.work_until(time)
        return yard

    def _change_rate(self, outage: TerminalOutage, time: float) -> None:
        yard = self._yard_at(outage.terminal, time)
        yard.rate = yard.terminal.cars_per_h
        for other in self.problem.outages:
            under_way = other.start.timestamp() <= time < other.end.timestamp()
            if under_way and other.terminal == outage.terminal:
                yard.rate = other.cars_per_h

    def _arrive(self, train: ManifestTrain, time: float) -> None:
        terminal = self._terminal_of(train)
        yard = self._yard_at(terminal, time)
        for car in self.aboard.pop(train.id, ()):
            if terminal == car.shipment.trip_plan[-1]:
                car.delivered = time
            else:
                car.ahead = self._plan_after(train, car)
                yard.join(car)

    def _enter(self, shipment: Shipment, time: float) -> None:
        yard = self._yard_at(shipment.trip_plan[0], time)
        for car in self.cars[shipment.id]:
            if shipment.sorted:
                yard.classified[car.ahead[0]].append(car)
            else:
                yard.join(car)

    def _load(self, train: ManifestTrain, time: float) -> None:
        queue = self._yard_at(train.origin, time).classified[train.destination]
        self.aboard[train.id] = [queue.popleft() for _ in range(min(train.capacity, len(queue)))]

    def _terminal_of(self, train: ManifestTrain) -> str:
        return self.sent[train.id].terminal if train.id in self.sent else train.destination

    def _plan_after(self, train: ManifestTrain, car: _Car) -> tuple[str, ...]:
        """What the car has ahead of it once the train has arrived."""
        terminal, final = self._terminal_of(train), car.shipment.trip_plan[-1]
        if terminal == train.destination:
            return car.ahead[1:]
        if given := (self.problem.onward or {}).get(terminal, {}).get(final):
            return tuple(given[1:])
        if quickest := self.paths.starting_at(terminal).get(final):
            return tuple(quickest[1][1:])
        raise NoPath(train.id, terminal, car.shipment)

    def _cost(self, car: _Car, due: float) -> float:
        if car.delivered is not None:
            return max(0.0, (car.delivered - due) / _HOUR)
        overdue_h = (self.end - due) / _HOUR
        share_left = len(car.ahead) / (len(car.shipment.trip_plan) - 1)
        expected_h = max(0.0, self.problem.penalty_h - max(0.0, -overdue_h))
        return max(0.0, overdue_h) + share_left * expected_h
