"""Column generation with an exact master, solved by the MIP layer."""

from itertools import count, islice
from typing import NamedTuple

import numpy as np

from turnout.mip import Engines
from turnout_locomotive.incumbent import round_up
from turnout_locomotive.network import Flags, Floats, Ints
from turnout_locomotive.relaxation import Relaxation

_RESTORING = 3.0
"""The paper's G: rows are restored once this many gaps exceed the sum of reduced costs."""
_TOLERANCE = 1e-6


class Method(NamedTuple):
    ascent: bool
    """Climb first. Otherwise an interior-point master does all the work, as in the paper."""
    covering: bool
    """Let tasks have any number of locomotives at first: the set-covering relaxation."""


class Master:
    """One linear program for all the branches of a goal, so that each solve starts warm.

    Each row may be broken either way at a price, which holds its dual in a box around the centre.
    """

    def __init__(self, engines: Engines, root: Relaxation, method: Method) -> None:
        self._method = method
        self._program = program = engines.program()
        rows = program.add_rows(len(root.lower), None, root.lower, root.upper)
        self._boxed = boxed = np.delete(rows, root.fleet_rows)
        each = np.arange(len(boxed))
        self._short = program.add_columns(len(boxed), entries=(boxed, each, 1))
        self._over = program.add_columns(len(boxed), entries=(boxed, each, -1))
        root.uncovered.add_to(program)
        self._first_path = len(program.columns)
        self._uncovered = slice(2 * len(boxed), self._first_path)
        self._held: Ints = np.empty(0, np.int64)
        """The paths that are columns of the program, in its order."""

    def generate(
        self, relaxation: Relaxation, shares: Floats, most_rounds: int | None
    ) -> Floats | None:
        """Generate columns until the branch must be split, and return each path's share then.

        `shares` are a guess at those. None if the branch holds no better plan, or if time or
        `most_rounds` ran out.
        """
        program, columns = self._program, relaxation.columns
        ascent, nodes = self._method.ascent, relaxation.network.nodes
        incumbent = relaxation.search.incumbent
        box = incumbent.typical_cost / (50 if ascent else 5)
        program.columns["upper"][self._uncovered] = relaxation.uncovered.upper
        covering = self._method.covering and relaxation.is_root and not ascent
        program.rows["lower"], program.rows["upper"] = relaxation.lower, relaxation.upper
        if covering:
            program.rows["upper"][:nodes] = np.inf
        wanted = np.r_[np.flatnonzero(shares > 0), relaxation.latest]

        for _ in islice(count(), most_rounds):
            if relaxation.finished:
                break
            self._update(relaxation, wanted, box)
            solution = program.solve(method="auto" if ascent else "interior")
            if solution.status != "optimal" and not relaxation.search.over:
                program.close()
                solution = program.solve(method="dual")
            if solution.status != "optimal":
                break
            shares = np.zeros(len(columns))
            shares[self._held] = solution.x[self._first_path :]
            relaxation.round_off(shares)
            bound_before = relaxation.bound
            relaxation.price((relaxation.centre + solution.duals) / 2)
            reduced_costs = solution.objective - relaxation.price(solution.duals)
            gap = solution.objective - relaxation.bound
            wanted = relaxation.latest
            exhausted = np.isin(wanted, self._held).all() or gap < relaxation.grain / 1000

            overused = _overused(relaxation, shares) & np.isinf(program.rows["upper"][:nodes])
            if overused.any():
                if exhausted or _RESTORING * gap >= reduced_costs:
                    program.rows["upper"][:nodes][overused] = relaxation.upper[:nodes][overused]
            elif solution.x[: self._uncovered.start].max() > _TOLERANCE:
                climbing = relaxation.bound > bound_before
                box *= 4 if exhausted else 1.5 if climbing and ascent else 1
            elif exhausted or _gains_nothing(relaxation, solution.objective):
                return None if relaxation.finished else shares
        return None

    def _update(self, relaxation: Relaxation, wanted: Ints, box: float) -> None:
        program = self._program
        # A path that is dear at the centre is dear all over a small box.
        promising = np.flatnonzero(relaxation.reduced_costs() <= 4 * box)
        new = np.setdiff1d(np.r_[wanted, promising], self._held)
        relaxation.block(new).add_to(program)
        self._held = np.r_[self._held, new]
        permitted = relaxation.permitted()[self._held]
        program.columns["upper"][self._first_path :] = np.where(permitted, np.inf, 0)
        centre = relaxation.centre[self._boxed]
        program.columns["cost"][self._short] = centre + box
        program.columns["cost"][self._over] = box - centre


def _overused(relaxation: Relaxation, shares: Floats) -> Flags:
    network, used = relaxation.network, np.flatnonzero(shares > 0)
    rows, columns, _ = relaxation.block(used).entries
    usage = np.bincount(rows, shares[used][columns], minlength=network.nodes)
    return usage[: network.nodes] > network.room[: network.nodes] + _TOLERANCE


def _gains_nothing(relaxation: Relaxation, objective: float) -> bool:
    """Whether the bound, rounded up to a possible cost, is already all that it can become."""
    to_beat, grain = relaxation.to_beat, relaxation.grain
    return round_up(relaxation.bound - to_beat, grain) >= round_up(objective - to_beat, grain)
