"""A timetable problem's runs in plain seconds, with the limits that its rules put on each step."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from turnout.contracts.pins import HoldPin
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
    on_line: bool
    commercial: bool
    planned_stop: bool
    """A commercial stop or an operational one. Trains stop only in stations and yards."""
    left: bool = False
    """Its leaving is a fact."""
    stops: bool | None = None
    """Whether the train stops here, if that is settled beforehand."""

    @property
    def place(self) -> str:
        return self.section.name or self.section.id

    def is_stop(self, stay: int) -> bool:
        return self.planned_stop or (not self.on_line and stay > self.longest_pass)


@dataclass(slots=True)
class Run:
    """One way that a train may take: its own, or one of its diversions."""

    train: TimetableTrain
    diversion: int | None
    steps: list[Step]
    ends: tuple[int, int]
    """Limits on leaving the last step."""
    closure: Closure | None
    """The closure that interrupts it."""
    first_live: int
    """The steps before this one are too long past to be in anyone's way."""
    early: bool
    """It is ahead of its timetable by more than the delay threshold, or is ready to start early."""
    layers: list[int] = field(default_factory=list)
    """The engine's layers: the one before the first live step, each live step's, and the one
    that leaves the last."""

    @property
    def name(self) -> str:
        return self.train.number or self.train.id

    @property
    def heavy(self) -> bool:
        if self.train.heavy is not None:
            return self.train.heavy
        return any(step.starting_s >= _HEAVY_STARTING_S for step in self.train.run)

    def visits(self, section: str) -> list[int]:
        return [index for index, step in enumerate(self.steps) if step.section.id == section]

    def visit_ahead(self, section: str) -> int | None:
        """The first step in a section that the train has not left."""
        return next((index for index in self.visits(section) if not self.steps[index].left), None)


class RunReader:
    def __init__(self, problem: TimetableProblem, clock: Clock) -> None:
        self._problem, self._clock = problem, clock
        self._sections = {section.id: section for section in problem.sections}
        recoveries = (clock.seconds(c.recovery_end) for c in problem.closures if c.recovery_end)
        self._recovery = min(recoveries, default=NEVER)
        self._holds: dict[str, list[HoldPin]] = defaultdict(list)
        for pin in problem.pins:
            if isinstance(pin, HoldPin):
                self._holds[pin.train].append(pin)

    def ways(self, train: TimetableTrain) -> list[Run]:
        """A train's own run, and then its runs by the diversions that are still open."""
        still_open = [
            index
            for index, diversion in enumerate(train.diversions)
            if not train.fixed and train.run[diversion.after + 1].entered is None
        ]
        return [self._run(train, diversion) for diversion in (None, *still_open)]

    def _run(self, train: TimetableTrain, diversion: int | None) -> Run:
        problem, clock = self._problem, self._clock
        steps: list[Step] = []
        for given in train.run_taken(diversion):
            steps.append(self._step(train, given, steps[-1] if steps else None))
        last, interrupting = steps[-1], None
        for closure in problem.closures:
            if closure.yard == last.section.id and closure.start <= last.given.enter < closure.end:
                interrupting = closure
                if closure.window_s is not None and last.entered is None:
                    last.latest = min(last.latest, clock.seconds(closure.end) + closure.window_s)
        known = next((step for step in reversed(steps) if step.entered is not None), steps[0])
        margin = 0 if known.entered is None else problem.delay_threshold_s
        early = known.earliest < known.enter - margin
        for step, following in zip(steps, [*steps[1:], last], strict=True):
            step.left = following.entered is not None
        run = Run(train, diversion, steps, _ends(train, last), interrupting, 0, early)
        for pin in self._holds.get(train.id, ()):
            _hold(run, pin.section, clock.seconds(pin.until))
        run.first_live = _settle_stops(run, clock.now)
        return run

    def _step(self, train: TimetableTrain, given: RunStep, before: Step | None) -> Step:
        seconds, section = self._clock.seconds, self._sections[given.section]
        enter = seconds(given.enter)
        entered = None if given.entered is None else seconds(given.entered)
        if entered is not None:
            earliest = latest = entered
        else:
            earliest, latest = self._clock.now, NEVER - 1
            if train.fixed or enter >= self._recovery:
                latest = enter
            if latest == enter or not train.early_running or not (before or given.not_before):
                earliest = max(earliest, enter)
            if given.not_before:
                earliest = max(earliest, seconds(given.not_before))
            if before and before.commercial:
                earliest = max(earliest, before.leave)
            if before and train.fixed:
                latest = min(latest, before.leave)
        on_line = section.type == "line"
        commercial = given.stop and not on_line
        return Step(
            *(given, section, enter, seconds(given.leave), entered, earliest, latest),
            given.min_s + self._problem.stop_threshold_s,
            *(on_line, commercial, commercial or (given.must_stop and not on_line)),
        )


def _ends(train: TimetableTrain, last: Step) -> tuple[int, int]:
    earliest = last.leave if last.commercial else 0
    if last.entered is not None:
        fact = max(earliest, last.entered + last.given.min_s)
        return fact, fact
    return (last.leave, last.leave) if train.fixed else (earliest, NEVER - 1)


def _hold(run: Run, section: str, until: int) -> None:
    if (index := run.visit_ahead(section)) is None:
        return
    if index + 1 < len(run.steps):
        run.steps[index + 1].earliest = max(run.steps[index + 1].earliest, until)
    else:
        run.ends = max(run.ends[0], until), run.ends[1]


def _settle_stops(run: Run, now: int) -> int:
    """Set each step's `stops`, and return the first step that can still matter."""
    first_live = len(run.steps)
    leavings = [*((step.earliest, step.latest) for step in run.steps[1:]), run.ends]
    for index, (step, (leave, leave_by)) in enumerate(zip(run.steps, leavings, strict=True)):
        timed = step.earliest == step.latest and leave == leave_by
        if step.on_line or step.planned_stop or timed:
            step.stops = step.is_stop(leave - step.earliest)
        if index < first_live:
            gone = max(leave + step.section.separation_s, step.earliest + run.train.entry_gap_s)
            if not step.left or gone > now:
                first_live = index
    return first_live
