"""The pricing kernel against a plain list of every path."""

import numpy as np
import pytest

from tests.unit.locomotive.brute_force import routes
from tests.unit.locomotive.generate import disrupted, small_problem
from turnout_locomotive.network import END, lay_out
from turnout_locomotive.paths import empty_paths
from turnout_locomotive.pricing import reprice


def row_of(layout, thing):
    kind, name, *start = thing
    if kind == "task":
        return layout.node_of_task[name]
    if kind == "handover":
        return layout.network.tasks + layout.number_of_locomotive[name]
    station = [station.id for station in layout.problem.stations].index(name)
    return next((s.row for s in layout.depots[station] if s.start == start[0].timestamp()), None)


def priced(network, row_prices, required=()):
    paths, pairs = empty_paths(network), np.array(required, np.int64).reshape(-1, 2)
    costs, values = np.empty(len(paths)), np.empty(len(paths))
    reprice(network, row_prices[network.row_of], 1.0, network.barred, pairs, paths, costs, values)
    return paths, values


@pytest.mark.parametrize("seed", range(25))
def test_each_path_is_the_cheapest_that_holds_what_is_required(seed):
    problem = disrupted(seed, locomotives=4, stations=3, hours=12, late=0.3, odd=0.1)
    layout, rng = lay_out(problem), np.random.default_rng(seed)
    network = layout.network
    prices = rng.uniform(-600, 200, len(network.room))
    prices[network.nodes :] = rng.uniform(0, 200, len(layout.shifts))
    wanted = int(rng.integers(network.tasks))

    values = priced(network, prices, [(0, wanted)])[1]
    for k, locomotive in enumerate(problem.locomotives):
        listed = [(c, [row_of(layout, u) for u in used]) for c, used in routes(problem, locomotive)]
        allowed = [(c, rows) for c, rows in listed if None not in rows and (k or wanted in rows)]
        least = min((cost + prices[rows].sum() for cost, rows in allowed), default=np.inf)
        assert values[k] == pytest.approx(least)


def test_a_required_inspection_is_taken_whatever_it_costs():
    network = lay_out(small_problem(1)).network
    prices = np.where(network.needed, -500.0, 0.0)
    cheap = priced(network, prices)[0]
    k, position = np.argwhere(cheap >= network.nodes)[0]
    slot = cheap[k, position]
    prices[network.row_of[slot]] = 1e6
    assert slot not in priced(network, prices)[0][k]
    path = priced(network, prices, [(k, slot)])[0][k]
    assert slot in path[path != END]
