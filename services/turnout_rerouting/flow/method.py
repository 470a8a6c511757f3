"""Solves the flow program, and has the simulation judge its choice."""

import numpy as np

from turnout.mip import Engines, Solution
from turnout_rerouting.flow.scope import Scope, choose_scope
from turnout_rerouting.flow.timespace import TimeSpace
from turnout_rerouting.search import Search
from turnout_rerouting.simulation.simulator import Choice

_GAP = 0.005
"""For a part of the network. The program is further than this from the simulation anyway."""
_TOLERANCE = 1e-6
_ENGINE_SHARE = 0.95
"""An engine looks at the clock only now and then."""


def solve_flow(
    search: Search, limit_s: float = np.inf, scope: Scope | None = None
) -> Choice | None:
    """The program's choice, if there was time for one. Only a whole model gives a bound."""
    search.methods.append("mip")
    deadline_s = search.budget.elapsed_s() + min(limit_s, search.remaining_s())

    def left_s() -> float:
        return _ENGINE_SHARE * min(search.remaining_s(), deadline_s - search.budget.elapsed_s())

    scope = scope or choose_scope(search.space)
    model = TimeSpace(search.space, scope)
    if not all(left_s() > 0 for _ in model.build()):
        return None

    def judged(solution: Solution) -> Choice:
        options = [max(y, key=lambda option: solution.x[y[option]]) for y in model.choose]
        choice = np.array(options, np.int32)
        search.judges[0].value(choice)
        return choice

    with Engines(search.budget) as engines:
        program = engines.program()
        model.graph.load_into(program)
        # Rounding the relaxation gives a choice long before branching does.
        relaxed = program.solve(left_s(), relax=True)
        search.engines = engines.used
        if relaxed.status != "optimal":
            return None
        choice = judged(relaxed)
        gap = _TOLERANCE if scope.whole else _GAP * relaxed.objective
        solution = program.solve(left_s(), gap=gap, node_limit=search.budget.iterations)
        search.engines = engines.used
    if solution.found:
        choice = judged(solution)
    if scope.whole and solution.status != "infeasible":
        bound = 3600 * max(relaxed.objective, solution.bound)
        reached = search.best.value <= bound * (1 + _TOLERANCE)
        search.bound = search.best.value if reached else bound * (1 - _TOLERANCE)
    return choice
