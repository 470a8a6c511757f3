"""A plan laid beside its problem, step by step: what the checker and the sentences both read."""

from collections import defaultdict
from dataclasses import dataclass, field

from turnout.contracts.timetable import (
    Blockage,
    PlannedRun,
    Restriction,
    RunStep,
    Section,
    TimetableProblem,
    TimetableTrain,
)


@dataclass(slots=True, eq=False)
class Stay:
    """A step of the problem beside the same step of the plan. Times are Unix seconds."""

    train: TimetableTrain
    step: RunStep
    section: Section
    track: str | None
    enter: float
    leave: float
    published_enter: float
    published_leave: float
    on_line: bool
    commercial: bool
    """A commercial stop. Trains stop only in stations and yards, whatever a line's step says."""
    entered: bool
    left: bool
    """Whether `leave` is a fact: the next step is entered, or this is the last and it is."""
    stops: bool
    before: "Stay | None" = field(default=None, repr=False)
    after: "Stay | None" = field(default=None, repr=False)

    @property
    def name(self) -> str:
        return train_name(self.train)

    @property
    def place(self) -> str:
        return place_name(self.section)


def train_name(train: TimetableTrain) -> str:
    return train.number or train.id


def place_name(section: Section) -> str:
    """A block goes by the name of its line."""
    return section.name or section.part_of or section.id


class Stays:
    """Every stay of a plan whose runs fit the problem's."""

    def __init__(self, problem: TimetableProblem, planned: list[PlannedRun]) -> None:
        self.problem, self.now = problem, problem.now.timestamp()
        self.sections = {section.id: section for section in problem.sections}
        self.trains = {train.id: train for train in problem.trains}
        self.planned = {run.id: run for run in planned}
        self.runs = {train.id: self._run(train) for train in problem.trains}
        """By train. A cancelled train has no stays."""
        self.at: dict[str, list[Stay]] = defaultdict(list)
        """By section, in the order of entering."""
        for run in self.runs.values():
            for stay in run:
                self.at[stay.section.id].append(stay)
        for stays in self.at.values():
            stays.sort(key=lambda stay: stay.enter)
        self.blockages: dict[str, list[Blockage]] = defaultdict(list)
        for blockage in problem.blockages:
            self.blockages[blockage.section].append(blockage)
        self.restrictions: dict[str, list[Restriction]] = defaultdict(list)
        for restriction in problem.restrictions:
            self.restrictions[restriction.section].append(restriction)

    def visits(self, train: str, section: str) -> list[Stay]:
        return [stay for stay in self.runs.get(train, ()) if stay.section.id == section]

    def visits_ahead(self, train: str, section: str) -> list[Stay]:
        return [stay for stay in self.visits(train, section) if not stay.left]

    def supplements_s(self, stay: Stay) -> int:
        """What braking for a stop and starting from one add to a line's least time."""
        if not stay.on_line:
            return 0
        braking = stay.step.braking_s if stay.after and stay.after.stops else 0
        return braking + (stay.step.starting_s if stay.before and stay.before.stops else 0)

    def slow_running_s(self, stay: Stay) -> int:
        """What the track taken, and the restrictions on it, add to a line's least time."""
        if not stay.on_line:
            return 0
        extra_s = stay.step.extra_s.get(stay.track or "", 0)
        if self.restrictions.get(stay.section.id):
            extra_s += sum(slow.extra_s for slow in self.restrictions_on(stay, stay.track))
        return extra_s

    def restrictions_on(self, stay: Stay, track: str | None) -> list[Restriction]:
        """Those that the train would meet on this track."""
        return [
            restriction
            for restriction in self.restrictions.get(stay.section.id, ())
            if (restriction.tracks is None or track in restriction.tracks)
            and restriction.start.timestamp() <= stay.enter < restriction.end.timestamp()
        ]

    def _run(self, train: TimetableTrain) -> list[Stay]:
        planned = self.planned[train.id]
        if planned.cancelled:
            return []
        steps = train.run_taken(planned.diversion)
        run: list[Stay] = []
        for step, following, taken in zip(steps, [*steps[1:], steps[-1]], planned.run, strict=True):
            section = self.sections[step.section]
            on_line = section.type == "line"
            enter, leave = taken.enter.timestamp(), taken.leave.timestamp()
            lingers = leave - enter > step.min_s + self.problem.stop_threshold_s
            stay = Stay(
                train,
                step,
                section,
                taken.track,
                enter,
                leave,
                published_enter=step.enter.timestamp(),
                published_leave=step.leave.timestamp(),
                on_line=on_line,
                commercial=step.stop and not on_line,
                entered=step.entered is not None,
                left=following.entered is not None,
                stops=not on_line and (step.stop or step.must_stop or lingers),
            )
            if run:
                stay.before, run[-1].after = run[-1], stay
            run.append(stay)
        return run
