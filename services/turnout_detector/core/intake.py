"""Feed events become notes: names are looked up, and times turned into whole seconds."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

from turnout.contracts.feeds import (
    LocomotiveStatus,
    SectionStatus,
    TrainPosition,
    WarehouseStatus,
    YardStatus,
)
from turnout_detector.core.facts import Cars, Note, Topic
from turnout_detector.core.network import Network, Spans
from turnout_detector.core.resources import Resources
from turnout_detector.core.routes import Route, seconds

Status = SectionStatus | YardStatus | WarehouseStatus | LocomotiveStatus
Reason = Literal[
    "unknown_train",
    "unknown_place",
    "unknown_track",
    "unknown_warehouse",
    "unknown_locomotive",
    "unknown_plan",
    "too_old",
    "ahead_of_clock",
    "invalid_problem",
]

_DAY_S = 86_400
_SERVICE_DAY_OVERRUN = timedelta(hours=6)
"""Feeds count a run that starts in the small hours to either of two days."""


@dataclass(frozen=True)
class Unmatched:
    """An input that could not be used. It is to be counted and logged."""

    reason: Reason
    text: str


class Intake:
    """Matches what feeds call things to the railway's tables."""

    def __init__(self, network: Network, resources: Resources) -> None:
        self._network = network
        self._resources = resources
        numbered = defaultdict(list)
        for run, route in network.routes.items():
            numbers = {route.train.number, *(call.number for call in route.calls)}
            for number in filter(None, numbers):
                numbered[number].append((route.start, route.end, run))
        self._numbered = {number: Spans(runs) for number, runs in numbered.items()}
        self._plain_ids = {run for run, r in network.routes.items() if r.train.number != run}

    def run(self, event: TrainPosition) -> str | None:
        """The run that a report is about: of those with its number, the nearest in time."""
        if event.train in self._plain_ids:
            return event.train
        numbered = self._numbered.get(event.train)
        if numbered is None:
            return None
        time = seconds(event.time)
        runs = numbered.during(time - _DAY_S, time + _DAY_S)
        if day := event.service_date:
            midnight = seconds(datetime(day.year, day.month, day.day, tzinfo=self._network.zone))
            near = numbered.during(midnight, midnight + 2 * _DAY_S)
            runs = [run for run in near if self._starts_on(run, day)]
        if len(runs) == 1:
            return runs[0]
        return min(runs, key=lambda run: self._distance(run, event.place, time), default=None)

    def _starts_on(self, run: str, day: date) -> bool:
        start = self._network.time(self._network.routes[run].start)
        return day in (start.date(), (start - _SERVICE_DAY_OVERRUN).date())

    def _distance(self, run: str, place: str, time: int) -> tuple[bool, int]:
        route = self._network.routes[run]
        times = route.timetable.times
        calls = route.calls_at.get(place)
        if not calls:
            return True, max(route.start - time, time - route.end, 0)
        return False, min(max(times[2 * c] - time, time - times[2 * c + 1], 0) for c in calls)

    def position(
        self, event: TrainPosition, route: Route, delay_s: Callable[[], int]
    ) -> list[Note] | Unmatched:
        """`delay_s` tells the calls apart if the run passes the place more than once."""
        time = seconds(event.time)
        calls = route.calls_at.get(event.place)
        if not calls:
            return self._off_route(route, event.place)
        call = calls[0]
        if len(calls) > 1:
            due = time - delay_s()
            call = min(calls, key=lambda c: abs(route.timetable.times[2 * c] - due))
        point, status, amount, track = 2 * call, "at", -1.0, event.track or ""
        match event.event:
            case "departed" | "passed":
                point, track = point + 1, ""
            case "ready":
                status = "ready"
            case "between" | "cancelled":
                onward = [c for c in route.calls_at.get(event.next_place or "", ()) if c > call]
                if event.next_place and not onward:
                    return self._off_route(route, event.next_place)
                end = onward[0] if onward else len(route.calls) - 1
                if event.event == "cancelled":
                    status, amount = "cancelled", end
                else:
                    point += 1
                    status = "standing" if event.speed_kmh == 0 else "between"
                    if event.fraction is not None and end == call + 1:
                        amount = event.fraction
        said = max(time, seconds(event.reported_at)) if event.reported_at else time
        until = seconds(event.until) if event.until else 0
        cause = event.cause or ""
        note = Note(
            said, "train", route.train.id, point, status, time, said, cause, until, amount, track
        )
        if event.shipments is not None:
            aboard = tuple(Cars(shipment, 0, False) for shipment in event.shipments)
            note = note._replace(cars=aboard, lists_cars=True)
        if event.locomotives:
            note = note._replace(locomotives=tuple(event.locomotives))
        return [note]

    def _off_route(self, route: Route, place: str) -> Unmatched:
        name = self._network.name(place)
        return Unmatched("unknown_place", f"{name} is not on the way of train {route.number()}")

    def unknown_train(self, event: TrainPosition) -> Unmatched:
        day = f" on {event.service_date}" if event.service_date else " near that time"
        return Unmatched("unknown_train", f"the timetable has no train {event.train}{day}")

    def status(self, event: Status) -> list[Note] | Unmatched:
        """In these notes, `point` is the announced start."""
        match event:
            case SectionStatus():
                return self._section(event)
            case YardStatus():
                return self._yard(event)
            case WarehouseStatus() if event.warehouse in self._resources.warehouses:
                note = _note(event, "warehouse", event.warehouse, "")
                return [note._replace(amount=event.free_tonnes)]
            case WarehouseStatus():
                return Unmatched("unknown_warehouse", f"there is no warehouse {event.warehouse}")
            case LocomotiveStatus() if event.locomotive in self._resources.locomotives:
                note = _note(event, "locomotive", event.locomotive, event.status)
                place = event.place if event.place in self._network.sections else None
                return [note._replace(where=place or "")]
            case LocomotiveStatus():
                return Unmatched("unknown_locomotive", f"there is no locomotive {event.locomotive}")

    def _section(self, event: SectionStatus) -> list[Note] | Unmatched:
        if event.section not in self._network.sections:
            return Unmatched("unknown_place", f"there is no section {event.section}")
        if event.section not in self._network.tracks:
            status = "closed" if event.status == "blocked" else "open"
            return [_note(event, "yard", event.section, status)]
        tracks = [track.track for track in self._network.tracks[event.section]]
        if unknown := [track for track in event.tracks or () if track not in tracks]:
            name = self._network.name(event.section)
            return Unmatched("unknown_track", f"{name} has no track {unknown[0]}")
        note = _note(event, "section", event.section, event.status)
        return [note._replace(where=track) for track in event.tracks or tracks]

    def _yard(self, event: YardStatus) -> list[Note] | Unmatched:
        section = self._network.sections.get(event.yard)
        if section is None or section.type == "line":
            return Unmatched("unknown_place", f"there is no yard {event.yard}")
        return [
            _note(event, "yard", event.yard, event.status)._replace(
                amount=-1.0 if event.cars_per_h is None else min(event.cars_per_h, 10**9),
                backlog=-1.0 if event.backlog_cars is None else event.backlog_cars,
                cars=tuple(Cars(s.id, s.cars or 0, s.sorted) for s in event.shipments or ()),
                lists_cars=event.shipments is not None,
            )
        ]


def _note(event: Status, topic: Topic, subject: str, status: str) -> Note:
    time = seconds(event.time)
    said = max(time, seconds(event.reported_at or event.time))
    start, until = (getattr(event, name, None) for name in ("start", "until"))
    return Note(
        stamp=said,
        topic=topic,
        subject=subject,
        point=seconds(start) if start else 0,
        status=status,
        time=time,
        said=said,
        cause=event.cause or "",
        until=seconds(until) if until else 0,
    )
