"""What to ask for in place of a rejected plan: pins that each rule out one of its decisions."""

from collections.abc import Iterator
from itertools import islice

from turnout.contracts.api import PinChoice
from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem, TaskDuty
from turnout.contracts.pins import (
    DestinationPin,
    LocomotivePin,
    NoMeetPin,
    Pin,
    PriorityPin,
    TrackPin,
)
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout_gateway.advice.meets import meets_of
from turnout_gateway.advice.pins import pin_text
from turnout_gateway.names import Names

RAISED_PRIORITY = 10
"""By how much a train's weight is multiplied when it is given priority."""
_MOST = 4


def alternatives(problem: AnyProblem, plan: AnyPlan) -> list[PinChoice]:
    """That for the plan's first new order comes first."""
    names = Names(problem)
    pins = islice(dict.fromkeys(_pins(problem, plan)), _MOST)
    return [PinChoice(text=pin_text(pin, names), pin=pin) for pin in pins]


def _pins(problem: AnyProblem, plan: AnyPlan) -> Iterator[Pin]:
    if isinstance(problem, TimetableProblem) and isinstance(plan, TimetablePlan):
        yield from _other_orders(problem, plan)
    elif isinstance(problem, LocomotiveProblem) and isinstance(plan, LocomotivePlan):
        rostered = {
            duty.task: locomotive.id
            for locomotive in problem.locomotives
            for duty in locomotive.roster
            if isinstance(duty, TaskDuty)
        }
        for swap in plan.swaps:
            if rostered.get(swap.task, swap.locomotive) != swap.locomotive:
                yield LocomotivePin(task=swap.task, locomotive=rostered[swap.task])
    elif plan.kind == "rerouting":
        for train in plan.trains:
            if train.scheduled_terminal and train.terminal != train.scheduled_terminal:
                yield DestinationPin(train=train.train, destination=train.scheduled_terminal)
    elif plan.kind == "redirection":
        for lot in plan.lots:
            if lot.destination not in (None, lot.booked):
                yield DestinationPin(train=lot.train, destination=lot.booked, booked=lot.booked)


def _other_orders(problem: TimetableProblem, plan: TimetablePlan) -> Iterator[Pin]:
    """A hold at a meet gives way to a meet elsewhere, a changed track to the published one, and
    any other order to priority for its train."""
    meets, weights = [meet.pin for meet in meets_of(problem, plan)], problem.weights()
    published = {(t.id, step.section): step.track for t in problem.trains for step in t.run}
    for action in plan.actions:
        train, place = action.train or "", action.place or ""
        if action.change == "unchanged" or train not in weights:
            continue
        met = [meet for meet in meets if train in meet.trains and meet.section == place]
        if action.type == "change_track" and (track := published.get((train, place))):
            yield TrackPin(train=train, section=place, track=track)
        elif met:
            yield NoMeetPin(trains=met[0].trains, section=place)
        else:
            yield PriorityPin(
                train=train, weight=min(max(weights[train], 1) * RAISED_PRIORITY, 10**6)
            )
