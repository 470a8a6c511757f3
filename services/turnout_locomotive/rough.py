"""The master problem solved roughly, with a quadratic charge for moving the duals off centre.

The method is the primal-dual hybrid gradient with Halpern's averaging. A solve takes about as long
as pricing does, and far less than an exact one. No proof depends on its accuracy.
"""

from typing import NamedTuple

import numpy as np

from turnout.kernels import kernel
from turnout_locomotive.branching import Decision, restrictions
from turnout_locomotive.columns import permitted
from turnout_locomotive.network import Floats
from turnout_locomotive.relaxation import Block, Relaxation

_REVIEW_EVERY = 10
_STEPS, _TRIAL_STEPS = 100, 60
_MOST_PATHS_PER_LOCOMOTIVE = 30


class Guess(NamedTuple):
    """A nearly optimal solution of a relaxation."""

    shares: Floats
    """By path; paths found since have none."""
    left_out: Floats
    duals: Floats


class RoughMaster:
    """The most promising paths of a relaxation. The greater `reach`, the less the charge."""

    def __init__(self, relaxation: Relaxation, start: Guess, reach: float) -> None:
        self._relaxation, self._start = relaxation, start
        typical = relaxation.search.incumbent.typical_cost
        rank = relaxation.reduced_costs()
        self._known = len(rank)
        shares = np.pad(start.shares, (0, self._known - len(start.shares)))
        rank[(shares > 0) & np.isfinite(rank)] = -1
        most = _MOST_PATHS_PER_LOCOMOTIVE * len(relaxation.network.class_of)
        gap = relaxation.to_beat - relaxation.bound
        self._chosen = np.flatnonzero(rank <= min(2 * max(reach, typical), gap + typical / 5))
        if len(self._chosen) > most:
            self._chosen = self._chosen[np.argpartition(rank[self._chosen], most)[:most]]

        first, second = relaxation.uncovered, relaxation.block(self._chosen)
        second = second._replace(starts=second.starts[1:] + first.starts[-1])
        self._block = Block(*(np.concatenate(pair) for pair in zip(first, second, strict=True)))
        self._x = np.concatenate([start.left_out, shares[self._chosen]])
        self._charge = np.full(len(start.duals), 1 / reach)
        self._charge[relaxation.fleet_rows] = 0
        # The longer the duals' step, the slower the shares move, so it stays short where it can.
        longest = max(10 * typical, float(abs(relaxation.centre).max()) / 50)
        self._step = min(0.4 * reach, longest)

    def solve(self, covering: bool) -> tuple[Guess, float]:
        """A better guess and its value. With `covering`, a node may have any number of paths."""
        upper = self._relaxation.upper.copy()
        if covering:
            upper[: self._relaxation.network.nodes] = np.inf
        x, duals, value = self._run(self._block, upper, _STEPS)
        left_out, shares = x[: len(self._start.left_out)], np.zeros(self._known)
        shares[self._chosen] = x[len(left_out) :]
        return Guess(shares, left_out, duals), value

    def estimate(self, decision: Decision) -> float:
        """The value after one more decision, if no paths were added."""
        network, columns = self._relaxation.network, self._relaxation.columns
        barred, required, covered = restrictions(network, (decision,))
        owners, paths = columns.owners[self._chosen], columns.paths[self._chosen]
        usable = np.r_[~covered[network.needed], permitted(owners, paths, barred, required)]
        block = self._block._replace(upper=np.where(usable, self._block.upper, 0))
        return self._run(block, self._relaxation.upper, _TRIAL_STEPS)[2]

    def _run(self, block: Block, upper: Floats, steps: int) -> tuple[Floats, Floats, float]:
        x, duals = np.minimum(self._x, block.upper), self._start.duals.copy()
        lower, centre = self._relaxation.lower, self._relaxation.centre
        value = _iterate(block, lower, upper, centre, self._charge, self._step, x, duals, steps)
        return x, duals, value


@kernel
def _iterate(
    block: Block,
    lower: Floats,
    upper: Floats,
    centre: Floats,
    charge: Floats,
    step: float,
    x: Floats,
    duals: Floats,
    steps: int,
) -> float:
    """Move `x` and `duals` towards the saddle point, and return the Lagrangian there."""
    starts, ends, rows, values = block.starts, block.starts[1:], block.rows, block.values
    # Steps are scaled by the sums of rows and columns (Pock and Chambolle), which makes them safe.
    primal_step, row_sum = np.empty(len(x)), np.zeros(len(duals))
    for column in range(len(x)):
        total = 0.0
        for entry in range(starts[column], ends[column]):
            total += values[entry]
            row_sum[rows[entry]] += values[entry]
        primal_step[column] = 1 / (step * total)
    first_x, first_duals, activity = x.copy(), duals.copy(), np.zeros(len(duals))
    awake, awake_count = np.empty(len(x), np.uint64), 0

    for count in range(1, steps + 1):
        last = count == steps
        anchor = 1 / (count + 1)
        # Most columns stay at 0, far from entering, and are looked at only now and then.
        review = count % _REVIEW_EVERY == 1
        looked_at = len(x) if review else awake_count
        awake_count = 0 if review else awake_count
        for position in range(looked_at):
            at = np.uint64(position) if review else awake[position]
            # Unsigned indices spare Numba its test for negative ones.
            entries = range(np.uint64(starts[at]), np.uint64(ends[at]))
            reduced = block.cost[at]
            for entry in entries:
                reduced -= values[entry] * duals[np.uint64(rows[entry])]
            moved = min(max(x[at] - primal_step[at] * reduced, 0.0), block.upper[at])
            reflected = 2 * moved - x[at]
            if review and (x[at] or first_x[at] or reduced < step / 16):
                awake[awake_count] = at
                awake_count += 1
            if reflected:
                for entry in entries:
                    activity[np.uint64(rows[entry])] += values[entry] * reflected
            x[at] = moved if last else reflected + anchor * (first_x[at] - reflected)
        for row in range(len(duals)):
            dual_step = step / max(row_sum[row], 1.0)
            free = duals[row] + dual_step * (charge[row] * centre[row] - activity[row])
            moved = max(free + dual_step * lower[row], 0) + min(free + dual_step * upper[row], 0)
            moved /= 1 + dual_step * charge[row]
            reflected = 2 * moved - duals[row]
            duals[row] = moved if last else reflected + anchor * (first_duals[row] - reflected)
            activity[row] = 0

    value = 0.0
    for column in range(len(x)):
        for entry in range(starts[column], ends[column] if x[column] else 0):
            value -= x[column] * values[entry] * duals[rows[entry]]
        value += x[column] * block.cost[column]
    for row in range(len(duals)):
        if duals[row]:
            value += duals[row] * (lower[row] if duals[row] > 0 else upper[row])
        value -= charge[row] * (duals[row] - centre[row]) ** 2 / 2
    return value
