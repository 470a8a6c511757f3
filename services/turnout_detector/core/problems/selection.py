"""Which trains a timetable problem holds, and which part of each one's run."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from turnout_detector.core.forecast import Outlook, course_of, delay
from turnout_detector.core.memory import Need
from turnout_detector.core.outages import outages, span
from turnout_detector.core.problems.legs import Leg
from turnout_detector.core.scene import AreaState

_REACH_S = 900
"""Trains that use a section within this time of one another may have to be planned together."""
_MOST_TRAINS = 150
"""The nearest are taken. A conflict with one that is left out is found, and planned, later."""


class _Trouble(NamedTuple):
    section: str
    start: int
    end: int


class Selection:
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
