"""Solves the flow program, and has the simulation judge its choices."""

import numpy as np

from turnout.mip import Engines, Program, Solution
from turnout_rerouting.flow.scope import Scope, choose_scope
from turnout_rerouting.flow.timespace import TimeSpace
from turnout_rerouting.search import Search
from turnout_rerouting.simulation.simulator import Choice

_GAP = 0.01
"""For a part of the network. The program is further than this from the simulation anyway."""
_TOLERANCE = 1e-6
_ENGINE_SHARE = 0.95
"""An engine looks at the clock only now and then."""


def solve_flow(
    search: Search, limit_s: float = np.inf, scope: Scope | None = None
) -> Choice | None:
    """The best of the program's choices, if there was time for one."""
    search.methods.append("mip")
    run = _Run(search, limit_s, scope or choose_scope(search.space))
    if all(run.left_s() > 0 for _ in run.model.build()):
        with Engines(search.budget) as engines:
            run.solve(engines.program())
            search.engines = engines.used
    return min(run.judged, key=lambda entry: entry[0])[1] if run.judged else None


class _Run:
    def __init__(self, search: Search, limit_s: float, scope: Scope) -> None:
        self._search, self._whole = search, scope.whole
        self._deadline_s = search.budget.elapsed_s() + limit_s
        self.model = TimeSpace(search.space, scope)
        self.judged: list[tuple[float, Choice]] = []

    def left_s(self) -> float:
        own_s = self._deadline_s - self._search.budget.elapsed_s()
        return _ENGINE_SHARE * min(own_s, self._search.remaining_s())

    def solve(self, program: Program) -> None:
        search = self._search
        self.model.graph.load_into(program)
        relaxed = program.solve(self.left_s(), relax=True)
        if relaxed.status != "optimal":
            return
        start, bound = self._dive(program, relaxed), relaxed.objective
        if start is not None:
            gap = _TOLERANCE if self._whole else _GAP * start.objective
            solution = program.solve(
                self.left_s(), start=start.x, gap=gap, node_limit=search.budget.iterations
            )
            if solution.found:
                self._judge(solution)
                bound = max(bound, solution.bound)
        # Only the whole model is a relaxation; a part takes the other cars' trains for granted.
        if self._whole:
            reached = search.best.value <= 3600 * bound * (1 + _TOLERANCE)
            search.bound = search.best.value if reached else 3600 * bound * (1 - _TOLERANCE)

    def _dive(self, program: Program, solution: Solution) -> Solution | None:
        """Settle the most decided train and solve again, until none is split between options.

        Each solve starts warm, so this has a choice long before the engine's branching does.
        """
        options = np.array([y for train in self.model.choose for y in train.values()])
        try:
            while solution.status == "optimal":
                self._judge(solution)
                shares = solution.x[options]
                split = (shares > _TOLERANCE) & (shares < 1 - _TOLERANCE)
                if not split.any():
                    return solution
                program.columns["lower"][options[(shares * split).argmax()]] = 1
                solution = program.solve(self.left_s(), relax=True)
            return None
        finally:
            program.columns["lower"][options] = 0

    def _judge(self, solution: Solution) -> None:
        """Each train takes the option that has the largest share of it."""
        options = [list(ys)[solution.x[list(ys.values())].argmax()] for ys in self.model.choose]
        choice = np.array(options, np.int32)
        self.judged.append((self._search.judges[0].value(choice), choice))
