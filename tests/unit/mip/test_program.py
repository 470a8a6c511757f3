import itertools
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from turnout.errors import InputError
from turnout.mip import Engines
from turnout.mip import engines as engines_module
from turnout.mip.backend import TooLarge
from turnout.mip.licence import Licence
from turnout.solving import Budget

needs_gurobi = pytest.mark.skipif(not find_spec("gurobipy"), reason="gurobipy is not installed")


@pytest.fixture(params=["highs", pytest.param("gurobi", marks=needs_gurobi)])
def engines(request):
    with Engines(Budget(engine=request.param)) as engines:
        yield engines
        assert engines.used in ([], [request.param])


@pytest.fixture(autouse=True)
def forget_refusals(monkeypatch):
    monkeypatch.setattr(engines_module, "_licence", Licence(engines_module._open_environment))


def add_dense(program, matrix, **bounds):
    rows, columns = np.indices(matrix.shape)
    return program.add_rows(len(matrix), (rows, columns, matrix), **bounds)


def knapsack(engines):
    program = engines.program()
    x = program.add_columns(3, cost=[-5, -4, -3], upper=1, integer=True)
    program.add_row(x, [4, 3, 2], upper=6)
    return program


@pytest.mark.parametrize("seed", range(25))
def test_each_engine_finds_the_optimum_of_brute_force(engines, seed):
    rng = np.random.default_rng(seed)
    cost, matrix = rng.integers(-9, 9, 6), rng.integers(-3, 6, (4, 6))
    lower = np.where(rng.random(4) < 0.5, rng.integers(0, 9, 4), -np.inf)
    upper = np.where(rng.random(4) < 0.7, np.maximum(lower, 2) + rng.integers(0, 3, 4), np.inf)
    points = np.array(list(itertools.product(range(3), repeat=6)))
    allowed = ((points @ matrix.T >= lower) & (points @ matrix.T <= upper)).all(axis=1)

    program = engines.program()
    program.add_columns(6, cost=cost, upper=2, integer=True)
    add_dense(program, matrix, lower=lower, upper=upper)
    solution = program.solve()

    assert solution.status == ("optimal" if allowed.any() else "infeasible")
    assert solution.objective == pytest.approx((points @ cost * 1.0)[allowed].min(initial=np.inf))


@pytest.mark.parametrize("method", ["auto", "primal", "dual", "interior"])
def test_duals_price_a_new_column(engines, method):
    program = engines.program()
    rows = program.add_rows(2, lower=[2, 3])
    program.add_columns(2, cost=[5, 7], entries=(rows, [0, 1], 1))
    assert program.solve(method=method).duals == pytest.approx([5, 7], abs=1e-5)
    program.add_columns(1, cost=8, entries=(rows, 0, 1))
    assert program.solve(method=method).objective == pytest.approx(23)


def test_changes_in_place_reach_the_next_solve(engines):
    program = knapsack(engines)
    assert program.solve().objective == pytest.approx(-8)
    assert program.solve(relax=True).objective == pytest.approx(-8.25)
    program.columns["upper"][0] = 0
    assert program.solve().objective == pytest.approx(-7)
    program.rows[0] = (1, 2)
    assert program.solve().x == pytest.approx([0, 0, 1])
    program.rows[0] = (3, 3)
    assert program.solve().x == pytest.approx([0, 1, 0])


def test_a_cutoff_admits_equal_solutions_and_no_worse(engines):
    assert knapsack(engines).solve(cutoff=-8, start=[0, 1, np.nan]).status == "optimal"
    beyond = knapsack(engines).solve(cutoff=-8.5, start=[1, 0, 1])
    assert (beyond.status, beyond.bound) == ("infeasible", -8.5)


def test_a_program_without_columns_or_rows_is_solved(engines):
    program = engines.program()
    assert program.solve().objective == 0
    program.add_columns(1, cost=-1, upper=4)
    assert program.solve().objective == pytest.approx(-4)


@needs_gurobi
def test_gurobi_is_the_first_choice():
    with Engines(Budget()) as engines:
        knapsack(engines).solve()
        assert engines.used == ["gurobi"]


@needs_gurobi
def test_a_program_that_outgrows_the_licence_moves_to_highs(monkeypatch):
    from turnout.mip.gurobi import Gurobi

    def refuse(self, options):
        raise TooLarge("too large")

    with Engines(Budget()) as engines:
        program = knapsack(engines)
        program.solve()
        monkeypatch.setattr(Gurobi, "solve", refuse)
        program.add_columns(1, cost=-1, upper=1)
        assert program.solve().objective == pytest.approx(-9)
        assert engines.used == ["gurobi", "highs"]
    with Engines(Budget(engine="gurobi")) as engines, pytest.raises(InputError, match="too large"):
        knapsack(engines).solve()


def test_a_program_past_the_free_licence_is_solved():
    with Engines(Budget()) as engines:
        program = engines.program()
        program.add_row(program.add_columns(3000, cost=-1, upper=1, integer=True), 2, upper=2501)
        assert program.solve().objective == pytest.approx(-1250)


def test_highs_serves_where_gurobipy_is_absent(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "turnout.mip.gurobi", raising=False)
    monkeypatch.delattr("turnout.mip.gurobi", raising=False)
    with Engines(Budget()) as engines:
        assert knapsack(engines).solve().objective == pytest.approx(-8)
        assert engines.used == ["highs"]
