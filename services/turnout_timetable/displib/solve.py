"""Solving a DISPLIB problem."""

from collections.abc import Callable

from turnout.contracts.displib import DisplibPlan, DisplibProblem
from turnout.contracts.problem import Violation
from turnout.solving import Budget
from turnout_timetable.displib.translate import to_events, to_trains
from turnout_timetable.engine.assembly import flatten
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.planner import arrival_order
from turnout_timetable.engine.search import Outcome, Search

_PROOF_SHARE = 0.2
"""Few of these problems can be proven in seconds, so nearly all time goes to better plans."""


def solve(
    problem: DisplibProblem, budget: Budget, on_plan: Callable[[DisplibPlan], None]
) -> DisplibPlan:
    trains, resources = to_trains(problem)
    network = flatten(trains)

    def report(outcome: Outcome) -> None:
        on_plan(_plan(network, resources, outcome))

    search = Search(network, arrival_order(network), budget, report, _PROOF_SHARE)
    return _plan(network, resources, search.run())


def _plan(network: Network, resources: list[str], outcome: Outcome) -> DisplibPlan:
    plan = DisplibPlan(status=outcome.status, bound=outcome.bound, engines=outcome.engines)
    if outcome.state is None:
        obstacle = _obstacle(resources, outcome)
        return plan.replace(obstacles=[obstacle], summary=f"No solution: {obstacle.text}.")
    cost = round(outcome.state.cost)
    return plan.replace(
        objective=float(cost),
        objective_value=cost,
        events=to_events(network, outcome.state),
        summary=f"{len(network.trains)} trains are dispatched at a cost of {cost}.",
    )


def _obstacle(resources: list[str], outcome: Outcome) -> Violation:
    if outcome.deadlock is None:
        text = f"time ran out before a way was found for train {outcome.stuck}"
        return Violation(rule="time_limit", text=text, trains=[str(outcome.stuck)])
    trains = [str(train) for train in outcome.deadlock.trains]
    if not outcome.deadlock.resources:
        text = f"no route of train {', '.join(trains)} fits its time windows"
        return Violation(rule="window", text=text, trains=trains)
    place = resources[outcome.deadlock.resources[0]]
    text = f"trains {', '.join(trains)} cannot all get through; they first contest {place}"
    return Violation(rule="exclusion", text=text, trains=trains, place=place)
