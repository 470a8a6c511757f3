"""The one place in which an area looks runs up: published, added since, or in no timetable."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, MutableMapping
from typing import NamedTuple

from turnout.contracts.feeds import Change, Schedule
from turnout.railway.calendars import split_id
from turnout.railway.catalogue import Catalogue, Touched
from turnout.railway.coupling import coupled_calls
from turnout.railway.rows import CallRow, TrainRow
from turnout.railway.timeline import Span
from turnout_detector.core.railway.areas import Areas
from turnout_detector.core.railway.network import Network
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.railway.spans import DAY_S, HOUR_S

_LONGEST_WINDOW_S = 2 * DAY_S
_DAYS_IN_HAND = 10


class Visit(NamedTuple):
    """A train's stay in a section."""

    run: str
    step: int
    enter: int
    leave: int


class Unscheduled(NamedTuple):
    """Where and when a train that no timetable has was first seen."""

    number: str
    place: str
    time: int


class Coupling(NamedTuple):
    """Two runs that travel as one train over some of their calls. It is planned as the leader."""

    follower: str
    leader: str
    follower_calls: range
    leader_calls: range


class RunCatalogue:
    """Routes and visits are built when they are first needed, and dropped when they are past."""

    def __init__(
        self,
        area: str,
        areas: Areas,
        network: Network,
        tables: Catalogue,
        unscheduled: dict[str, Unscheduled],
        shared_routes: MutableMapping[str, Route],
    ) -> None:
        """`shared_routes` holds the folder's routes that some area of this process has built."""
        self.network = network
        self.tables = tables
        self._area = area
        self._areas = areas
        self._unscheduled = unscheduled
        self._shared_routes = shared_routes
        self._changed = set(tables.changed)
        self._routes: dict[str, Route] = {}
        self._run_ids: dict[str, bool] = {}
        self._numbered: dict[tuple[str, int], list[str]] = {}
        self.has_couplings = any(o.train.coupled_to for o in tables.runs.outlines())
        self._couplings: dict[str, list[Coupling]] = {}
        self._labels: dict[tuple[str, str], str] = {}
        self._visits: dict[str, list[tuple[int, Visit]]] = defaultdict(list)
        """By section of the area, in the order of entry."""
        self._longest_stay_s: dict[str, int] = defaultdict(int)
        self._indexed = range(0)
        """The times for which `_visits` is complete."""

    def __contains__(self, run: str) -> bool:
        return run in self._routes or run in self._unscheduled or bool(self.tables.span(run))

    def route(self, run: str) -> Route:
        """As published."""
        route = self._routes.get(run)
        if route is None:
            route = self._routes[run] = self._build(run)
        return route

    def is_run_id(self, name: str) -> bool:
        """Whether a name can mean only the one run that has it as its id."""
        known = self._run_ids.get(name)
        if known is None:
            if self.tables.span(name) is None:
                return False
            known = self._run_ids[name] = self.route(name).train.number != name
        return known

    def numbered(self, number: str, time: int) -> list[str]:
        """The runs with a number that are under way within a day of a time, to the hour."""
        hour = time - time % HOUR_S
        if (number, hour) not in self._numbered:
            spans = self.tables.spans_named(number, hour - DAY_S, hour + HOUR_S + DAY_S)
            self._numbered[number, hour] = [span.id for span in spans]
        return self._numbered[number, hour]

    def starting(self, start: int, end: int) -> list[Span]:
        """The runs through this area that start in a window."""
        return [span for span in self.tables.spans_starting(start, end) if self._crosses(span.id)]

    def visits(self, section: str, start: int, end: int) -> list[Visit]:
        """The published visits to a section of this area that touch a span of time."""
        end = min(end, start + _LONGEST_WINDOW_S)
        if start not in self._indexed or end not in self._indexed:
            self._index(start, end)
        visits = self._visits[section]
        low = bisect_left(visits, (start - self._longest_stay_s[section],))
        return [v for _, v in visits[low : bisect_left(visits, (end + 1,))] if v.leave >= start]

    def label(self, route: Route, point: int) -> str:
        """The train's number there, with its start if other runs of that day have the same."""
        number = route.number(point)
        if (route.run, number) not in self._labels:
            own = self.route(route.run)
            start = self.network.time(own.start)
            others = self.tables.spans_named(number, own.start - DAY_S, own.start + DAY_S)
            days = [self.network.time(span.start).date() for span in others if span.id != own.run]
            where = f" ({start:%H:%M} from {self.network.name(own.origin)})"
            self._labels[route.run, number] = number + where * (start.date() in days)
        return self._labels[route.run, number]

    def couplings(self, run: str) -> list[Coupling]:
        """Where the run is a portion of another train, or has portions of its own."""
        if not self.has_couplings:
            return []
        if run not in self._couplings:
            rows, pairs = self.tables.run(run), []
            if rows and (leader := self.tables.run(rows.train.coupled_to or "")):
                pairs = [(rows, leader)]
            elif rows:
                pairs = [(follower, rows) for follower in self.tables.coupled_to(run)]
            self._couplings[run] = [
                Coupling(follower.train.id, leader.train.id, *calls)
                for follower, leader in pairs
                if (calls := coupled_calls(follower, leader))
            ]
        return self._couplings[run]

    def runs_of(self, train: str, now: int) -> list[str]:
        """The run with this id, or the runs of this recurring train that may be in hand."""
        spans = self.tables.spans_named(
            train, now - _DAYS_IN_HAND * DAY_S, now + _DAYS_IN_HAND * DAY_S
        )
        return [train, *(span.id for span in spans if split_id(span.id)[0] == train != span.id)]

    def apply(self, change: Change, now: int) -> Touched:
        """Raises `InputError` if the change does not fit the railway."""
        if not isinstance(change, Schedule):
            return self.tables.apply(change)
        before = self.runs_of(change.train, now)
        touched = self.tables.apply(change)
        if touched.accepted:
            self._changed.add(change.train)
            self.has_couplings |= change.coupled_to is not None
            self._unscheduled.pop(change.train, None)
            self._renew(dict.fromkeys(before + self.runs_of(change.train, now)))
        return touched

    def prune(self, before: int) -> list[str]:
        """Forget the changes that concern only earlier times, and return their subjects."""
        subjects, known = self.tables.prune(before), self._changed
        self._changed = set(self.tables.changed)
        self._renew(known - self._changed)
        return subjects

    def unscheduled_run(self, number: str) -> str | None:
        """The latest run of a train that no timetable has."""
        runs = (run for run, seen in reversed(self._unscheduled.items()) if seen.number == number)
        return next(runs, None)

    def add_unscheduled(self, seen: Unscheduled) -> str:
        """Return the id that the run is given."""
        run = seen.number if seen.number not in self else f"{seen.number[:180]}/{seen.time}"
        self._unscheduled[run] = seen
        return run

    def forget(self, run: str) -> None:
        self._unscheduled.pop(run, None)
        self._routes.pop(run, None)

    def forget_before(self, time: int) -> None:
        self._routes = {
            run: route for run, route in self._routes.items() if route.timetable.times[-1] >= time
        }
        self._clear_look_ups()
        if time > self._indexed.start:
            self._indexed = range(time, max(time, self._indexed.stop))
            for visits in self._visits.values():
                visits[:] = [entry for entry in visits if entry[1].leave >= time]

    def _clear_look_ups(self) -> None:
        for cache in (self._run_ids, self._numbered, self._labels, self._couplings):
            cache.clear()

    def _renew(self, runs: Iterable[str]) -> None:
        self._clear_look_ups()
        for run in runs:
            if old := self._routes.pop(run, None):
                for section, entry in self._entries(old):
                    visits = self._visits[section]
                    if visits[(at := bisect_left(visits, entry)) : at + 1] == [entry]:
                        del visits[at]
            span = self.tables.span(run)
            if span and self._indexed and span.start < self._indexed.stop and self._crosses(run):
                self._add_visits(self.route(run))

    def _build(self, run: str) -> Route:
        if seen := self._unscheduled.get(run):
            time = self.network.time(seen.time)
            call = CallRow(train=run, place=seen.place, arrival=time, departure=time)
            return Route.of(TrainRow(id=run, number=seen.number), [call], self.network.layout)
        is_shared = not self.is_changed(run)
        route = self._shared_routes.get(run) if is_shared else None
        if route is None:
            if (rows := self.tables.run(run)) is None:
                raise KeyError(run)
            route = Route.of(rows.train, rows.calls, self.network.layout)
            if rows.train.coupled_to and (couplings := self.couplings(run)):
                return route.coupled_over(couplings[0].follower_calls)
            if is_shared:
                self._shared_routes[run] = route
        return route

    def is_changed(self, run: str) -> bool:
        return run in self._changed or split_id(run)[0] in self._changed

    def _crosses(self, run: str) -> bool:
        if self.is_changed(run):
            return self._area in self._areas.crossed(self.route(run).sections)
        return self._area in self._areas.crossed_as_published(run)

    def _index(self, start: int, end: int) -> None:
        known, stop = self._indexed, end + HOUR_S
        if known and known.start <= start < known.stop + DAY_S:
            spans, self._indexed = self.starting(known.stop, stop), range(known.start, stop)
        else:
            start, stop = start - HOUR_S, max(stop, min(known.stop, start + _LONGEST_WINDOW_S))
            self._visits.clear()
            # A stay at its origin or its destination reaches beyond a run's span.
            spans = self.starting(start - self.tables.longest_s - DAY_S // 4, stop)
            spans, self._indexed = (
                [s for s in spans if s.end >= start - DAY_S // 4],
                range(start, stop),
            )
        for span in spans:
            self._add_visits(self.route(span.id))

    def _add_visits(self, route: Route) -> None:
        for section, entry in self._entries(route):
            insort(self._visits[section], entry)
            stay_s = entry[1].leave - entry[1].enter
            self._longest_stay_s[section] = max(self._longest_stay_s[section], stay_s)

    def _entries(self, route: Route) -> Iterator[tuple[str, tuple[int, Visit]]]:
        times, area_of = route.timetable.times, self.network.area_of
        for step, section in enumerate(route.sections):
            if section and (area_of[section] == self._area or section not in self.network.tracks):
                yield section, (times[step], Visit(route.run, step, times[step], times[step + 1]))
