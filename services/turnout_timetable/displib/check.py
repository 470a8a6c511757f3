"""DISPLIB's rules, written out plainly. Nothing here is shared with the solver."""

from collections.abc import Iterator

from turnout.contracts.displib import DisplibEvent, DisplibPlan, DisplibProblem
from turnout.contracts.problem import Violation


def check(problem: DisplibProblem, plan: DisplibPlan) -> list[Violation]:
    """Every rule that `plan` breaks."""
    if not plan.found:
        return []
    if unknown := [event for event in plan.events if not _exists(problem, event)]:
        return [_breaks("route", event, "there is no such operation") for event in unknown]
    return [*_routes(problem, plan), *_exclusion(problem, plan), *_objective(problem, plan)]


def _exists(problem: DisplibProblem, event: DisplibEvent) -> bool:
    trains = problem.trains
    return 0 <= event.train < len(trains) and 0 <= event.operation < len(trains[event.train])


def _breaks(rule: str, event: DisplibEvent, text: str, place: str | None = None) -> Violation:
    text = f"train {event.train}, operation {event.operation}, at {event.time}: {text}"
    return Violation(rule=rule, text=text, trains=[str(event.train)], place=place)


def _routes(problem: DisplibProblem, plan: DisplibPlan) -> Iterator[Violation]:
    latest: dict[int, DisplibEvent] = {}
    clock = None
    for event in plan.events:
        train = problem.trains[event.train]
        operation, before = train[event.operation], latest.get(event.train)
        if clock is not None and event.time < clock:
            yield _breaks("sorted", event, f"it is listed after an event at {clock}")
        if event.time < operation.start_lb:
            yield _breaks("window", event, f"it may not start before {operation.start_lb}")
        if operation.start_ub is not None and event.time > operation.start_ub:
            yield _breaks("window", event, f"it must start by {operation.start_ub}")
        if event.operation not in (train[before.operation].successors if before else [0]):
            yield _breaks("route", event, "it is not the next step of the train's route")
        if before and event.time - before.time < train[before.operation].min_duration:
            yield _breaks("duration", event, f"operation {before.operation} is cut short")
        latest[event.train], clock = event, event.time
    for number, train in enumerate(problem.trains):
        if number not in latest or latest[number].operation != len(train) - 1:
            text = f"train {number} does not reach its exit"
            yield Violation(rule="route", text=text, trains=[str(number)])


def _exclusion(problem: DisplibProblem, plan: DisplibPlan) -> Iterator[Violation]:
    at: dict[int, int] = {}
    holders: dict[str, set[int]] = {}
    released: dict[str, dict[int, int]] = {}
    """By resource and train: when the train's past uses of it expire."""
    for event in plan.events:
        train = problem.trains[event.train]
        for use in train[at[event.train]].resources if event.train in at else ():
            holders[use.resource].discard(event.train)
            expiries = released.setdefault(use.resource, {})
            expiry = event.time + use.release_time
            expiries[event.train] = max(expiry, expiries.get(event.train, expiry))
        at[event.train] = event.operation
        for use in train[event.operation].resources:
            name = use.resource
            released[name] = {
                t: end for t, end in released.get(name, {}).items() if end > event.time
            }
            for other in {*holders.setdefault(name, set()), *released[name]} - {event.train}:
                yield _breaks("exclusion", event, f"train {other} still holds {name}", name)
            holders[name].add(event.train)


def _objective(problem: DisplibProblem, plan: DisplibPlan) -> Iterator[Violation]:
    starts = {(event.train, event.operation): event.time for event in plan.events}
    cost = 0
    for term in problem.objective:
        start = starts.get((term.train, term.operation))
        if start is not None and start >= term.threshold:
            cost += term.increment + term.coeff * (start - term.threshold)
    if plan.objective_value != cost or plan.objective not in (None, float(cost)):
        text = f"the solution gives its objective as {plan.objective_value}, and it is {cost}"
        yield Violation(rule="objective", text=text)
    if plan.bound is not None and plan.bound > cost:
        yield Violation(rule="objective", text=f"the bound {plan.bound:g} is above the objective")
