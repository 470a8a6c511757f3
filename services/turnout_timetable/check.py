"""The timetable rules, written out plainly. Nothing here is shared with the solver."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from turnout.contracts.pins import MeetPin, TrackPin
from turnout.contracts.problem import Violation
from turnout.contracts.timetable import (
    Closure,
    PlannedStep,
    RunStep,
    Section,
    TimetablePlan,
    TimetableProblem,
    TimetableTrain,
)


@dataclass(slots=True)
class _Stay:
    """A step of the problem beside the same step of the plan. Times are Unix seconds."""

    train: TimetableTrain
    step: RunStep
    section: Section
    track: str | None
    enter: float
    leave: float
    is_first: bool
    is_last: bool
    entered: bool
    left: bool
    """Whether `leave` is a fact: the next step is entered, or this is the last and it is."""
    stops: bool

    def breaks(self, rule: str, text: str, other: "_Stay | None" = None) -> Violation:
        trains = [self.train.id, other.train.id] if other else [self.train.id]
        text = f"{self.train.id} at {self.section.name or self.section.id}: {text}"
        return Violation(rule=rule, text=text, trains=trains, place=self.section.id)


def check(problem: TimetableProblem, plan: TimetablePlan) -> list[Violation]:
    """Every rule that `plan` breaks."""
    if not plan.found:
        return []
    if misfits := list(_shape(problem, plan)):
        return misfits
    sections = {section.id: section for section in problem.sections}
    planned = {train.id: train.run for train in plan.trains}
    runs = {t.id: _stays(problem, sections, t, planned[t.id]) for t in problem.trains}
    at: dict[str, list[_Stay]] = defaultdict(list)
    found: list[Violation] = []
    for run in runs.values():
        found += _durations(run)
        for stay in run:
            at[stay.section.id].append(stay)
            found += _past(stay) if stay.entered else _entry(problem, stay)
            found += _track(stay)
    for stays in at.values():
        stays.sort(key=lambda stay: stay.enter)
        found += _separation(stays)
        found += _entry_gaps(stays)
    found += _blockages(problem, at)
    for closure in problem.closures:
        found += _closure(closure, at[closure.yard])
    found += _pins(problem, runs)
    found += _objective(plan, sum(_cost(problem, run) for run in runs.values()))
    return found


def _shape(problem: TimetableProblem, plan: TimetablePlan) -> Iterator[Violation]:
    listed = Counter(train.id for train in plan.trains)
    sections = {train.id: [step.section for step in train.run] for train in problem.trains}
    for id_ in sections:
        if listed[id_] != 1:
            text = f"{id_} is in the plan {listed[id_]} times, not once"
            yield Violation(rule="complete", text=text, trains=[id_])
    for train in plan.trains:
        if train.id not in sections:
            text = f"{train.id} is not in the problem"
        elif [step.section for step in train.run] != sections[train.id]:
            text = f"{train.id} does not run through the sections of its run"
        else:
            continue
        yield Violation(rule="complete", text=text, trains=[train.id])


def _stays(
    problem: TimetableProblem,
    sections: dict[str, Section],
    train: TimetableTrain,
    run: list[PlannedStep],
) -> list[_Stay]:
    stays, last = [], len(run) - 1
    for index, (step, planned) in enumerate(zip(train.run, run, strict=True)):
        section = sections[step.section]
        enter, leave = planned.enter.timestamp(), planned.leave.timestamp()
        lingers = leave - enter > step.min_s + problem.stop_threshold_s
        stay = _Stay(
            train,
            step,
            section,
            planned.track,
            enter,
            leave,
            is_first=index == 0,
            is_last=index == last,
            entered=step.entered is not None,
            left=train.run[min(index + 1, last)].entered is not None,
            stops=section.type != "line" and (step.stop or lingers),
        )
        stays.append(stay)
    return stays


def _durations(run: list[_Stay]) -> Iterator[Violation]:
    for index, stay in enumerate(run):
        step, lasts = stay.step, stay.leave - stay.enter
        if not stay.is_last and run[index + 1].enter != stay.leave:
            yield stay.breaks("continuity", "it does not enter the next section as it leaves")
        if stay.left:
            continue
        needs = step.min_s
        if stay.section.type == "line":
            needs += step.braking_s if not stay.is_last and run[index + 1].stops else 0
            needs += step.starting_s if not stay.is_first and run[index - 1].stops else 0
        if lasts < needs:
            rule = "minimum_time" if lasts < step.min_s else "supplement"
            yield stay.breaks(rule, f"it takes {lasts:.0f} s and needs {needs} s")
        if step.stop and stay.leave < step.leave.timestamp():
            yield stay.breaks("too_early", "it leaves a commercial stop before the published time")
        if stay.train.fixed and stay.is_last and stay.leave != step.leave.timestamp():
            yield stay.breaks("fixed", "it is fixed, and does not leave as published")


def _past(stay: _Stay) -> Iterator[Violation]:
    step = stay.step
    if step.entered is not None and stay.enter != step.entered.timestamp():
        yield stay.breaks("past", f"it entered at {step.entered.isoformat()}")
    if stay.is_last:
        earliest = max(stay.enter + step.min_s, step.leave.timestamp() if step.stop else 0)
        if stay.leave != earliest:
            yield stay.breaks("past", "an entered last step is left at the earliest time allowed")


def _entry(problem: TimetableProblem, stay: _Stay) -> Iterator[Violation]:
    step, train = stay.step, stay.train
    published = step.enter.timestamp()
    if stay.enter < problem.now.timestamp():
        yield stay.breaks("past", "it has not entered, and cannot before now")
    if step.not_before is not None and stay.enter < step.not_before.timestamp():
        yield stay.breaks("too_early", f"it may not enter before {step.not_before.isoformat()}")
    if stay.enter == published:
        return
    held = not train.early_running or (stay.is_first and step.not_before is None)
    if held and stay.enter < published:
        yield stay.breaks("too_early", "it enters before the published time")
    if train.fixed:
        yield stay.breaks("fixed", "it is fixed, and does not enter as published")
    if any(c.recovery_end is not None and step.enter >= c.recovery_end for c in problem.closures):
        yield stay.breaks("recovery", "recovery has ended, and it does not enter as published")


def _track(stay: _Stay) -> Iterator[Violation]:
    train, step = stay.train, stay.step
    if stay.section.type == "yard":
        if stay.track is not None:
            yield stay.breaks("track", "a yard has no tracks")
        return
    track = next((track for track in stay.section.tracks if track.id == stay.track), None)
    if track is None:
        yield stay.breaks("track", f"there is no track {stay.track}")
        return
    if (stay.entered or train.fixed) and step.track not in (None, track.id):
        yield stay.breaks("past" if stay.entered else "fixed", f"its track is {step.track}")
    if stay.entered:
        return
    if track.length_m is not None and (train.length_m or 0) > track.length_m:
        yield stay.breaks("track", f"it is too long for track {track.id}")
    if track.passing is not None and train.category not in track.passing:
        yield stay.breaks("track", f"{train.category} trains may not use track {track.id}")
    if stay.stops and track.stopping is not None and train.category not in track.stopping:
        yield stay.breaks("track", f"{train.category} trains may not stop on track {track.id}")


def _concern(one: _Stay, other: _Stay) -> bool:
    return one.train is not other.train and not (one.entered and other.entered)


def _separation(stays: list[_Stay]) -> Iterator[Violation]:
    holding: dict[str, list[_Stay]] = {}
    for stay in stays:
        if stay.track is None:
            continue
        gap = stay.section.separation_s
        there = [other for other in holding.get(stay.track, ()) if other.leave + gap > stay.enter]
        for other in there:
            if _concern(stay, other):
                text = f"it enters track {stay.track} before {other.train.id} is {gap} s gone"
                yield stay.breaks("separation", text, other)
        holding[stay.track] = [*there, stay]


def _entry_gaps(stays: list[_Stay]) -> Iterator[Violation]:
    barring: list[_Stay] = []
    for stay in stays:
        if stay.section.simultaneous_entry or stay.is_first:
            continue
        barring = [other for other in barring if other.enter + other.train.entry_gap_s > stay.enter]
        for other in barring:
            if _concern(stay, other) and stay.enter + stay.train.entry_gap_s > other.enter:
                text = f"it enters within {other.train.entry_gap_s} s of {other.train.id}"
                yield stay.breaks("entry_gap", text, other)
        barring.append(stay)


def _blockages(problem: TimetableProblem, at: dict[str, list[_Stay]]) -> Iterator[Violation]:
    for blockage in problem.blockages:
        start, end = blockage.start.timestamp(), blockage.end.timestamp()
        for stay in at[blockage.section] if start < end else ():
            blocked = blockage.tracks is None or stay.track in blockage.tracks
            if blocked and not stay.entered and stay.enter < end and stay.leave > start:
                yield stay.breaks("blockage", f"it is on track {stay.track} while that is blocked")


def _interrupts(closure: Closure, last: RunStep) -> bool:
    return last.section == closure.yard and closure.start <= last.enter < closure.end


def _closure(closure: Closure, stays: list[_Stay]) -> Iterator[Violation]:
    start, end = closure.start.timestamp(), closure.end.timestamp()
    for stay in stays:
        if stay.entered:
            continue
        if not stay.is_first and start <= stay.enter < end:
            yield stay.breaks("closure", "it enters the yard while that is closed")
        interrupted = stay.is_last and _interrupts(closure, stay.step)
        if interrupted and closure.window_s is not None and stay.enter > end + closure.window_s:
            yield stay.breaks("window", f"it is not in within {closure.window_s} s of the opening")


def _pins(problem: TimetableProblem, runs: dict[str, list[_Stay]]) -> Iterator[Violation]:
    def ahead(train: str, section: str) -> list[_Stay]:
        return [s for s in runs.get(train, ()) if s.section.id == section and not s.left]

    for pin in problem.pins:
        if isinstance(pin, TrackPin):
            for stay in ahead(pin.train, pin.section):
                known = any(track.id == pin.track for track in stay.section.tracks)
                if known and not stay.entered and stay.track != pin.track:
                    yield stay.breaks("pin", f"it is pinned to track {pin.track}")
        elif isinstance(pin, MeetPin) and pin.trains[0] != pin.trains[1]:
            one, other = (ahead(train, pin.section) for train in pin.trains)
            if one and other and (one[0].leave < other[0].enter or other[0].leave < one[0].enter):
                yield one[0].breaks("pin", f"it is pinned to meet {pin.trains[1]} here", other[0])


def _cost(problem: TimetableProblem, run: list[_Stay]) -> float:
    def late(stay: _Stay, published: datetime) -> float:
        return max(0.0, stay.enter - published.timestamp() - problem.delay_threshold_s)

    interrupted = any(_interrupts(closure, run[-1].step) for closure in problem.closures)
    if problem.objective in ("final_delay", "stop_delay"):
        stops = [s for s in run[1:-1] if s.step.stop and problem.objective == "stop_delay"]
        return run[0].train.weight * sum(late(s, s.step.enter) for s in [*stops, run[-1]])
    if problem.objective == "deviation" and not interrupted:
        return max(abs(stay.enter - stay.step.enter.timestamp()) for stay in run)
    if problem.objective == "transport_time" and interrupted and len(run) > 1:
        return run[-1].enter - run[0].leave
    return 0.0


def _objective(plan: TimetablePlan, cost: float) -> Iterator[Violation]:
    if plan.objective is None or not math.isclose(plan.objective, cost, abs_tol=1e-3):
        text = f"the plan gives its objective as {plan.objective}, and it is {cost:.10g}"
        yield Violation(rule="objective", text=text)
    if plan.bound is not None and plan.bound > cost + 1e-3:
        text = f"the bound {plan.bound:.10g} is above the plan's own objective, {cost:.10g}"
        yield Violation(rule="objective", text=text)
