"""The parts of a plan that a dispatcher may want to pin."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from turnout.contracts.api import PinChoice
from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.contracts.locomotive import LocomotivePlan
from turnout.contracts.pins import DestinationPin, LocomotivePin, MeetPin, Pin, TrackPin
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout_gateway.names import Names

_MOST_CHOICES = 300


def pin_choices(problem: AnyProblem, plan: AnyPlan, pinned: Sequence[Pin]) -> list[PinChoice]:
    """The pins that hold, so that they can be lifted, and then the plan's own decisions."""
    names = Names(problem)
    held = {_identity(pin) for pin in pinned}
    free = (pin for pin in _decisions(problem, plan) if _identity(pin) not in held)
    return [
        *(PinChoice(text=_text(pin, names), pin=pin, pinned=True) for pin in pinned),
        *(
            PinChoice(text=_text(pin, names), pin=pin)
            for pin in dict.fromkeys(islice(free, _MOST_CHOICES))
        ),
    ]


def _decisions(problem: AnyProblem, plan: AnyPlan) -> Iterator[Pin]:
    if isinstance(problem, TimetableProblem) and isinstance(plan, TimetablePlan):
        yield from _meets_and_tracks(problem, plan)
    elif isinstance(plan, LocomotivePlan):
        for swap in plan.swaps:
            yield LocomotivePin(task=swap.task, locomotive=swap.locomotive)
    elif plan.kind == "rerouting":
        for train in sorted(plan.trains, key=lambda t: t.terminal == t.scheduled_terminal):
            yield DestinationPin(train=train.train, destination=train.terminal)
    elif plan.kind == "redirection":
        for lot in sorted(plan.lots, key=lambda lot: lot.action == "keep"):
            if lot.destination:
                yield DestinationPin(
                    train=lot.train, destination=lot.destination, booked=lot.booked
                )


def _meets_and_tracks(problem: TimetableProblem, plan: TimetablePlan) -> Iterator[Pin]:
    """Coming meets and changed station tracks, soonest first."""
    stations = {section.id for section in problem.sections if section.type == "station"}
    published = {(t.id, step.section): step.track for t in problem.trains for step in t.run}
    now = problem.now.timestamp()
    visits = sorted(
        (step.enter.timestamp(), leave, train.id, step.section, step.track or "")
        for train in plan.trains
        for step in train.run
        if step.section in stations and (leave := step.leave.timestamp()) > now
    )
    present: dict[str, dict[str, float]] = defaultdict(dict)
    for enter, leave, name, section, track in visits:
        here = {other: until for other, until in present[section].items() if until >= enter}
        yield from (
            MeetPin(trains=(other, name), section=section) for other in here if other != name
        )
        present[section] = here | {name: leave}
        if track and published.get((name, section)) not in (None, track):
            yield TrackPin(train=name, section=section, track=track)


def _identity(pin: Pin) -> Pin:
    return pin.replace(trains=tuple(sorted(pin.trains))) if isinstance(pin, MeetPin) else pin


def _text(pin: Pin, names: Names) -> str:
    match pin:
        case MeetPin(trains=(first, second), section=section):
            return f"{names.train(first)} and {names.train(second)} meet at {names.place(section)}"
        case TrackPin(section=section):
            return f"{names.train(pin.train)} uses track {pin.track} at {names.place(section)}"
        case LocomotivePin():
            return f"{pin.locomotive} hauls {names.train(pin.task)}"
        case DestinationPin(booked=None):
            return f"{pin.train} goes to {pin.destination}"
        case DestinationPin() if pin.booked == pin.destination:
            return f"{pin.train} unloads at {pin.destination}, as booked"
        case DestinationPin():
            return f"{pin.train} takes its lot for {pin.booked} to {pin.destination}"
