"""The methods, pins and the plan in force. Every plan here has passed the checker."""

import math

import numpy as np
import pytest

from tests.unit.rerouting.problems import (
    at,
    brute_force,
    case,
    problem_of,
    random_problem,
    rerouted,
    shipment,
    solved,
    train,
)
from turnout.errors import InputError
from turnout.solving import Budget
from turnout_rerouting import SOLVER, solve
from turnout_rerouting.flow.method import solve_flow
from turnout_rerouting.flow.scope import touched_scope
from turnout_rerouting.search import Search
from turnout_rerouting.space import Space
from turnout_rerouting.traffic import Traffic


def pin(name, terminal):
    return {"type": "destination", "train": name, "destination": terminal}


@pytest.mark.parametrize("method", SOLVER.methods)
@pytest.mark.parametrize(
    ("name", "baseline", "optimum"),
    [("tiny-split", 60, 32), ("tiny-slowdown", 652, 117), ("tiny-aboard", 92, 18)],
)
def test_every_method_solves_the_cases_worked_on_paper(name, baseline, optimum, method):
    plan = solved(case(name), method=method)
    assert (plan.baseline, plan.objective) == pytest.approx((baseline, optimum))
    assert rerouted(plan) == {"T1": "B"}


@pytest.mark.parametrize("seed", range(40))
def test_methods_against_brute_force(seed):
    problem = random_problem(seed)
    optimum, fewest = brute_force(problem)

    proof = solved(problem, method="enumeration")
    assert (proof.status, proof.bound) == ("optimal", proof.objective)
    assert (proof.objective, len(rerouted(proof))) == (pytest.approx(optimum), fewest)
    assert solved(problem, method="tabu").objective == pytest.approx(optimum)

    flow = solved(problem, method="mip")
    assert flow.bound <= optimum + 1e-6 <= flow.baseline + 2e-6
    assert flow.status == "feasible" or flow.objective == pytest.approx(optimum)


@pytest.mark.parametrize("threads", [1, 2])
def test_tabu_search_finds_the_optimum_of_a_space_that_it_only_samples(threads):
    problem = random_problem(7, candidates=9, shipments=60)
    proof = solved(problem, method="enumeration", threads=threads)
    search = solved(problem, method="tabu", threads=threads)
    assert (proof.status, search.status, search.bound) == ("optimal", "feasible", None)
    assert search.objective == pytest.approx(proof.objective)
    assert search.objective < search.baseline
    assert search.simulations < proof.simulations / 2


def test_a_part_of_the_network_gives_a_choice_and_no_bound():
    problem = case("tiny-aboard")
    space = Space(Traffic(problem), problem.candidates)
    search = Search(space, Budget(engine="highs"))
    assert solve_flow(search, scope=touched_scope(space)).tolist() == [1, 0]
    assert (search.best.value, search.bound, search.engines) == (18 * 3600, 0, ["highs"])


@pytest.mark.parametrize(
    ("slowdown", "classified"), [(0, 20), (0.25, 10 / 0.25 * -math.expm1(-0.25 * 2))]
)
def test_the_flow_program_classifies_what_the_backlog_allows(slowdown, classified):
    """Constraint (33). A car costs 3 hours if it is on the train, and 36 if it is not.

    The program writes off the cars that must stay, so its backlog is just those that it classifies.
    """
    problem = problem_of(
        [train("T", "AB", 2, 3)],
        [shipment("S", "AB", 32)],
        terminals=[{"id": "A", "cars_per_h": 10, "slowdown_per_car": slowdown}],
        candidates=[{"train": "T", "options": [{"terminal": "B", "arrival": at(4)}]}],
    )
    bound = solved(problem, method="mip").bound
    assert bound == pytest.approx(3 * classified + 36 * (32 - classified), rel=1e-5)


def test_a_step_whose_time_is_up_leaves_its_other_moves_untried():
    """Algorithm 9."""
    problem = case("tiny-slowdown")
    space = Space(Traffic(problem), problem.candidates)
    judge, moves = Search(space, Budget()).judges[0], np.eye(2, dtype=np.int32)
    assert (judge.recall(moves, space.start, within_s=0) / 3600).tolist() == [117, math.inf]
    assert (judge.recall(moves, space.start) / 3600).tolist() == [117, 134]


