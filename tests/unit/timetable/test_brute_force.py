"""On small random problems, no plan that enumeration finds beats the solver's proven one."""

import math
from itertools import accumulate, product

import pytest

from tests.unit.timetable.problems import at, random_problem, seconds, solve
from turnout.contracts.timetable import PlannedRun, PlannedStep, TimetablePlan
from turnout_timetable.check import check

WAITS = range(5)


def rules_broken(case, runs):
    plan = TimetablePlan(status="feasible", objective=-1, trains=runs)
    only = case.replace(trains=[t for t in case.trains if t.id in {run.id for run in runs}])
    *violations, objective = check(only, plan)
    return violations, float(objective.text.split()[-1])


def lone_runs(case, train):
    """Every way to run one train with a few seconds' wait before each step, cheapest first."""
    sections = {section.id: section for section in case.sections}
    tracks = [[track.id for track in sections[step.section].tracks] or [None] for step in train.run]
    past = [seconds(step.entered) for step in train.run if step.entered]
    first = train.run[0]
    ready = max(seconds(case.now), seconds(first.not_before or first.enter))
    found = []
    for waits in product(WAITS, repeat=len(train.run) - len(past)):
        times = list(past)
        for index, wait in enumerate(waits, len(past)):
            soonest = times[-1] + train.run[index - 1].min_s if index else ready
            times.append(max(soonest, seconds(case.now)) + wait)
        for chosen in product(*tracks):
            for leave in accumulate([times[-1] + train.run[-1].min_s, 1, 1]):
                steps = zip(train.run, chosen, times, [*times[1:], leave], strict=True)
                run = PlannedRun(
                    id=train.id,
                    run=[
                        PlannedStep(section=step.section, track=track, enter=at(a), leave=at(b))
                        for step, track, a, b in steps
                    ],
                )
                violations, cost = rules_broken(case, [run])
                if not violations:
                    found.append((cost, run))
                    break
    return sorted(found, key=lambda option: option[0])


def least_cost(case, options, below, runs=(), cost=0.0):
    """The cheapest combination that costs less than `below`, or `below`."""
    if not options:
        return cost
    others = sum(choices[0][0] if choices else math.inf for choices in options[1:])
    for more, run in options[0]:
        if cost + more + others >= below:
            break
        if not runs or not rules_broken(case, [*runs, run])[0]:
            below = least_cost(case, options[1:], below, (*runs, run), cost + more)
    return below


@pytest.mark.parametrize("seed", range(50))
def test_the_solver_proves_the_optimum(seed):
    case = random_problem(seed, trains=3 if seed % 3 == 0 else 2, places=1)
    plan = solve(case)
    assert plan.status in ("optimal", "infeasible")
    claimed = plan.objective if plan.found else math.inf
    assert least_cost(case, [lone_runs(case, train) for train in case.trains], claimed) == claimed


@pytest.mark.parametrize("seed", range(30))
def test_larger_random_problems_get_checked_answers_whose_bounds_agree(seed):
    case = random_problem(seed, trains=6, places=3, longest_run=7, unit=20)
    one, other = solve(case, iterations=12), solve(case, iterations=12, seed=1)
    assert one.found == other.found
    if one.found:
        assert max(one.bound, other.bound) <= min(one.objective, other.objective)
    else:
        assert one.status == "infeasible"
        assert one.obstacles[0].trains
