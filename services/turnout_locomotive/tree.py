"""Branch and price for one goal: dive to a whole solution, then resume at the lowest bound."""

from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

import numpy as np

from turnout.mip import Engines
from turnout_locomotive.ascent import ascend
from turnout_locomotive.branching import Decision, candidates
from turnout_locomotive.columns import Columns
from turnout_locomotive.master import Master, Method
from turnout_locomotive.network import Floats
from turnout_locomotive.picking import pick_columns
from turnout_locomotive.relaxation import Goal, Relaxation, Search
from turnout_locomotive.rough import Guess
from turnout_locomotive.splitting import Splitter

_PLAINLY, _AT_ALL = 0.15, 1e-4
"""How far from whole a share must be to count as fractional: a rough one, and an exact one."""
_EXACT_ROUNDS_IF_FRACTIONAL = 1
_REPAIR_STEPS = 60
_MIP_SHARE = 0.03
"""The MIP over the root's columns gets this share of the time left; diving is the surer way."""


@dataclass(frozen=True, eq=False)
class _Branch:
    bound: float
    decisions: tuple[Decision, ...]
    guess: Guess


_Progress = tuple[Relaxation, Guess, list[Decision]]
"""A branch's relaxation, its solution so far, and its two sides if it has been split."""


class Tree:
    """Explored one branch at a time, so that two goals can take turns.

    Workers climb and split branches side by side. The caller does whatever needs a MIP engine.
    """

    def __init__(
        self,
        search: Search,
        engines: Engines,
        method: Method,
        goal: Goal,
        columns: Columns,
        duals: Floats | None = None,
    ) -> None:
        self._search, self._engines, self._method = search, engines, method
        self.goal = goal
        """May be narrowed at any time, to plans that lose a given importance."""
        self.root = root = Relaxation(search, columns, goal)
        self.root_loss = 0.0
        """The importance that the relaxation leaves uncovered."""
        self.explored = 0
        self._master, self._splitter = Master(engines, root, method), Splitter()
        self._covering = method.covering and duals is None

        shares = np.bincount(root.add_incumbent()).astype(float)
        left_out = np.zeros(len(root.uncovered.cost))
        guess = Guess(shares, left_out, root.centre if duals is None else duals)
        self._diving = [_Branch(-np.inf, (), guess)]
        self._waiting: list[_Branch] = []
        self._running: dict[Future[_Progress], _Branch] = {}
        self._least_closed = np.inf

    @property
    def exhausted(self) -> bool:
        return not (self._diving or self._waiting or self._running)

    def explore(self) -> None:
        """Solve one more branch, and split it if it may still hold a better plan."""
        branch, (relaxation, guess, sides) = self._next_climbed()
        self.explored += 1
        if relaxation.is_root or not sides:
            guess, sides = self._solve_exactly(relaxation, guess, sides)
        if relaxation.is_root:
            network = relaxation.network
            self.root_loss = float(guess.left_out @ network.importance[network.needed])
            if sides and not relaxation.finished:
                reach = self._search.incumbent.typical_cost / 50
                time_limit_s = _MIP_SHARE * self._search.budget.remaining_s()
                pick_columns(self._engines, relaxation, reach, time_limit_s)

        bound, guess = max(branch.bound, relaxation.bound), guess._replace(duals=relaxation.centre)
        for side, stack in zip(sides, (self._diving, self._waiting), strict=False):
            stack.append(_Branch(bound, (*branch.decisions, side), guess))
        if not sides:
            self._least_closed = min(self._least_closed, bound)
        self._prune()
        self._search.publish()

    def _next_climbed(self) -> tuple[_Branch, _Progress]:
        workers = self._search.workers
        if workers is None or not self.explored:
            branch = self._take()
            return branch, self._climb(branch)
        while len(self._running) < self._search.budget.threads and (self._diving or self._waiting):
            branch = self._take()
            self._running[workers.submit(self._climb, branch)] = branch
        done = wait(self._running, return_when=FIRST_COMPLETED).done.pop()
        return self._running.pop(done), done.result()

    def _take(self) -> _Branch:
        self._waiting.sort(key=lambda branch: -branch.bound)
        return (self._diving or self._waiting).pop()

    def _climb(self, branch: _Branch) -> _Progress:
        """A branch that is plainly fractional is split without waiting for an exact solution."""
        relaxation, guess = self.root, branch.guess
        if branch.decisions:
            relaxation = Relaxation(self._search, self.root.columns, self.goal, branch.decisions)
        relaxation.price(guess.duals)
        if not self._method.ascent:
            return relaxation, guess, []
        guess, settled = ascend(relaxation, guess, self._covering and relaxation.is_root)
        return relaxation, guess, self._split(relaxation, guess, _PLAINLY) if settled else []

    def _solve_exactly(
        self, relaxation: Relaxation, guess: Guess, sides: list[Decision]
    ) -> tuple[Guess, list[Decision]]:
        most_rounds = _EXACT_ROUNDS_IF_FRACTIONAL if sides else None
        shares = self._master.generate(relaxation, guess.shares, most_rounds)
        if shares is None or sides:
            return guess, sides
        guess = guess._replace(shares=shares)
        return guess, self._split(relaxation, guess, _AT_ALL)

    def _split(self, relaxation: Relaxation, guess: Guess, margin: float) -> list[Decision]:
        if not relaxation.finished:
            relaxation.round_off(guess.shares, _REPAIR_STEPS)
        if relaxation.finished:
            return []
        choices = candidates(relaxation.network, relaxation.columns, guess.shares, margin)
        return self._splitter.split(relaxation, guess._replace(duals=relaxation.centre), choices)

    def _prune(self) -> None:
        """Close the branches that the incumbent has caught up with, and announce the bound."""
        for stack in (self._diving, self._waiting):
            for branch in [b for b in stack if self.root.rules_out_better(b.bound)]:
                self._least_closed = min(self._least_closed, branch.bound)
                stack.remove(branch)
        still_open = [*self._diving, *self._waiting, *self._running.values()]
        self.root.announce(min([self._least_closed, *(branch.bound for branch in still_open)]))
