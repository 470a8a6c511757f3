"""The coming meets and overtakings of a timetable plan."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from turnout.contracts.pins import MeetPin
from turnout.contracts.timetable import TimetablePlan, TimetableProblem


class Meet(NamedTuple):
    pin: MeetPin
    time: float
    """When the second train comes."""


class _Visit(NamedTuple):
    enter: float
    leave: float
    train: str
    station: str
    came_by: tuple[str, str | None] | None
    """The section and track before."""
    goes_by: tuple[str, str | None] | None


def meets_of(problem: TimetableProblem, plan: TimetablePlan) -> Iterator[Meet]:
    """Soonest first. Trains that merely pass each other on double track do not meet: one of the
    two must take the track by which the other came, or leave ahead of it on the same track."""
    stations = {section.id for section in problem.sections if section.type == "station"}
    now = problem.now.timestamp()
    visits = []
    for train in plan.trains:
        ways = [None, *((step.section, step.track) for step in train.run), None]
        for index, step in enumerate(train.run):
            if step.section in stations and (leave := step.leave.timestamp()) > now:
                times = step.enter.timestamp(), leave
                visits.append(_Visit(*times, train.id, step.section, ways[index], ways[index + 2]))
    present: dict[str, list[_Visit]] = defaultdict(list)
    for second in sorted(visits, key=lambda visit: visit[:3]):
        here = [first for first in present[second.station] if first.leave >= second.enter]
        for first in here:
            if first.train != second.train and _depend(first, second):
                pin = MeetPin(trains=(first.train, second.train), section=second.station)
                yield Meet(pin, second.enter)
        present[second.station] = [*here, second]


def _depend(first: _Visit, second: _Visit) -> bool:
    overtakes = first.goes_by == second.goes_by and second.leave < first.leave
    return bool(
        (first.goes_by and (overtakes or first.goes_by == second.came_by))
        or (second.goes_by and second.goes_by == first.came_by)
    )
