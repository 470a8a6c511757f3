"""Assigns locomotives anew to a changed timetable, and finds the trains that must go without."""

from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem
from turnout.solving import Solver
from turnout_locomotive.check import check
from turnout_locomotive.solve import METHODS, solve, warm_up

__all__ = ["SOLVER"]

SOLVER = Solver(LocomotiveProblem, LocomotivePlan, solve, check, warm_up, tuple(METHODS))
