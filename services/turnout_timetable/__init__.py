"""The timetable solver: re-times and re-orders trains, and gives them tracks."""

from turnout.contracts.displib import DisplibPlan, DisplibProblem
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout.solving import Solver
from turnout_timetable import check, solve
from turnout_timetable.displib import check as displib_check
from turnout_timetable.displib import solve as displib_solve

SOLVER = Solver(TimetableProblem, TimetablePlan, solve.solve, check.check, solve.warm_up)
DISPLIB_SOLVER = Solver(
    DisplibProblem, DisplibPlan, displib_solve.solve, displib_check.check, solve.warm_up
)

__all__ = ["DISPLIB_SOLVER", "SOLVER"]
