"""The checker: a plan must choose among the options, keep the pins and state its true cost."""

import math
import weakref
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime

from turnout.contracts.pins import DestinationPin
from turnout.contracts.problem import Violation
from turnout.contracts.rerouting import (
    ManifestTrain,
    RerouteCandidate,
    RerouteOption,
    ReroutingPlan,
    ReroutingProblem,
)
from turnout_rerouting.plain import NoPath, QuickestPaths, total_delay

_Options = Mapping[str, set[tuple[str, datetime]]]
_delays: dict[int, dict[frozenset[tuple[str, RerouteOption]], float]] = {}


def check(problem: ReroutingProblem, plan: ReroutingPlan) -> list[Violation]:
    """Every rule that the plan breaks."""
    if not plan.found:
        return []
    trains = {train.id: train for train in problem.trains}
    paths = QuickestPaths(problem.trains)
    candidates = problem.candidates or plan.candidates or []
    if not problem.candidates and (broken := list(_proposal(problem, candidates, trains, paths))):
        return broken
    options = {
        c.train: {(option.terminal, option.arrival) for option in c.options}
        | {(trains[c.train].destination, trains[c.train].arrival)}
        for c in candidates
    }
    if broken := list(_choices(plan, options)):
        return broken
    return [*_pins(problem, plan, options, trains, paths), *_costs(problem, plan, trains)]


def _broken(rule: str, train: str, text: str, place: str | None = None) -> Violation:
    return Violation(rule=rule, text=f"train {train} {text}", trains=[train], place=place)


def _proposal(
    problem: ReroutingProblem,
    candidates: list[RerouteCandidate],
    trains: Mapping[str, ManifestTrain],
    paths: QuickestPaths,
) -> Iterator[Violation]:
    """Candidates that came with the plan may promise nothing that a train cannot do."""
    for name, count in Counter(candidate.train for candidate in candidates).items():
        if count > 1:
            yield _broken("proposal", name, f"is proposed {count} times")
    for candidate in candidates:
        train = trains.get(candidate.train)
        if train is None or train.arrival < problem.start:
            yield _broken("proposal", candidate.train, "is unknown or has arrived already")
            continue
        reachable = paths.starting_at(train.origin)
        for option in candidate.options:
            if (
                option.terminal == train.origin
                or option.terminal not in reachable
                or option.arrival < train.departure + reachable[option.terminal][0]
                or option.arrival < problem.start
            ):
                text = f"cannot reach {option.terminal} by {option.arrival.isoformat()}"
                yield _broken("proposal", train.id, text, option.terminal)


def _choices(plan: ReroutingPlan, options: _Options) -> Iterator[Violation]:
    listed = Counter(decision.train for decision in plan.trains)
    for train in options:
        if listed[train] != 1:
            yield _broken("one_each", train, f"is a candidate listed {listed[train]} times")
    for decision in plan.trains:
        if decision.train not in options:
            yield _broken("one_each", decision.train, "is not a candidate")
        elif (decision.terminal, decision.arrival) not in options[decision.train]:
            text = f"has no option to reach {decision.terminal} at {decision.arrival.isoformat()}"
            yield _broken("option", decision.train, text, decision.terminal)


def _pins(
    problem: ReroutingProblem,
    plan: ReroutingPlan,
    options: _Options,
    trains: Mapping[str, ManifestTrain],
    paths: QuickestPaths,
) -> Iterator[Violation]:
    def is_open(train: ManifestTrain, terminal: str) -> bool:
        if problem.candidates:
            return any(terminal == offered for offered, _ in options.get(train.id, ()))
        turning_at = train.destination if train.departure < problem.start else train.origin
        can_turn = train.arrival >= problem.start and terminal != train.origin
        return can_turn and terminal in paths.starting_at(turning_at)

    latest = {
        pin.train: pin.destination
        for pin in problem.pins
        if isinstance(pin, DestinationPin) and pin.booked is None and pin.train in trains
    }
    sent = {decision.train: decision.terminal for decision in plan.trains}
    for name, terminal in latest.items():
        goes_to = sent.get(name, trains[name].destination)
        if goes_to != terminal and is_open(trains[name], terminal):
            yield _broken("pin", name, f"is pinned to {terminal} but goes to {goes_to}", terminal)


def _costs(
    problem: ReroutingProblem, plan: ReroutingPlan, trains: Mapping[str, ManifestTrain]
) -> Iterator[Violation]:
    sent = {
        d.train: RerouteOption(terminal=d.terminal, arrival=d.arrival)
        for d in plan.trains
        if (d.terminal, d.arrival) != (trains[d.train].destination, trains[d.train].arrival)
    }
    try:
        delay = _delay(problem, sent)
    except NoPath as stuck:
        text = (
            f"leaves shipment {stuck.shipment.id} at {stuck.terminal}, "
            f"with no path to {stuck.shipment.trip_plan[-1]}"
        )
        yield _broken("path", stuck.train, text, stuck.terminal)
        return
    if plan.objective is None or not _close(plan.objective, delay):
        text = f"the plan states {plan.objective} car-hours, and the simulation gives {delay:.6f}"
        yield Violation(rule="objective", text=text)
    if plan.bound is not None and plan.bound > delay and not _close(plan.bound, delay):
        yield Violation(rule="bound", text=f"the bound {plan.bound} is above the plan's own cost")
    if plan.baseline is not None:
        baseline = _delay(problem, {})
        if not _close(plan.baseline, baseline):
            text = f"the baseline is given as {plan.baseline} car-hours, and is {baseline:.6f}"
            yield Violation(rule="baseline", text=text)


def _delay(problem: ReroutingProblem, sent: Mapping[str, RerouteOption]) -> float:
    """Remembered while the problem lives: its plans share a baseline, and the final one has
    often been checked before."""
    if id(problem) not in _delays:
        _delays[id(problem)] = {}
        weakref.finalize(problem, _delays.pop, id(problem), None)
    known, choice = _delays[id(problem)], frozenset(sent.items())
    if choice not in known:
        known[choice] = total_delay(problem, sent)
    return known[choice]


def _close(stated: float, simulated: float) -> bool:
    return math.isclose(stated, simulated, rel_tol=1e-6, abs_tol=1e-6)
