"""On small random problems with every rule in play, the solver proves what CP-SAT proves."""

import math

import pytest

from tests.benchmarks.peers import timetable as peer
from tests.unit.timetable.problems import solve
from tests.unit.timetable.random_lines import random_lines
from tests.unit.timetable.test_exact import by_branching, by_program, solved, trains_of


def optimum(case):
    value, bound = peer.solve(case, time_limit_s=600, workers=1)
    assert bound == (math.inf if value is None else pytest.approx(value))
    return bound


@pytest.mark.parametrize("seed", range(150))
def test_the_solver_and_each_exact_method_agree_with_the_peer(seed):
    case = random_lines(seed, trains=3 + seed % 3 // 2)
    best, plan = optimum(case), solve(case, iterations=30)
    expected = ("infeasible", None) if best == math.inf else ("optimal", pytest.approx(best))
    assert (plan.status, plan.objective) == expected
    trains = trains_of(case)
    assert solved(by_program, trains) == pytest.approx((best, best), abs=1e-3)
    bound, cost = solved(by_branching, trains)
    assert bound <= best + 1e-6
    if case.objective not in ("deviation", "transport_time"):
        assert (bound, cost) == pytest.approx((best, best))


@pytest.mark.parametrize("seed", range(30))
def test_a_plan_that_gives_up_cost_for_steadiness_is_still_legal_and_its_bound_true(seed):
    case = random_lines(seed, trains=5)
    first = solve(case, iterations=10)
    steady = case.replace(previous=first, change_cost_s=5, line_wait_cost=1)
    if first.found:
        plan = solve(steady, iterations=10)
        assert max(plan.bound, first.bound) <= min(plan.objective, first.objective) + 1e-6
