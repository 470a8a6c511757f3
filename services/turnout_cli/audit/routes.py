"""The timetable as the audit reads it. All times in this package are seconds since the epoch."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import pairwise
from typing import NamedTuple

from turnout.contracts.feeds import Change
from turnout.errors import InputError
from turnout.railway import Catalogue, Railway, Run
from turnout.railway.calendars import split_id
from turnout.railway.catalogue import Touched
from turnout.railway.rows import CallRow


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
    """The railway's runs, with the changes that the feeds have made to them."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._routes: dict[str, Route | None] = {}
        self._quickest_s: dict[frozenset[str], int] = {}
        self._neighbours: dict[str, set[str]] = defaultdict(set)
        railway = catalogue.railway
        for here, there in railway.lines:
            self._neighbours[here].add(there)
        for run in (*railway.runs.values(), *railway.recurring.values()):
            for here_row, there_row in pairwise(run.calls):
                pair = frozenset((here_row.place, there_row.place))
                run_s = _run_s(here_row, there_row)
                self._quickest_s[pair] = min(run_s, self._quickest_s.get(pair, run_s))

    @property
    def railway(self) -> Railway:
        return self._catalogue.railway

    def change(self, change: Change) -> Touched:
        """One that does not fit the railway changes nothing."""
        self._routes.clear()
        try:
            return self._catalogue.apply(change)
        except InputError:
            return Touched()

    def forget(self, before: int) -> None:
        self._routes.clear()
        self._catalogue.prune(before)

    def route(self, run: str) -> Route | None:
        if run not in self._routes:
            found = self._catalogue.run(run)
            self._routes[run] = self._route_of(found) if found else None
        return self._routes[run]

    def named(self, name: str, start: int, end: int) -> list[Route]:
        """The run with this id, and those with this number that are under way in that time."""
        runs = [name, *(span.id for span in self._catalogue.spans_named(name, start, end))]
        return list(filter(None, map(self.route, dict.fromkeys(runs))))

    def starting(self, start: int, end: int) -> Iterator[Route]:
        spans = self._catalogue.spans_starting(start, end)
        return filter(None, (self.route(span.id) for span in spans))

    def neighbours(self, place: str) -> set[str]:
        return self._neighbours.get(place, set())

    def line(self, here: str, there: str | None) -> str | None:
        row = self.railway.lines.get((here, there or ""))
        return row.id if row else None

    def quickest_s(self, here: str, there: str | None) -> int:
        """The least time that any train takes between two neighbours, or 0 if none runs there."""
        return self._quickest_s.get(frozenset((here, there or "")), 0)

    def by_way_of(self, route: Route, places: Sequence[str]) -> Route:
        """The run through these places. It keeps its times for as long as it keeps its way."""
        calls: list[Call] = []
        own = iter(route.calls)
        for place, following in pairwise([*places, None]):
            assert place is not None
            call = next(own, None)
            if call is None or call.place != place:
                own = iter(())
                time = calls[-1].departure + calls[-1].run_s if calls else route.calls[0].departure
                call = Call(place, time, time, False, 0)
            calls.append(call._replace(run_s=self.quickest_s(place, following)))
        return replace(route, calls=tuple(calls))

    def _route_of(self, run: Run) -> Route:
        runs_s = [*(_run_s(here, there) for here, there in pairwise(run.calls)), 0]
        calls = tuple(
            Call(row.place, seconds(row.arrival), seconds(row.departure), row.stop, run_s)
            for row, run_s in zip(run.calls, runs_s, strict=True)
        )
        train, day = split_id(run.train.id)
        names = {run.train.id, train, run.train.number, *(row.number for row in run.calls)}
        day = day or run.calls[0].departure.astimezone(self._catalogue.zone).date()
        return Route(run.train.id, frozenset(filter(None, names)), calls, day, run.train.coupled_to)


def _run_s(here: CallRow, there: CallRow) -> int:
    published_s = seconds(there.arrival) - seconds(here.departure)
    return published_s if here.min_run_s is None else here.min_run_s
