"""Each station's arrivals, departures and depot shifts in order of time, for building a network."""

from bisect import bisect_left, bisect_right
from datetime import datetime
from typing import NamedTuple

from turnout.contracts.locomotive import LocomotiveProblem


def seconds(time: datetime) -> int:
    return int(time.timestamp())


class Shift(NamedTuple):
    start: int
    end: int
    capacity: int
    row: int


class Slot(NamedTuple):
    begins: int
    ends: int
    last_ready: int
    row: int


class Timeline:
    """`origin` and `departure` are given by node, `place` and `arrival` by predecessor."""

    def __init__(
        self,
        problem: LocomotiveProblem,
        origin: list[int],
        departure: list[int],
        place: list[int],
        arrival: list[int],
    ) -> None:
        self.origin, self.departure, self.place, self.arrival = origin, departure, place, arrival
        self._stations = problem.stations
        nodes, stations = len(origin), len(problem.stations)

        self.queue = sorted(range(nodes), key=lambda p: (place[p], arrival[p]))
        self._queue_times = [arrival[p] for p in self.queue]
        places = [place[p] for p in self.queue]
        self.queue_start = [bisect_left(places, station) for station in range(stations + 1)]

        self.by_departure = sorted(range(nodes), key=departure.__getitem__)
        leaving: list[list[int]] = [[] for _ in range(stations)]
        self.next_departure = [nodes] * nodes
        for node in self.by_departure:
            if earlier := leaving[origin[node]]:
                self.next_departure[earlier[-1]] = node
            earlier.append(node)
        self.first_departure = []
        for station, time in zip(place, arrival, strict=True):
            ready = time + problem.stations[station].buffer_s
            first = bisect_left(leaving[station], ready, key=departure.__getitem__)
            self.first_departure.append(
                leaving[station][first] if first < len(leaving[station]) else nodes
            )

        self.depots: list[list[Shift]] = []
        row = nodes
        for depot in (station.depot for station in problem.stations):
            shifts = [shift for shift in (depot.shifts if depot else []) if shift.capacity]
            spans = sorted((seconds(s.start), seconds(s.end), s.capacity) for s in shifts)
            self.depots.append([Shift(*span, row + n) for n, span in enumerate(spans)])
            row += len(spans)

    def connects(self, predecessor: int, node: int) -> bool:
        station = self.origin[node]
        ready = self.arrival[predecessor] + self._stations[station].buffer_s
        return self.place[predecessor] == station and ready <= self.departure[node]

    def last_arrived(self, node: int, by: int | None = None) -> int:
        """The last place in the queue that connects to `node` and arrives `by` then, or -1."""
        station = self.origin[node]
        latest = self.departure[node] - self._stations[station].buffer_s
        first, end = self.queue_start[station], self.queue_start[station + 1]
        after = bisect_right(
            self._queue_times, latest if by is None else min(by, latest), first, end
        )
        return after - 1 if after > first else -1

    def slots(self, node: int, useful_from: int) -> list[Slot]:
        """The inspections before `node` that end at `useful_from` or later, latest first."""
        depot = self._stations[self.origin[node]].depot
        if depot is None:
            return []
        slots = []
        for shift in reversed(self.depots[self.origin[node]]):
            begins = min(shift.end - 1, self.departure[node] - depot.inspection_s)
            if begins < shift.start:
                continue
            last_ready = self.last_arrived(node, begins)
            if last_ready < 0 or begins + depot.inspection_s < useful_from:
                break
            slots.append(Slot(begins, begins + depot.inspection_s, last_ready, shift.row))
        return slots

    def longest_chain(self, tasks: int) -> int:
        """The most nodes that any path can hold."""
        from_here_on = [0] * (len(self.origin) + 1)
        for node in reversed(self.by_departure):
            after = from_here_on[self.first_departure[node]] if node < tasks else 0
            from_here_on[node] = max(1 + after, from_here_on[self.next_departure[node]])
        return max(from_here_on)
