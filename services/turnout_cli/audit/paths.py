"""A plan as the stays that are still to come, on the railway's own sections."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from turnout.contracts.timetable import PlannedRun, TimetablePlan, TimetableProblem, TimetableTrain
from turnout_cli.audit.evidence import Evidence
from turnout_cli.audit.journeys import Journey, Sighting
from turnout_cli.audit.routes import Timetable, seconds


class Stay(NamedTuple):
    """A train in a place, or in one block of a line."""

    train: str
    section: str
    """The place or the whole line, as feeds name it."""
    block: int
    """Counted from 1 at the line's `from` place."""
    track: str | None
    enter: int
    leave: int
    least_s: int
    begun: bool
    """The train is in this block already."""
    inside: bool
    """It is in this section already, and can only go on."""
    first: bool
    """The plan's run starts here."""


def section_of(sighting: Sighting, timetable: Timetable) -> str | None:
    """None if the reports do not say which line the train took."""
    return timetable.line(sighting.place, sighting.towards) if sighting.left else sighting.place


class Paths:
    def __init__(self, problem: TimetableProblem, plan: TimetablePlan, evidence: Evidence) -> None:
        self._lines = {section.id: section.part_of or section.id for section in problem.sections}
        self.blocks = Counter(self._lines.values())
        self.by_train: dict[str, list[Stay]] = {}
        self.by_section: dict[str, list[Stay]] = defaultdict(list)
        trains = {train.id: train for train in problem.trains}
        for planned in plan.trains:
            stays = list(self._stays(trains[planned.id], planned, evidence))
            self.by_train[planned.id] = stays
            for stay in stays:
                self.by_section[stay.section].append(stay)

    def present_stays(self, train: str, section: str) -> list[Stay]:
        """The stays with which the plan takes a train on from the section that it is in."""
        return [s for s in self.by_train.get(train, ()) if s.inside and s.section == section]

    def _stays(
        self, train: TimetableTrain, planned: PlannedRun, evidence: Evidence
    ) -> Iterator[Stay]:
        journey = evidence.journeys.get(train.id)
        if journey and (journey.removed or any(map(journey.is_over, journey.readings))):
            return
        asked = train.run_taken(planned.diversion)
        sections = [self._lines.get(step.section, step.section) for step in planned.run]
        here = sum(step.entered is not None for step in asked) - 1
        if journey:
            here = _furthest(journey, sections, here, evidence.timetable)
        inside = here >= 0
        for index in range(max(here, 0), len(planned.run)):
            step = planned.run[index]
            inside = inside and sections[index] == sections[here]
            _, is_block, number = step.section.removeprefix(sections[index]).partition("#")
            yield Stay(
                train=train.id,
                section=sections[index],
                block=int(number) if is_block else 1,
                track=step.track,
                enter=seconds(step.enter),
                leave=seconds(step.leave),
                least_s=asked[index].min_s,
                begun=index == here,
                inside=inside,
                first=index == 0,
            )


def _furthest(journey: Journey, sections: Sequence[str], here: int, timetable: Timetable) -> int:
    """The step that a train has reached, which may be further than the problem knew."""
    start = max(here, 0)
    for sighting in journey.readings:
        section = section_of(sighting, timetable)
        ahead = sections[start:]
        ends = (sighting.place, sighting.towards)
        passes_twice = any(len(journey.route.visits(place)) > 1 for place in ends)
        # A later visit of a section must not be taken for the one that the train is making.
        near = ahead[: _next_two(ahead)] if passes_twice else ahead
        if section in near:
            here = max(here, start + near.index(section))
    return here


def _next_two(sections: Sequence[str]) -> int:
    """How many steps the first two sections have."""
    changes = [i for i in range(1, len(sections)) if sections[i] != sections[i - 1]]
    return changes[1] if len(changes) > 1 else len(sections)
