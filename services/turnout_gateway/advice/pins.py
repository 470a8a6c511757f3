"""The parts of a plan that a dispatcher may want to pin."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import islice

from turnout.contracts.api import PinChoice, PlannedTrainChoice
from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.contracts.locomotive import LocomotivePlan
from turnout.contracts.pins import (
    DestinationPin,
    HoldPin,
    LocomotivePin,
    MeetPin,
    NoMeetPin,
    OrderPin,
    Pin,
    PriorityPin,
    TrackPin,
)
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout_gateway.advice.meets import meets_of
from turnout_gateway.names import Names

_MOST_CHOICES = 300


def pin_choices(problem: AnyProblem, plan: AnyPlan, pinned: Sequence[Pin]) -> list[PinChoice]:
    """The pins that hold, so that they can be lifted, and then the plan's own decisions."""
    names = Names(problem)
    held = {identity(pin) for pin in pinned}
    free = (pin for pin in _decisions(problem, plan) if identity(pin) not in held)
    return [
        *(PinChoice(text=pin_text(pin, names), pin=pin, pinned=True) for pin in pinned),
        *(
            PinChoice(text=pin_text(pin, names), pin=pin)
            for pin in dict.fromkeys(islice(free, _MOST_CHOICES))
        ),
    ]


def train_choices(problem: AnyProblem, plan: AnyPlan) -> list[PlannedTrainChoice]:
    if not (isinstance(problem, TimetableProblem) and isinstance(plan, TimetablePlan)):
        return []
    places = {section.id for section in problem.sections if section.type != "line"}
    movable = {train.id: train for train in problem.trains if not train.fixed}
    weights, choices = problem.weights(), []
    for run in (run for run in plan.trains if run.id in movable):
        train, departures = movable[run.id], dict[str, datetime]()
        entered = sum(step.entered is not None for step in train.run)
        for step in run.run[max(entered - 1, 0) : -1]:
            if step.section in places:
                departures.setdefault(step.section, step.leave)
        if departures:
            facts = {"number": train.number or train.id, "weight": weights[train.id]}
            choices.append(PlannedTrainChoice(id=train.id, departures=departures, **facts))
    return choices


def contradicts(new: Pin, old: Pin) -> bool:
    """Whether one pin takes another's place: a meet is moved or forbidden, a hold changed."""
    if isinstance(new, MeetPin | NoMeetPin) and isinstance(old, MeetPin | NoMeetPin):
        both_meet = new.type == old.type == "meet"
        return set(new.trains) == set(old.trains) and (both_meet or new.section == old.section)
    subject = ("type", "train", "task", "section", "booked")
    trains = set(vars(new).get("trains", ())) == set(vars(old).get("trains", ()))
    return trains and all(vars(new).get(field) == vars(old).get(field) for field in subject)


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
    """Coming meets, soonest first, and then changed station tracks."""
    yield from (meet.pin for meet in meets_of(problem, plan))
    stations = {section.id for section in problem.sections if section.type == "station"}
    published = {(t.id, step.section): step.track for t in problem.trains for step in t.run}
    for train in plan.trains:
        for step in train.run:
            changed = published.get((train.id, step.section)) not in (None, step.track)
            if step.section in stations and step.track and changed and step.leave > problem.now:
                yield TrackPin(train=train.id, section=step.section, track=step.track)


def identity(pin: Pin) -> Pin:
    """The pin with its trains in order, where their order means nothing."""
    unordered = isinstance(pin, MeetPin | NoMeetPin)
    return pin.replace(trains=tuple(sorted(vars(pin)["trains"]))) if unordered else pin


def pin_text(pin: Pin, names: Names) -> str:
    match pin:
        case MeetPin(trains=(first, second), section=section):
            return f"{names.train(first)} and {names.train(second)} meet at {names.place(section)}"
        case NoMeetPin(trains=(first, second), section=section):
            trains = f"{names.train(first)} and {names.train(second)}"
            return f"{trains} do not meet at {names.place(section)}"
        case OrderPin(trains=(first, second), section=section):
            order = f"{names.train(first)} goes before {names.train(second)}"
            return f"{order} at {names.place(section)}"
        case HoldPin(section=section):
            until = names.clock(pin.until)
            return f"{names.train(pin.train)} waits at {names.place(section)} until {until}"
        case PriorityPin():
            return f"{names.train(pin.train)} has priority: its delay counts {pin.weight:g} times"
        case TrackPin(section=section):
            return f"{names.train(pin.train)} uses track {pin.track} at {names.place(section)}"
        case LocomotivePin():
            return f"{pin.locomotive} hauls {names.train(pin.task)}"
        case DestinationPin(booked=booked):
            train, destination = names.train(pin.train), names.place(pin.destination)
            if booked is None:
                return f"{train} goes to {destination}"
            if booked == pin.destination:
                return f"{train} unloads at {destination}, as booked"
            return f"{train} takes its lot for {names.place(booked)} to {destination}"
