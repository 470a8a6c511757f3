"""A timetable problem's runs in plain seconds, with the limits that its rules put on each step."""

from dataclasses import dataclass
from datetime import datetime

from turnout.contracts.timetable import (
    Closure,
    RunStep,
    Section,
    TimetableProblem,
    TimetableTrain,
)
from turnout_timetable.engine.basics import NEVER

_HEAVY_STARTING_S = 180


class Clock:
    """The engine counts seconds from a problem's first moment."""

    def __init__(self, problem: TimetableProblem) -> None:
        firsts = [train.run[0] for train in problem.trains]
        times = [problem.now, *(s.enter for s in firsts), *(s.entered for s in firsts if s.entered)]
        self._origin = int(min(times).timestamp())
        self.now = self.seconds(problem.now)

    def seconds(self, time: datetime) -> int:
        return int(time.timestamp()) - self._origin

    def time(self, seconds: int, like: datetime) -> datetime:
        return datetime.fromtimestamp(self._origin + seconds, like.tzinfo)


@dataclass(slots=True)
class Step:
    given: RunStep
    section: Section
    enter: int
    leave: int
    """As published."""
    entered: int | None
    earliest: int
    latest: int
    """Limits on the entry."""
    longest_pass: int
    """The longest stay that is not a stop."""
    left: bool = False
    """Its leaving is a fact."""
    stops: bool | None = None
    """Whether the train stops here, if that is settled beforehand."""

    @property
    def place(self) -> str:
        return self.section.name or self.section.id

    @property
    def on_line(self) -> bool:
        return self.section.type == "line"

    def is_stop(self, stay: int) -> bool:
        return not self.on_line and (self.given.stop or stay > self.longest_pass)


@dataclass(slots=True)
class Run:
    train: TimetableTrain
    steps: list[Step]
    ends: tuple[int, int]
    """Limits on leaving the last step."""
    closure: Closure | None
    """The closure that interrupts it."""
    first_live: int
    """The steps before this one are too long past to be in anyone's way."""
    early: bool
    """It is ahead of its timetable by more than the delay threshold, or is ready to start early."""

    @property
    def name(self) -> str:
        return self.train.number or self.train.id

    @property
    def heavy(self) -> bool:
        if self.train.heavy is not None:
            return self.train.heavy
        return any(step.starting_s >= _HEAVY_STARTING_S for step in self.train.run)


def read_runs(problem: TimetableProblem, clock: Clock) -> list[Run]:
    sections = {section.id: section for section in problem.sections}
    recoveries = (clock.seconds(c.recovery_end) for c in problem.closures if c.recovery_end)
    recovery = min(recoveries, default=NEVER)
    return [_read_run(problem, clock, sections, recovery, train) for train in problem.trains]


def _read_run(
    problem: TimetableProblem,
    clock: Clock,
    sections: dict[str, Section],
    recovery: int,
    train: TimetableTrain,
) -> Run:
    steps: list[Step] = []
    for given in train.run:
        enter = clock.seconds(given.enter)
        entered = None if given.entered is None else clock.seconds(given.entered)
        if entered is not None:
            earliest = latest = entered
        else:
            pinned = train.fixed or enter >= recovery
            held = pinned or not train.early_running or not (steps or given.not_before)
            earliest = max(
                clock.now,
                enter if held else 0,
                clock.seconds(given.not_before) if given.not_before else 0,
                steps[-1].leave if steps and steps[-1].given.stop else 0,
            )
            latest = enter if pinned else NEVER - 1
        section, leave = sections[given.section], clock.seconds(given.leave)
        longest_pass = given.min_s + problem.stop_threshold_s
        steps.append(Step(given, section, enter, leave, entered, earliest, latest, longest_pass))

    last, interrupting = steps[-1], None
    for closure in problem.closures:
        if closure.yard == last.section.id and closure.start <= last.given.enter < closure.end:
            interrupting = closure
            if closure.window_s is not None and last.entered is None:
                last.latest = min(last.latest, clock.seconds(closure.end) + closure.window_s)
    ends = _ends(train, last)
    first_live = _settle_the_past(train, steps, ends, clock.now)
    known = next((step for step in reversed(steps) if step.entered is not None), steps[0])
    margin = 0 if known.entered is None else problem.delay_threshold_s
    return Run(train, steps, ends, interrupting, first_live, known.earliest < known.enter - margin)


def _ends(train: TimetableTrain, last: Step) -> tuple[int, int]:
    earliest = last.leave if last.given.stop else 0
    if last.entered is not None:
        fact = max(earliest, last.entered + last.given.min_s)
        return fact, fact
    return (last.leave, last.leave) if train.fixed else (earliest, NEVER - 1)


def _settle_the_past(
    train: TimetableTrain, steps: list[Step], ends: tuple[int, int], now: int
) -> int:
    """Set `left` and `stops`, and return the first step that can still matter."""
    first_live = len(steps)
    for index, step in enumerate(steps):
        following = steps[index + 1] if index + 1 < len(steps) else None
        leave, leave_by = (following.earliest, following.latest) if following else ends
        step.left = (following or step).entered is not None
        if step.on_line or step.given.stop or (step.earliest == step.latest and leave == leave_by):
            step.stops = step.is_stop(leave - step.earliest)
        gone = max(leave + step.section.separation_s, step.earliest + train.entry_gap_s)
        if not step.left or gone > now:
            first_live = min(first_live, index)
    return first_live
