"""Re-routing: where to send trains that are bound for a disrupted classification yard."""

from turnout.contracts.rerouting import ReroutingPlan, ReroutingProblem
from turnout.solving import Solver
from turnout_rerouting import check, solve, warm_up

SOLVER = Solver(
    ReroutingProblem, ReroutingPlan, solve.solve, check.check, warm_up.warm_up, tuple(solve.METHODS)
)

__all__ = ["SOLVER"]
