"""The timetable problem of one area: the trains near the trouble, from where they are now."""

from collections import deque
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from turnout.contracts.pins import MeetPin, TrackPin
from turnout.contracts.timetable import (
    Blockage,
    Closure,
    PlannedRun,
    PlannedStep,
    Section,
    TimetablePlan,
    TimetableProblem,
    Track,
)
from turnout_detector.core.forecast import Outlook, course_of, delay
from turnout_detector.core.memory import Need
from turnout_detector.core.network import Network
from turnout_detector.core.outages import outages, span, yard_load
from turnout_detector.core.problems.legs import Leg, timetable_train
from turnout_detector.core.scene import AreaState

_REACH_S = 900
"""Trains that use a section within this time of one another may have to be planned together."""
_MOST_TRAINS = 150
"""The nearest are taken. A conflict with one that is left out is found, and planned, later."""


class _Trouble(NamedTuple):
    section: str
    start: int
    end: int


def build(state: AreaState, outlook: Outlook, need: Need, now: int) -> TimetableProblem | None:
    """None if no train has anything to gain."""
    selection = _Selection(state, outlook, need, now)
    legs = selection.gather()
    if not legs:
        return None
    network, settings = state.network, state.network.config.timetable
    used = {section for leg in legs for section in leg.sections}
    runs = {leg.run for leg in legs}
    pins = [
        pin
        for pin in state.memory.desks["timetable"].pins
        if (isinstance(pin, MeetPin) and set(pin.trains) <= runs)
        or (isinstance(pin, TrackPin) and pin.train in runs)
    ]
    blockages, closures = [], []
    for section in sorted(outlook.out_of_use & used):
        for outage in outages(outlook.facts, section, now, network):
            start, end = network.time(outage.start), network.time(outage.end)
            if section in network.tracks:
                tracks = list(outage.tracks)
                blockages.append(Blockage(section=section, tracks=tracks, start=start, end=end))
            else:
                closures.append(Closure(yard=section, start=start, end=end))
    admitted = _admissions(state, outlook, legs, now)
    return TimetableProblem(
        name=f"{network.config.name}, area {state.area}, {network.time(now):%Y-%m-%d %H:%M}",
        time_zone=network.config.time_zone,
        now=network.time(now),
        objective=settings.objective,
        delay_threshold_s=settings.delay_threshold_s,
        stop_threshold_s=settings.stop_threshold_s,
        sections=[_section(network, name) for name in sorted(used, key=network.order.__getitem__)],
        trains=[
            timetable_train(state, outlook, leg, now, admitted.get(leg.run, 0), need.relaxed)
            for leg in legs
        ],
        blockages=blockages,
        closures=closures,
        pins=[*pins],
        previous=_previous(state, legs),
    )


