"""What a plan costs: its objective, and the prices of the ways out that it takes."""

import math
from collections.abc import Iterator

from turnout.contracts.problem import Violation
from turnout.contracts.timetable import Connection, Deadline, TimetablePlan, TimetableProblem
from turnout_timetable.check.one_train import interrupts
from turnout_timetable.stays import Stay, Stays


def violations(stays: Stays, plan: TimetablePlan) -> Iterator[Violation]:
    for link in stays.problem.connections:
        if link.cost is None and is_broken(stays, link):
            trains = [link.from_train, link.to_train]
            text = f"the connection from {trains[0]} to {trains[1]} at {link.section} is broken"
            yield Violation(rule="connection", text=text, trains=trains, place=link.section)
    cost = objective(stays)
    if plan.objective is None or not math.isclose(plan.objective, cost, abs_tol=1e-3):
        text = f"the plan gives its objective as {plan.objective}, and it is {cost:.10g}"
        yield Violation(rule="objective", text=text)
    if plan.bound is not None and plan.bound > cost + 1e-3:
        text = f"the bound {plan.bound:.10g} is above the plan's own objective, {cost:.10g}"
        yield Violation(rule="objective", text=text)


def objective(stays: Stays) -> float:
    problem, weights, cost = stays.problem, stays.problem.weights(), 0.0
    for train in problem.trains:
        planned = stays.planned[train.id]
        if planned.cancelled:
            cost += train.cancel_cost or 0
            continue
        cost += _of_run(problem, stays.runs[train.id], weights[train.id])
        cost += 0 if planned.diversion is None else train.diversions[planned.diversion].cost
    cost += sum(link.cost or 0 for link in problem.connections if is_broken(stays, link))
    return cost + sum(due.cost for due in problem.deadlines if is_missed(stays, due))


def is_broken(stays: Stays, link: Connection) -> bool:
    if not stays.runs[link.to_train]:
        return False
    leaving = next(iter(stays.visits(link.to_train, link.section)), None)
    if leaving and leaving.after and leaving.after.entered:
        return False
    arrivals = stays.visits(link.from_train, link.section)
    if leaving is None or not arrivals:
        return True
    # The past is never a violation, though it may have a price.
    waived = link.cost is None and leaving.left and arrivals[-1].entered
    return not waived and leaving.leave < arrivals[-1].enter + link.gap_s


def is_missed(stays: Stays, deadline: Deadline) -> bool:
    if visits := stays.visits(deadline.train, deadline.section):
        return visits[-1].enter > deadline.by.timestamp()
    return bool(stays.runs[deadline.train])


def lateness_s(problem: TimetableProblem, stay: Stay) -> float:
    return max(0.0, stay.enter - stay.published_enter - problem.delay_threshold_s)


def _of_run(problem: TimetableProblem, run: list[Stay], weight: float) -> float:
    if problem.objective in ("final_delay", "stop_delay"):
        stops = [s for s in run[1:-1] if s.commercial and problem.objective == "stop_delay"]
        return weight * sum(lateness_s(problem, stay) for stay in [*stops, run[-1]])
    interrupted = any(interrupts(closure, run[-1].step) for closure in problem.closures)
    if problem.objective == "deviation" and not interrupted:
        return max(abs(stay.enter - stay.published_enter) for stay in run)
    if problem.objective == "transport_time" and interrupted and len(run) > 1:
        return run[-1].enter - run[0].leave
    return 0.0