def test_given_time_the_default_adds_the_flow_program_to_the_search():
    plan = solved(random_problem(3, candidates=18, options=4))
    assert (plan.method, plan.status) == ("tabu+mip", "feasible")
    assert 0 < plan.bound < plan.objective


def test_an_enumeration_cut_short_claims_no_proof():
    plan = solved(random_problem(7, candidates=9), method="enumeration", iterations=1)
    assert (plan.status, plan.bound) == ("feasible", None)


def test_the_same_seed_gives_the_same_plan():
    problem = random_problem(5, candidates=12, options=4)
    assert solved(problem, iterations=30, seed=1) == solved(problem, iterations=30, seed=1)


@pytest.mark.parametrize("method", SOLVER.methods)
@pytest.mark.parametrize("budget", [{"time_limit_s": 0}, {"cancelled": lambda: True}])
def test_with_no_time_left_the_schedule_is_the_plan(budget, method):
    plan = solved(case("tiny-split"), method=method, **budget)
    assert (plan.status, plan.objective) == ("feasible", 60)


def test_better_plans_are_handed_out_on_the_way(monkeypatch):
    monkeypatch.setattr(solve, "_LEAST_INTERVAL_S", 0)
    monkeypatch.setattr(solve, "_PUBLISHING_SHARE", float("inf"))
    seen = []
    problem = random_problem(7, candidates=9, shipments=60)
    final = SOLVER.solve_checked(problem, Budget(method="tabu", threads=1), seen.append)
    costs = [plan.objective for plan in seen]
    assert len(costs) > 1
    assert costs == sorted(set(costs), reverse=True)
    assert costs[-1] == final.objective


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="annealing"):
        solved(case("tiny-split"), method="annealing")


@pytest.mark.parametrize("method", SOLVER.methods)
def test_pins_hold_and_the_rest_adapts(method):
    plan = solved(case("tiny-slowdown", pins=[pin("T1", "B"), pin("T1", "H")]), method=method)
    assert (rerouted(plan), plan.objective) == ({"T2": "B"}, 134)


def test_a_pin_that_cannot_apply_is_ignored_with_a_warning():
    plan = solved(case("tiny-split", pins=[pin("T1", "D"), pin("no such train", "B")]))
    assert plan.objective == 32
    assert plan.warnings == ["the pin of T1 to D is ignored: the train has no such option"]


def two_ways_round(**more):
    """T may go to X or Y, which are equally good, or to W, which is a dead end."""
    onward = [train("XZ", "XZ", 5, 6), train("YZ", "YZ", 5, 6), train("AW", "AW", 1, 2)]
    options = [{"terminal": terminal, "arrival": at(2)} for terminal in "WXY"]
    return problem_of(
        [train("T", "AZ", 1, 20), *onward],
        [shipment("S", "AZ", 1)],
        candidates=[{"train": "T", "options": options}],
        **more,
    )


def test_a_pin_that_strands_cars_leaves_no_plan_and_says_why():
    plan = solved(two_ways_round(pins=[pin("T", "W")]))
    assert (plan.status, plan.objective, plan.trains) == ("infeasible", None, [])
    assert [(o.rule, o.trains, o.place) for o in plan.obstacles] == [("path", ["T"], "W")]


@pytest.mark.parametrize(("before", "after"), [("X", "X"), ("Y", "Y"), ("W", "X"), ("Q", "X")])
def test_among_equals_the_plan_in_force_stays(before, after):
    decisions = [{"train": name, "terminal": before, "arrival": at(3)} for name in ("T", "gone")]
    plan = solved(two_ways_round(previous={"status": "feasible", "trains": decisions}))
    assert rerouted(plan) == {"T": after}


def test_a_problem_with_nothing_in_it_is_solved():
    plan = solved(problem_of([], []))
    assert (plan.status, plan.objective, plan.candidates) == ("optimal", 0, [])
