"""The method for large fleets, made to run on small ones."""

import importlib

import numpy as np
import pytest

from tests.unit.locomotive.examples import solve
from tests.unit.locomotive.generate import small_problem
from turnout.solving import Budget
from turnout_locomotive import SOLVER, relaxation
from turnout_locomotive.columns import Columns
from turnout_locomotive.incumbent import Incumbent
from turnout_locomotive.large import diving, improve_large, neighbourhoods
from turnout_locomotive.large.subfleet import subfleet
from turnout_locomotive.network import lay_out
from turnout_locomotive.paths import empty_paths
from turnout_locomotive.pricing import path_costs, reprice
from turnout_locomotive.report import Reporter


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(importlib.import_module("turnout_locomotive.solve"), "LARGE_FLEET", 1)
    monkeypatch.setattr(relaxation, "_SHARED_FROM", 1)
    monkeypatch.setattr(diving, "_LEAST_FLEET", 0)
    monkeypatch.setattr(neighbourhoods, "_MEMBERS", 2)
    monkeypatch.setattr(neighbourhoods, "_TROUBLED", 1)
    monkeypatch.setattr(neighbourhoods, "_PATIENCE", 2)


def best_paths(network, prices, barred):
    paths, none = empty_paths(network), np.empty((0, 2), np.int64)
    costs, values = np.empty(len(paths)), np.empty(len(paths))
    reprice(network, prices, 1.0, barred, none, paths, costs, values)
    return paths, values


def test_a_subfleet_has_the_paths_and_costs_that_the_whole_has_without_the_rest():
    hauling = 0
    for seed in range(150):
        random, whole = np.random.default_rng(seed), lay_out(small_problem(seed)).network
        chosen = random.random(len(whole.class_of)) < 0.7
        room = whole.room * (random.random(len(whole.room)) < 0.9)
        offered = random.random(whole.nodes) < 0.85
        offered[whole.tasks :] = True
        part = subfleet(whole, chosen, room, offered)
        prices = np.where(np.arange(len(room)) < whole.nodes, -2000, 50)[whole.row_of] * 1.0
        closed = room[whole.row_of] < 1
        closed[: whole.nodes] |= ~offered
        _, expected = best_paths(whole, prices, whole.barred | closed)
        paths, values = best_paths(part.network, prices[part.elements], part.network.barred)
        assert values[part.active] == pytest.approx(expected[chosen])
        assert not values[~part.active].any()
        merged = part.merged(paths, empty_paths(whole))
        assert path_costs(whole, merged).sum() == path_costs(part.network, paths).sum()
        hauling += values.any()
    assert hauling > 50


def test_it_finds_valid_plans_from_nothing_and_mostly_the_best(all_are_large):
    best = 0
    for seed in range(30):
        layout = lay_out(problem := small_problem(seed))
        incumbent = Incumbent(layout.network, empty_paths(layout.network))
        search = relaxation.Search(incumbent, Budget(iterations=200), lambda: None, None)
        improve_large(layout, search, Columns(layout.network))
        plan = Reporter(layout).plan(incumbent, [])
        assert SOLVER.check(problem, plan) == []
        exact = solve(problem, method="interior")
        assert incumbent.cost_bound <= exact.objective
        best += (plan.lost_importance, plan.objective) == (exact.lost_importance, exact.objective)
    assert best >= 24


def test_proofs_still_hold_after_it_on_two_threads(request):
    exact = [solve(small_problem(seed)) for seed in range(15)]
    request.getfixturevalue("all_are_large")
    for seed, known in enumerate(exact):
        plan = solve(small_problem(seed), threads=2)
        assert plan.status == "optimal"
        assert (plan.lost_importance, plan.objective) == (known.lost_importance, known.objective)
