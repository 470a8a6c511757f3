"""The program and the branching, each without the search: against enumeration and each other."""

import math

import pytest

from tests.unit.timetable.problems import random_problem, solve
from tests.unit.timetable.test_displib import crowded_displib, least_cost, random_displib
from turnout.contracts.displib import DisplibProblem
from turnout.mip import Engines
from turnout.solving import Budget
from turnout_timetable.displib.translate import to_trains
from turnout_timetable.engine.assembly import flatten
from turnout_timetable.engine.graph import Operation, Term, Train
from turnout_timetable.engine.inspection import state_of
from turnout_timetable.engine.planner import Planner
from turnout_timetable.exact import branching
from turnout_timetable.exact.group import Group
from turnout_timetable.exact.program import GroupProgram
from turnout_timetable.translate import Translation


def trains_of(case):
    """The tightened graphs of a problem of either kind."""
    is_displib = isinstance(case, DisplibProblem)
    network = flatten(to_trains(case)[0]) if is_displib else Translation(case).network
    return [network.train(number) for number in range(len(network.trains))]


def by_program(group):
    with Engines(Budget(engine="highs")) as engines:
        return GroupProgram(engines.program(), group).solve()


def by_branching(group):
    return branching.branch(group, 0.5, math.inf, lambda: False)


def solved(method, trains, cutoff=math.inf, known=None):
    """The bound, and the cost of the plan as the kernels work it out."""
    if not all(train.can_run for train in trains):
        return math.inf, math.inf
    verdict = method(Group(dict(enumerate(trains)), cutoff, known))
    if not verdict.plan:
        return verdict.bound, math.inf
    planner = Planner(network := flatten(trains), seed=0)
    assert planner.load(state_of(network, verdict.plan))
    return verdict.bound, planner.best.cost


def priced_by_lateness(seed, trains):
    """Trains that branching solves exactly."""
    case = random_problem(seed, trains=trains, places=3, longest_run=7, unit=1 + 19 * (seed % 2))
    objective = "stop_delay" if seed % 3 else "final_delay"
    return trains_of(case.replace(objective=objective))


@pytest.mark.parametrize("seed", range(100))
def test_the_program_agrees_with_enumeration(seed):
    problem = random_displib(seed)
    best = least_cost(problem, (None,) * 3)
    assert solved(by_program, trains_of(problem)) == pytest.approx((best, best), abs=1e-3)


@pytest.mark.parametrize("seed", range(100))
def test_both_methods_agree_with_the_checked_search(seed):
    case = random_problem(seed, trains=4, places=2, longest_run=5)
    plan, trains = solve(case), trains_of(case)
    best = plan.objective if plan.found else math.inf
    assert solved(by_program, trains) == pytest.approx((best, best), abs=1e-3)
    bound, cost = solved(by_branching, trains)
    assert bound <= best <= cost


@pytest.mark.parametrize("seed", range(200))
def test_branching_agrees_with_enumeration(seed):
    problem = random_displib(seed) if seed >= 50 else crowded_displib(seed)
    best = least_cost(problem, (None,) * 3)
    assert solved(by_branching, trains_of(problem)) == (best, best)


@pytest.mark.parametrize("seed", range(100))
def test_branching_finds_the_optimum_of_the_program_and_nothing_below_it(seed):
    trains = priced_by_lateness(seed, trains=5)
    best = solved(by_program, trains)[1]
    assert solved(by_branching, trains) == (best, best)
    assert solved(by_branching, trains, best) == (best, best)
    assert solved(by_branching, trains, best - 0.25) == (best - 0.25, math.inf)


@pytest.mark.parametrize("seed", range(40))
def test_what_a_part_is_proven_to_cost_changes_no_answer(seed):
    trains = priced_by_lateness(seed, trains=7)
    best, part = solved(by_branching, trains)[1], solved(by_branching, trains[:4])[1]
    more = part - sum(train.least_cost() for train in trains[:4])
    known = {frozenset(range(4)): more} if part < math.inf else {}
    assert solved(by_branching, trains, best, known) == (best, best)


@pytest.mark.parametrize("method", [by_program, by_branching])
def test_what_a_part_must_cost_is_not_counted_twice_when_the_cutoff_closes_a_route(method):
    """Without its quick and dear route, the train's least cost is already the proven 10."""
    quick = Operation(1, terms=[Term(0, 1.0, fee=100.0)], successors=[3])
    slow = Operation(1, min_duration=10, successors=[3])
    arrival = Operation(terms=[Term(1, 1.0)], successors=[4])
    train = Train([Operation(latest=0, successors=[1, 2]), quick, slow, arrival, Operation()])
    train.tighten()
    assert train.least_cost() == 0
    assert solved(method, [train], 10.5, {frozenset([0]): 10.0}) == pytest.approx((10, 10))


def test_a_search_that_is_cut_short_claims_no_bound(monkeypatch):
    monkeypatch.setattr(branching, "_WORK_A_TURN", 1)
    group = Group(dict(enumerate(trains_of(random_displib(1)))), math.inf)
    assert by_branching(group).bound > -math.inf
    assert branching.branch(group, 1.0, 1, lambda: False).bound == -math.inf
    assert branching.branch(group, 1.0, math.inf, lambda: True).bound == -math.inf


def test_a_search_with_no_room_to_go_deeper_still_gives_true_bounds(monkeypatch):
    groups = [priced_by_lateness(seed, trains=7) for seed in range(40)]
    best = [solved(by_branching, trains)[0] for trains in groups]
    monkeypatch.setattr(branching, "_LEVEL_BYTES", 0)
    bounds = [solved(by_branching, trains)[0] for trains in groups]
    assert all(bound <= cost for bound, cost in zip(bounds, best, strict=True))
    assert bounds != best
