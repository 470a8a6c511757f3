"""All that the feeds have said so far about trains and tracks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from turnout.contracts.feeds import Change, SectionStatus, TrainPosition, YardStatus
from turnout_cli.audit.journeys import Journey
from turnout_cli.audit.outages import Outage, Outages
from turnout_cli.audit.routes import Route, Timetable, seconds

_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_HOURS_EARLY_S = 3 * _HOUR_S


@dataclass(frozen=True)
class Evidence:
    """What was known at one moment."""

    timetable: Timetable
    outages: Mapping[str, Sequence[Outage]]
    journeys: Mapping[str, Journey]

    def due_to_start(self, start: int, end: int) -> Iterator[Route]:
        """The runs of that time of which nothing has been heard."""
        return (r for r in self.timetable.starting(start, end) if r.run not in self.journeys)


class Logbook:
    """Takes reports in the order in which they came."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        self._outages = Outages(timetable.railway)
        self._journeys: dict[str, Journey] = {}
        self._tidied = 0

    def evidence(self) -> Evidence:
        return Evidence(self._timetable, dict(self._outages.by_section), dict(self._journeys))

    def take(self, report: object) -> None:
        if isinstance(report, SectionStatus | YardStatus):
            self._outages.take(report)
        elif isinstance(report, Change):
            touched = self._timetable.change(report)
            for run in filter(touched.has_run, list(self._journeys)):
                self._journeys[run] = self._journeys[run].rescheduled(self._timetable.route(run))
        elif isinstance(report, TrainPosition) and self._is_a_place(report.place):
            journey = self._journey_meant(report).after(report, self._timetable)
            follows_all = self._timetable.railway.config.feeds.unscheduled_trains == "follow"
            if journey.route.calls or follows_all:
                self._journeys[journey.route.run] = journey
            self._forget_old_runs(seconds(report.time))

    def send_by(self, run: str, places: Sequence[str]) -> None:
        """A plan in force sends a run another way. These are all its places, from its origin."""
        if journey := self._journey(run):
            route = self._timetable.by_way_of(journey.route, places)
            self._journeys[run] = replace(journey, route=route)

    def cancel(self, run: str) -> None:
        """A plan in force cancels a run that has not started."""
        if journey := self._journey(run):
            self._journeys[run] = replace(journey, ends_at=0)

    def _journey(self, run: str) -> Journey | None:
        route = self._timetable.route(run)
        return self._journeys.get(run) or (Journey(route) if route else None)

    def _is_a_place(self, name: str) -> bool:
        section = self._timetable.railway.section_by_id.get(name)
        return section is not None and section.type != "line"

    def _journey_meant(self, report: TrainPosition) -> Journey:
        time = seconds(report.time)
        routes = self._timetable.named(report.train, time - _DAY_S, time + _DAY_S)
        if report.service_date is not None:
            routes = [route for route in routes if route.day == report.service_date] or routes
        journeys = [self._journeys.get(route.run) or Journey(route) for route in routes]
        if len(journeys) > 1:
            return min(journeys, key=lambda journey: _unlikeliness(journey, report.place, time))
        if journeys:
            return journeys[0]
        unscheduled = Route(report.train, frozenset([report.train]))
        return self._journeys.get(report.train) or Journey(unscheduled)

    def _forget_old_runs(self, now: int) -> None:
        if abs(now - self._tidied) > 6 * _HOUR_S:
            self._tidied = now
            self._timetable.forget(now - 2 * _DAY_S)
            for run, journey in list(self._journeys.items()):
                if not _is_worth_keeping(journey, now):
                    del self._journeys[run]


def _unlikeliness(journey: Journey, place: str, time: int) -> tuple[bool, bool, bool, bool, int]:
    """A run under way comes before one that has not started, and a late before a very early one."""
    here, visits = journey.believed, journey.route.visits(place)
    lateness = journey.route.lateness(place, time)
    just_seen = here is not None and abs(time - here.time) < _HOUR_S
    has_passed = here is not None and (
        not journey.under_way or bool(visits and visits[-1] < here.call)
    )
    fits = here is not None and (just_seen or not has_passed)
    return not visits, has_passed and not fits, not fits, lateness < -_HOURS_EARLY_S, abs(lateness)


def _is_worth_keeping(journey: Journey, now: int) -> bool:
    here = journey.believed
    if here and journey.under_way and (journey.stranded or here.standing):
        return True
    times = [call.departure for call in journey.route.calls[-1:]] + ([here.time] if here else [])
    return max(times, default=0) > now - 2 * _DAY_S
