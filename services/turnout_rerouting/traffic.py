"""A problem's terminals, trains and shipments as numbers. Times are seconds from its start."""

from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from turnout.contracts.rerouting import ReroutingProblem
from turnout_rerouting.routes import Routes

Ints = NDArray[np.int64]


def _ints(values: Iterable[float]) -> Ints:
    return np.array(list(values), dtype=np.int64)


class Traffic:
    """The part of a problem that is the same whatever the candidates are."""

    def __init__(self, problem: ReroutingProblem) -> None:
        self.problem = problem
        self.horizon = self.seconds(problem.end)
        trains, shipments = problem.trains, problem.shipments

        self.departure = self._times(train.departure for train in trains)
        self.arrival = self._times(train.arrival for train in trains)
        self.cutoff = self._times(train.loads_at for train in trains)
        self.capacity = _ints(train.capacity for train in trains)
        self.train_index = {train.id: i for i, train in enumerate(trains)}

        self.routes = routes = Routes(
            [terminal.id for terminal in problem.terminals], self._quickest(), problem.onward or {}
        )
        self.origin = _ints(routes.index[train.origin] for train in trains)
        self.destination = _ints(routes.index[train.destination] for train in trains)
        self.link = _ints(routes.links[train.origin, train.destination] for train in trains)

        self.cars = _ints(shipment.cars for shipment in shipments)
        self.ready = np.maximum(0, self._times(shipment.ready for shipment in shipments))
        self.due = self._times(shipment.due for shipment in shipments)
        self.source = _ints(routes.index[shipment.trip_plan[0]] for shipment in shipments)
        self.first_leg = _ints(routes.first_leg(tuple(s.trip_plan)) for s in shipments)
        self.sorted = np.array([shipment.sorted for shipment in shipments], dtype=bool)
        self.aboard = _ints(self.train_index[s.aboard] if s.aboard else -1 for s in shipments)

    def seconds(self, time: datetime) -> int:
        return int((time - self.problem.start).total_seconds())

    def time(self, seconds: float) -> datetime:
        return self.problem.start + timedelta(seconds=int(seconds))

    def _times(self, times: Iterable[datetime]) -> Ints:
        return _ints(map(datetime.timestamp, times)) - int(self.problem.start.timestamp())

    def _quickest(self) -> dict[tuple[str, str], int]:
        quickest: dict[tuple[str, str], int] = {}
        running = (self.arrival - self.departure).tolist()
        for train, seconds in zip(self.problem.trains, running, strict=True):
            link = train.origin, train.destination
            quickest[link] = min(seconds, quickest.get(link, seconds))
        return quickest
