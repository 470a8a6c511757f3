"""The MIP over the known paths may run out of time, and hand back a poor solution or none."""

from dataclasses import replace

import numpy as np
import pytest

from tests.unit.locomotive.examples import example, solve
from tests.unit.locomotive.generate import disrupted
from turnout.mip import Solution, engines
from turnout.mip.highs import Highs


@pytest.fixture(params=["its worst solution", "no solution"])
def mips(request, monkeypatch):
    """The MIPs that an engine has answered which is out of time in each, but solves LPs."""
    answered = []

    class OutOfTime(Highs):
        def set_columns(self, columns, cost, lower, upper, integer):
            super().set_columns(columns, np.where(integer, -cost, cost), lower, upper, integer)

        def solve(self, options):
            if not options.integer:
                return super().solve(options)
            worst = super().solve(replace(options, start=None))
            answered.append(worst)
            if request.param == "no solution":
                return Solution("unknown")
            return Solution("feasible", -worst.objective, x=worst.x)

    monkeypatch.setattr(engines, "Highs", OutOfTime)
    return answered


@pytest.mark.parametrize("seed", [28, 44, 161])
def test_a_solve_that_ends_with_the_mip_gives_a_valid_plan_and_claims_no_proof(seed, mips):
    problem = disrupted(seed, locomotives=6, stations=3, hours=16, late=0.3, odd=0.02)
    plan = solve(problem, cancelled=lambda: bool(mips))
    assert len(mips) == 1
    assert plan.status == "feasible"
    assert plan.uncovered == [train.task for train in plan.uncovered_trains] != []

    best = solve(problem)
    assert best.status == "optimal"
    assert (best.lost_importance, best.objective) < (plan.lost_importance, plan.objective)
    assert plan.lost_importance_bound <= best.lost_importance
    assert plan.bound <= best.objective


def test_the_mip_that_settles_ties_cannot_spoil_a_proven_plan(mips):
    plan = solve(example("uncovered"))
    assert mips
    assert (plan.status, plan.lost_importance, plan.objective) == ("optimal", 2, 700)
