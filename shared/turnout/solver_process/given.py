"""A request may come with its sender's own plan, which then needs checking and no solving."""

from dataclasses import replace
from typing import Any

from turnout.errors import InputError
from turnout.solving import Solver


def giving(solver: Solver[Any, Any], plan: object) -> Solver[Any, Any]:
    """A solver whose answer is that plan, if there is one and it passes the checker."""
    if plan is None:
        return solver
    if not isinstance(plan, solver.plan_type):
        raise InputError("the request's plan is of another kind than its problem")
    return replace(solver, solve=lambda *_: plan)
