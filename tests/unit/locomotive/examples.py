"""The three small synthetic cases, as data that a test may change, and a way to solve them."""

import json
from pathlib import Path

from turnout.contracts.locomotive import LocomotiveProblem
from turnout.solving import Budget
from turnout_locomotive import SOLVER


def example(name):
    return json.loads((Path(__file__).parent / "cases" / f"tiny-{name}.json").read_text())


def on(day, clock):
    return f"2026-03-{day:02}T{clock}:00+09:00"


def solve(problem, on_plan=lambda _: None, **budget):
    """A plan that has passed the checker."""
    budget = {"iterations": 5000, "engine": "highs", "threads": 1} | budget
    problem = LocomotiveProblem.model_validate(problem)
    return SOLVER.solve_checked(problem, Budget(**budget), on_plan)


def hauls(plan):
    return {
        entry.id: [duty.task for duty in entry.duties if hasattr(duty, "task")]
        for entry in plan.locomotives
    }
