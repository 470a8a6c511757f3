"""`optimal` means optimal: against brute force, and against a compact MIP."""

import random

import pytest

from tests.benchmarks.locomotive import mip_alone
from tests.benchmarks.peers import locomotive as peer
from tests.unit.locomotive.brute_force import optimum
from tests.unit.locomotive.examples import example, solve
from tests.unit.locomotive.generate import disrupted, small_problem


def assert_optimal(problem, **budget):
    plan = solve(problem, **budget)
    assert plan.status == "optimal"
    assert (plan.lost_importance, plan.objective) == pytest.approx(optimum(problem), abs=1e-6)
    assert plan.bound == plan.objective
    assert sum(dict(plan.cost_by_kind).values()) == pytest.approx(plan.objective)


@pytest.mark.parametrize("engine", ["auto", "highs"])
@pytest.mark.parametrize(
    ("name", "lost", "cost"), [("swap", 0, 520), ("inspection", 0, 380), ("uncovered", 2, 700)]
)
def test_the_examples(name, lost, cost, engine):
    plan = solve(example(name), engine=engine)
    assert (plan.status, plan.lost_importance, plan.objective) == ("optimal", lost, cost)
    assert plan.engines


@pytest.mark.parametrize("seed", range(50))
def test_against_brute_force(seed):
    assert_optimal(small_problem(seed))


@pytest.mark.parametrize("method", ["covering", "interior", "interior-covering"])
@pytest.mark.parametrize("seed", range(50, 56))
def test_every_method_against_brute_force(seed, method):
    assert_optimal(small_problem(seed), method=method)


def reweighted(problem, importance, cost):
    def weigh(thing):
        return thing.replace(importance=importance())

    return problem.replace(
        tasks=[weigh(task) for task in problem.tasks],
        locomotives=[k.replace(handover=weigh(k.handover)) for k in problem.locomotives],
        stations=[station.replace(swap_cost=cost()) for station in problem.stations],
        costs=problem.costs.replace(**{name: cost() for name in dict(problem.costs)}),
    )


WEIGHTS = {
    "no common divisor": lambda rng: (lambda: rng.uniform(0.1, 5), lambda: rng.uniform(1, 500)),
    "far apart": lambda rng: (lambda: rng.choice([0.01, 1, 1e5]), lambda: rng.choice([1, 1e7])),
    "often zero": lambda rng: (lambda: rng.choice([0, 1]), lambda: rng.choice([0, 0, 7])),
}


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("seed", range(60, 68))
def test_awkward_weights_against_brute_force(seed, weights):
    assert_optimal(reweighted(small_problem(seed), *WEIGHTS[weights](random.Random(seed))))


@pytest.mark.parametrize("seed", [29, 118])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_fractional_optimum_is_branched_to_the_compact_models(seed, threads):
    problem = disrupted(seed, locomotives=5, stations=3, hours=14, late=0.25, odd=0.02)
    assert mip_alone(problem, 600)[1], "the root must be fractional for this test to mean anything"
    plan = solve(problem, threads=threads)
    assert (plan.status, plan.objective) == ("optimal", peer.solve(problem, 600)[0])