class _Selection:
    """Grows a problem from the trains in trouble to all that those may get in the way of."""

    def __init__(self, state: AreaState, outlook: Outlook, need: Need, now: int) -> None:
        self._state = state
        self._outlook = outlook
        self._need = need
        self._now = now
        self._horizon = now + state.network.config.timetable.horizon_s
        self._legs: dict[str, Leg | None] = {}

    def gather(self) -> list[Leg]:
        queue = deque(dict.fromkeys(self._seeds()))
        seen = set(queue)
        legs: list[Leg] = []
        while queue and len(legs) < _MOST_TRAINS:
            if leg := self._leg(queue.popleft()):
                legs.append(leg)
                queue += self._newly_near(leg, seen)
        return sorted(legs, key=lambda leg: (leg.free[leg.steps.start], leg.run))

    def _seeds(self) -> Iterator[str]:
        state = self._state
        yield from self._need.runs
        yield from self._rest_of_burst()
        for section, start, end in self._troubles():
            for visit in state.occupancy.visits(section, start - _REACH_S, end + _REACH_S):
                leg = self._leg(visit.run)
                if leg and visit.step in leg.steps and visit.step > leg.progress.point:
                    arrives, leaves = leg.free[visit.step], leg.free[visit.step + 1]
                    if arrives < end and leaves >= start:
                        yield visit.run
        # A new plan replaces the whole of the old one, so it takes in all that the old one moves.
        for run, paths in state.memory.orders.paths.items():
            if state.area in paths and (leg := self._leg(run)):
                course, published = self._outlook.course(run), leg.route.timetable
                points = range(max(leg.steps.start, leg.progress.point + 1), leg.steps.stop)
                if any(
                    course.times[point] != published.times[point]
                    or published.tracks[point] not in (None, course.tracks[point])
                    for point in points
                ):
                    yield run

    def _rest_of_burst(self) -> Iterator[str]:
        """The trains whose trouble is reported, though the rules have not come to it yet."""
        settled = self._state.outlook
        if self._outlook is settled:
            return
        for note in self._state.agenda.waiting():
            if note.topic == "train":
                route = self._outlook.route(note.subject)
                before, after = (
                    delay(route, outlook.progress(note.subject, self._now))
                    for outlook in (settled, self._outlook)
                )
                if after - before >= self._state.limits.late_s:
                    yield note.subject

    def _troubles(self) -> Iterator[_Trouble]:
        network, facts = self._state.network, self._outlook.facts
        for section in sorted(self._outlook.out_of_use):
            for outage in outages(facts, section, self._now, network):
                if outage.start < self._horizon:
                    yield _Trouble(section, max(outage.start, self._now), outage.end)
        for yard, status in sorted(facts.yards.items()):
            if status.status != "closed" and f"yard:{yard}" in self._state.ledger.cases:
                start, end = span(status, self._now, network)
                yield _Trouble(yard, max(start, self._now), min(end, self._horizon))

    def _newly_near(self, leg: Leg, seen: set[str]) -> Iterator[str]:
        expected = self._outlook.forecast(leg.run, self._now)
        # It may be held anywhere on the way for as long as it will be held at all.
        held = max(expected[leg.steps.stop] - leg.free[leg.steps.stop], 0)
        for step in leg.steps:
            section = leg.route.sections[step]
            if section in self._state.network.tracks:
                start = max(leg.free[step], self._now) - _REACH_S
                end = max(leg.free[step + 1], self._now) + held + _REACH_S
                for visit in self._state.occupancy.visits(section, start, end, but=seen):
                    passed = self._outlook.progress(visit.run, self._now).point > visit.step
                    if not passed and visit.run not in seen:
                        seen.add(visit.run)
                        yield visit.run

    def _leg(self, run: str) -> Leg | None:
        if run not in self._legs:
            self._legs[run] = self._find_leg(run)
        return self._legs[run]

    def _find_leg(self, run: str) -> Leg | None:
        """The train's next unbroken stretch in the area, with the yard at either end of it."""
        state, outlook, now = self._state, self._outlook, self._now
        route, progress = outlook.route(run), outlook.progress(run, now)
        if not outlook.is_running(run, progress, now):
            return None
        if self._need.relaxed and outlook.overdue_s(run, progress, now) >= state.limits.stopped_s:
            return None
        area_of, tracks = state.network.area_of, state.network.tracks
        here = max(progress.point, route.first)
        inside = [area_of.get(section) == state.area for section in route.sections]
        lines = (step for step in range(here | 1, route.last) if inside[step])
        places = (step for step in range(here, route.last + 1) if inside[step])
        first_line = next(lines, None)
        start = first_line if first_line is not None else next(places, None)
        if start is None or (first_line is None and route.sections[start] not in tracks):
            return None
        stop = start + 1
        while stop <= route.last and inside[stop]:
            stop += 1
        if start > here and start % 2:
            start -= inside[start - 1] or route.sections[start - 1] not in tracks
        if stop % 2 == 0 and route.sections[stop] not in tracks:
            stop += 1
        paths = state.memory.orders.paths.get(run, {})
        # What other areas have planned decides when it comes; our own plan is what we remake.
        others = [p for area, p in paths.items() if area != state.area and p.first < start]
        free = outlook.forecast(run, now, course_of(route, others), outages_hold=False)
        if free[start] > self._horizon:
            return None
        return Leg(route, progress, range(start, stop), free)


def _admissions(state: AreaState, outlook: Outlook, legs: list[Leg], now: int) -> dict[str, int]:
    """When a struggling yard can take each train: once its backlog has become bearable."""
    admitted = {}
    for yard, status in outlook.facts.yards.items():
        load = yard_load(outlook.facts, yard, state.network)
        if status.status == "closed" or f"yard:{yard}" not in state.ledger.cases or load is None:
            continue
        latest, backlog, time = span(status, now, state.network)[1], load.backlog, now
        per_s = max(load.cars_per_h, 1e-3) / 3600
        inbound = [
            leg for leg in legs if leg.steps[-1] == leg.route.last and leg.sections[-1] == yard
        ]
        for leg in sorted(inbound, key=lambda leg: leg.free[leg.route.last]):
            if leg.run not in state.resources.manifest_runs:
                continue
            bearable_at = min(time + round((backlog - load.bearable) / per_s), latest)
            arrival = max(leg.free[leg.route.last], bearable_at, time)
            if arrival > leg.free[leg.route.last]:
                admitted[leg.run] = arrival
            aboard = leg.progress.load.cars if leg.progress.load else ()
            shipments = state.resources.shipments
            cars = sum(shipments[c.shipment].cars for c in aboard if c.shipment in shipments)
            backlog, time = max(backlog - (arrival - time) * per_s, 0) + cars, arrival
    return admitted


@lru_cache(maxsize=4096)
def _section(network: Network, name: str) -> Section:
    row = network.sections[name]
    return Section(
        id=name,
        type=row.type,
        name=network.name(name),
        km=row.km,
        separation_s=row.separation_s,
        simultaneous_entry=row.simultaneous_entry,
        tracks=[
            Track(id=t.track, length_m=t.length_m, passing=t.passing, stopping=t.stopping)
            for t in network.tracks.get(name, ())
        ],
    )


def _previous(state: AreaState, legs: list[Leg]) -> TimetablePlan | None:
    """The plan in force, cut down to the steps that the problem still holds."""
    time, runs = state.network.time, []
    for leg in legs:
        path = state.memory.orders.paths.get(leg.run, {}).get(state.area)
        if path is None:
            continue
        steps = [
            PlannedStep(
                section=leg.route.sections[step],
                track=track,
                enter=time(path.times[step - path.first]),
                leave=time(path.times[step - path.first + 1]),
            )
            for step, track in enumerate(path.tracks, path.first)
            if step in leg.steps
        ]
        runs.append(PlannedRun(id=leg.run, run=steps))
    return TimetablePlan(status="feasible", trains=runs) if runs else None
