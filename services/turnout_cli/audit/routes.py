"""The timetable as the audit reads it. All times in this package are seconds since the epoch."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from turnout.railway import Railway, Run


def seconds(time: datetime) -> int:
    return int(time.timestamp())


class Call(NamedTuple):
    place: str
    arrival: int
    departure: int
    stop: bool
    run_s: int
    """The least time to the next place."""


@dataclass(frozen=True)
class Route:
    """The calls of one run. A train that no timetable has has none."""

    run: str
    names: frozenset[str]
    """Its id, and every number that it has on the way."""
    calls: tuple[Call, ...] = ()
    day: date | None = None
    coupled_to: str | None = None

    def visits(self, place: str | None) -> list[int]:
        return [index for index, call in enumerate(self.calls) if call.place == place]

    def lateness(self, place: str, time: int) -> int:
        """Of a train at that place at that time. Off its route, against the run as a whole."""
        spans = [(self.calls[i].arrival, self.calls[i].departure) for i in self.visits(place)]
        spans = spans or [(self.calls[0].arrival, self.calls[-1].departure)]
        return min((time - min(max(time, start), end) for start, end in spans), key=abs)


class Timetable:
    """The railway's runs, by name and by the time at which they start."""

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self._zone = ZoneInfo(railway.config.time_zone)
        self._quickest_s: dict[frozenset[str], int] = {}
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        for here, there in railway.lines:
            self._neighbours[here].add(there)
        routes = (self.route_of(run) for run in railway.runs.values())
        self._by_start = sorted(routes, key=_start)
        self._by_name: dict[str, list[Route]] = defaultdict(list)
        for route in self._by_start:
            for name in route.names:
                self._by_name[name].append(route)

    def named(self, name: str) -> Sequence[Route]:
        return self._by_name.get(name, ())

    def starting(self, start: int, end: int) -> Iterator[Route]:
        first, last = (bisect_left(self._by_start, time, key=_start) for time in (start, end))
        yield from self._by_start[first:last]

    def neighbours(self, place: str) -> set[str]:
        return self._neighbours.get(place, set())

    def line(self, here: str, there: str | None) -> str | None:
        row = self.railway.lines.get((here, there or ""))
        return row.id if row else None

    def quickest_s(self, here: str, there: str | None) -> int:
        """The least time that any train takes between two neighbours, or 0 if none runs there."""
        return self._quickest_s.get(frozenset((here, there or "")), 0)

    def route_of(self, run: Run) -> Route:
        calls = []
        for row, following in pairwise([*run.calls, None]):
            assert row is not None
            arrival, departure, run_s = seconds(row.arrival), seconds(row.departure), 0
            if following is not None:
                published_s = seconds(following.arrival) - departure
                run_s = published_s if row.min_run_s is None else row.min_run_s
                pair = frozenset((row.place, following.place))
                self._quickest_s[pair] = min(run_s, self._quickest_s.get(pair, run_s))
            calls.append(Call(row.place, arrival, departure, row.stop, run_s))
        names = {run.train.id, run.train.number, *(row.number for row in run.calls)}
        day = run.calls[0].departure.astimezone(self._zone).date()
        return Route(
            run.train.id, frozenset(filter(None, names)), tuple(calls), day, run.train.coupled_to
        )

    def by_way_of(self, route: Route, places: Sequence[str]) -> Route:
        """The run through these places. It keeps its times for as long as it keeps its way."""
        calls: list[Call] = []
        own = iter(route.calls)
        for place, following in pairwise([*places, None]):
            assert place is not None
            call = next(own, None)
            if call is None or call.place != place:
                own = iter(())
                time = calls[-1].departure + calls[-1].run_s if calls else _start(route)
                call = Call(place, time, time, False, 0)
            calls.append(call._replace(run_s=self.quickest_s(place, following)))
        return replace(route, calls=tuple(calls))


def _start(route: Route) -> int:
    return route.calls[0].departure
