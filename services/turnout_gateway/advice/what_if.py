"""What-ifs: a problem with a few things supposed otherwise."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import TypeVar

from pydantic import ValidationError

from turnout.contracts.api import (
    Change,
    ChangeChoice,
    DelayLocomotive,
    DelayTrain,
    Extend,
    SetRoom,
)
from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.contracts.locomotive import LocomotiveProblem
from turnout.contracts.pins import Pin
from turnout.contracts.redirection import RedirectionProblem
from turnout.contracts.rerouting import ReroutingProblem, TerminalOutage
from turnout.contracts.timetable import Blockage, Closure, TimetableProblem, TimetableTrain
from turnout.errors import InputError, describe
from turnout.wording import duration
from turnout_gateway.advice.pins import contradicts, pin_text
from turnout_gateway.names import Names

SpanT = TypeVar("SpanT", Blockage, Closure, TerminalOutage)

_TWO_HOURS_S = 7200
_HALF_AN_HOUR_S = 1800


def suppose(
    problem: AnyProblem, changes: Sequence[Change], start: AnyPlan | None, pins: Sequence[Pin] = ()
) -> AnyProblem:
    """The changed problem, named for its changes. Its search starts from the plan `start`."""
    if not changes and not pins:
        return problem
    name = "; ".join(
        [*(_text(problem, c) for c in changes), *(pin_text(pin, Names(problem)) for pin in pins)]
    )
    kept = [old for old in problem.pins if not any(contradicts(new, old) for new in pins)]
    problem = problem.replace(pins=[*kept, *pins])
    for change in changes:
        problem = _changed(problem, change)
    problem = problem.replace(name=name, previous=start if start and start.found else None)
    try:
        return type(problem).model_validate_json(problem.model_dump_json())
    except ValidationError as error:
        raise InputError(*describe(error, "the changed problem")) from None


def change_choices(problem: AnyProblem) -> list[ChangeChoice]:
    """The what-ifs that make sense for a problem, the likeliest first."""
    return [ChangeChoice(text=text, change=change) for text, change in _choices(problem)]


def _choices(problem: AnyProblem) -> Iterator[tuple[str, Change]]:
    names = Names(problem)
    for place in dict.fromkeys(_place(problem, span) for span in _spans(problem)):
        yield f"{names.place(place)} reopens later", Extend(place=place, by_s=_TWO_HOURS_S)
    if isinstance(problem, TimetableProblem):
        for train in problem.trains:
            if train.run[-1].entered is None and not train.fixed:
                late = DelayTrain(train=train.id, by_s=_HALF_AN_HOUR_S)
                yield f"{train.number or train.id} runs later", late
    elif isinstance(problem, LocomotiveProblem):
        for locomotive in problem.locomotives:
            later = DelayLocomotive(locomotive=locomotive.id, by_s=_TWO_HOURS_S)
            yield f"{locomotive.id} is ready later", later
    elif isinstance(problem, RedirectionProblem):
        for warehouse in problem.warehouses:
            yield (
                f"{names.place(warehouse.id)} has room for",
                SetRoom(warehouse=warehouse.id, free_tonnes=0),
            )


def _changed(problem: AnyProblem, change: Change) -> AnyProblem:
    match problem, change:
        case TimetableProblem(), Extend():
            places = [name for s in _spans(problem) for name in (_place(problem, s), _section(s))]
            _require(change.place, places, "closure or blockage at")
            return problem.replace(
                closures=_extended(problem, problem.closures, change),
                blockages=_extended(problem, problem.blockages, change),
            )
        case ReroutingProblem(), Extend():
            _require(change.place, [o.terminal for o in problem.outages], "outage at")
            return problem.replace(outages=_extended(problem, problem.outages, change))
        case TimetableProblem(), DelayTrain():
            _require(change.train, [train.id for train in problem.trains], "train")
            trains = [
                _held(problem, train, change.by_s) if train.id == change.train else train
                for train in problem.trains
            ]
            return problem.replace(trains=trains)
        case LocomotiveProblem(), DelayTrain():
            names = [name for task in problem.tasks for name in (task.id, task.train)]
            _require(change.train, names, "train")
            by = timedelta(seconds=change.by_s)
            tasks = [
                task.replace(departure=task.departure + by, arrival=task.arrival + by)
                if change.train in (task.id, task.train)
                else task
                for task in problem.tasks
            ]
            return problem.replace(tasks=tasks)
        case LocomotiveProblem(), DelayLocomotive():
            _require(change.locomotive, [one.id for one in problem.locomotives], "locomotive")
            by = timedelta(seconds=change.by_s)
            locomotives = [
                one.replace(ready=one.ready + by) if one.id == change.locomotive else one
                for one in problem.locomotives
            ]
            return problem.replace(locomotives=locomotives)
        case RedirectionProblem(), SetRoom():
            _require(change.warehouse, [one.id for one in problem.warehouses], "warehouse")
            warehouses = [
                one.replace(free_tonnes=change.free_tonnes) if one.id == change.warehouse else one
                for one in problem.warehouses
            ]
            return problem.replace(warehouses=warehouses)
    raise InputError(f"the change `{change.type}` does not apply to a {problem.kind} problem")


def _extended(problem: AnyProblem, spans: Sequence[SpanT], change: Extend) -> list[SpanT]:
    """Moves the place's last end. Earlier spans there are other events, and stay."""
    here = [span for span in spans if change.place in (_place(problem, span), _section(span))]
    last_end = max((span.end for span in here), default=None)
    by = timedelta(seconds=change.by_s)

    def moved(span: SpanT) -> SpanT:
        if isinstance(span, Closure) and span.recovery_end:
            span = span.replace(recovery_end=span.recovery_end + by)
        return span.replace(end=max(span.start, span.end + by))

    return [moved(s) if s.end == last_end and s in here else s for s in spans]


