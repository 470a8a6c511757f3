"""Linear and mixed-integer programs as arrays, solved by Gurobi or HiGHS.

with Engines(budget) as engines:
    program = engines.program()
    x = program.add_columns(2, cost=[-3, -2], upper=1, integer=True)
    program.add_row(x, [2, 2], upper=3)
    solution = program.solve()
"""

from turnout.mip.backend import Solution
from turnout.mip.engines import Engines
from turnout.mip.program import Program

__all__ = ["Engines", "Program", "Solution"]
