"""Redirection: another warehouse for lots of wagons that theirs has no room for."""

from turnout.contracts.redirection import RedirectionPlan, RedirectionProblem
from turnout.solving import Solver
from turnout_redirection.check import check
from turnout_redirection.solve import solve

SOLVER = Solver(RedirectionProblem, RedirectionPlan, solve, check)

__all__ = ["SOLVER"]