def _held(problem: TimetableProblem, train: TimetableTrain, by_s: int) -> TimetableTrain:
    """The train enters its next step `by_s` later than it otherwise could."""
    run = list(train.run)
    ahead = next((index for index, step in enumerate(run) if step.entered is None), None)
    if ahead is None:
        raise InputError(f"train {train.id!r} has already arrived")
    step, before = run[ahead], run[ahead - 1]
    earliest = step.not_before or step.enter
    if ahead and before.entered:
        earliest = before.entered + timedelta(seconds=before.min_s)
        earliest = max(
            earliest, step.not_before or earliest, before.leave if before.stop else earliest
        )
    run[ahead] = step.replace(not_before=max(earliest, problem.now) + timedelta(seconds=by_s))
    return train.replace(run=run, fixed=False)


def _spans(problem: AnyProblem) -> list[Blockage | Closure | TerminalOutage]:
    if isinstance(problem, TimetableProblem):
        return [*problem.closures, *problem.blockages]
    return [*problem.outages] if isinstance(problem, ReroutingProblem) else []


def _place(problem: AnyProblem, span: Blockage | Closure | TerminalOutage) -> str:
    """For a block, its line."""
    sections = problem.sections if isinstance(problem, TimetableProblem) else ()
    own = _section(span)
    return next((one.part_of for one in sections if one.id == own), None) or own


def _section(span: Blockage | Closure | TerminalOutage) -> str:
    if isinstance(span, Blockage):
        return span.section
    return span.yard if isinstance(span, Closure) else span.terminal


def _require(name: str, known: Sequence[str | None], what: str) -> None:
    if name not in known:
        raise InputError(f"the problem has no {what} {name!r}")


def _text(problem: AnyProblem, change: Change) -> str:
    match change:
        case Extend(by_s=by_s):
            when = "later" if by_s >= 0 else "sooner"
            return f"{Names(problem).place(change.place)} reopens {duration(abs(by_s))} {when}"
        case DelayTrain():
            return f"{Names(problem).train(change.train)} runs {duration(change.by_s)} later"
        case DelayLocomotive():
            return f"{change.locomotive} is ready {duration(change.by_s)} later"
        case SetRoom():
            return (
                f"{Names(problem).place(change.warehouse)} has room for {change.free_tonnes:,.0f} t"
            )
