"""Re-routing: where to send trains that are bound for a disrupted classification yard."""

from turnout.contracts.rerouting import ReroutingPlan, ReroutingProblem
from turnout.solving import Solver
from turnout_rerouting.check import check
from turnout_rerouting.solve import METHODS, solve
from turnout_rerouting.warm_up import warm_up

SOLVER = Solver(ReroutingProblem, ReroutingPlan, solve, check, warm_up, tuple(METHODS))

__all__ = ["SOLVER"]
