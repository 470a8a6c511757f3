"""The linear relaxation of one branch of the search, and its Lagrangian bound.

Its rows are the network's, then one for each locomotive, then one for the importance lost. Its
columns are one for each node that may stay uncovered, and the paths.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from turnout.mip import Program
from turnout.solving import Budget
from turnout_locomotive.branching import Decision, restrictions
from turnout_locomotive.columns import Columns, permitted, rows_used, total_prices
from turnout_locomotive.incumbent import Incumbent, round_up
from turnout_locomotive.network import Flags, Floats, Ints
from turnout_locomotive.paths import Assignment
from turnout_locomotive.pricing import path_costs, reprice

_SHARED_FROM = 200


class Goal(NamedTuple):
    """Minimise `cost_weight` × cost + `loss_weight` × importance lost.

    A `cost_weight` below 1 means that loss alone matters. It is then too small to outweigh any
    loss, and only spares the search the countless ties among plans that lose the same.
    """

    cost_weight: float
    loss_weight: float
    least_lost: float = -np.inf
    most_lost: float = np.inf


class Block(NamedTuple):
    """Some columns of the relaxation, compressed."""

    cost: Floats
    upper: Floats
    starts: Ints
    rows: Ints
    values: Floats

    @property
    def entries(self) -> tuple[Ints, Ints, Floats]:
        return self.rows, np.repeat(np.arange(len(self.cost)), np.diff(self.starts)), self.values

    def add_to(self, program: Program, integer: bool = False) -> None:
        program.add_columns(len(self.cost), self.cost, 0, self.upper, integer, self.entries)


@dataclass
class Search:
    """What all the parts of one solve share."""

    incumbent: Incumbent
    budget: Budget
    publish: Callable[[], None]
    """Called often, from any thread, in case the incumbent has improved."""
    workers: Executor | None
    rounds: int = 0
    """How often the whole fleet has been priced, which is what `Budget.iterations` counts."""

    @property
    def over(self) -> bool:
        return self.incumbent.proven or self.budget.spent(self.rounds)


class Relaxation:
    """Keeps the best bound that any duals have given, and those duals as `centre`."""

    def __init__(
        self, search: Search, columns: Columns, goal: Goal, decisions: tuple[Decision, ...] = ()
    ) -> None:
        self.search, self.columns, self.goal, self.is_root = search, columns, goal, not decisions
        self.network = network = search.incumbent.network
        self.barred, self.required, covered = restrictions(network, decisions)
        fleet, rows = len(network.class_of), len(network.room)
        self.fleet_rows = slice(rows, rows + fleet)
        unit = search.incumbent.typical_importance
        needed = np.where(network.needed, 1, -np.inf)
        self.lower = np.r_[needed, np.ones(fleet), goal.least_lost / unit]
        self.upper = np.r_[network.room, np.ones(fleet), goal.most_lost / unit]

        nodes = np.flatnonzero(network.needed)
        importance = network.importance[nodes]
        self.uncovered = Block(
            cost=goal.loss_weight * importance,
            upper=np.where(covered[nodes], 0.0, 1.0),
            starts=np.arange(0, 2 * len(nodes) + 1, 2),
            rows=np.column_stack([nodes, np.full(len(nodes), rows + fleet)]).ravel(),
            values=np.column_stack([np.ones(len(nodes)), importance / unit]).ravel(),
        )
        self.bound = -np.inf
        self.centre: Floats = np.zeros(len(self.lower))
        self.latest: Ints = np.empty(0, np.int64)
        """The columns that pricing found best last time."""
        self._paths = search.incumbent.best.paths.copy()
        self._permitted: Flags = np.empty(0, np.bool_)

    @property
    def grain(self) -> float:
        """The least by which one plan can be better than another."""
        incumbent = self.search.incumbent
        if self.goal.cost_weight == 1:
            return incumbent.cost_grain
        return self.goal.loss_weight * incumbent.loss_grain

    @property
    def to_beat(self) -> float:
        """The incumbent's value; where loss alone matters, the most that its loss can be worth."""
        return self._value(self.search.incumbent.best)

    def _value(self, plan: Assignment) -> float:
        cost = plan.cost if self.goal.cost_weight == 1 else self.search.incumbent.highest_cost
        return self.goal.cost_weight * cost + self.goal.loss_weight * plan.lost

    def rules_out_better(self, bound: float) -> bool:
        return round_up(bound - self.to_beat, self.grain) >= 0

    @property
    def finished(self) -> bool:
        return self.rules_out_better(self.bound) or self.search.over

    def announce(self, bound: float) -> None:
        """Tell the incumbent of a bound on the goal that holds for every branch."""
        incumbent, weight = self.search.incumbent, self.goal.loss_weight
        best = incumbent.best
        bound = min(bound, self._value(best))
        if self.goal.cost_weight == 1:
            # A plan of least loss loses no more than the incumbent does.
            cost = best.cost + round_up(bound - self._value(best), incumbent.cost_grain)
            incumbent.cost_bound = max(incumbent.cost_bound, round(cost, 9))
        else:
            lost = best.lost + round_up((bound - self._value(best)) / weight, incumbent.loss_grain)
            incumbent.lost_bound = max(incumbent.lost_bound, round(lost, 9))

    def price(self, duals: Floats) -> float:
        """Add each locomotive's best path under `duals`, and return the bound that they give."""
        network, fleet = self.network, len(self._paths)
        duals = np.where(np.isinf(self.lower), np.minimum(duals, 0), duals)
        duals = np.where(np.isinf(self.upper), np.maximum(duals, 0), duals)
        costs, values = np.empty(fleet), np.empty(fleet)
        prices, weight = -duals[network.row_of], self.goal.cost_weight
        # Branches are priced on the workers themselves, and a small fleet is not worth sharing out.
        workers = self.search.workers if self.is_root and fleet >= _SHARED_FROM else None
        paths = self._paths
        reprice(network, prices, weight, self.barred, self.required, paths, costs, values, workers)
        self.latest = self.columns.add(self._paths, costs)
        self.search.rounds += 1

        duals[self.fleet_rows] = 0
        sides = np.where(duals > 0, self.lower, np.where(duals < 0, self.upper, 0))
        block = self.uncovered
        reduced = block.cost - (duals[block.rows] * block.values).reshape(-1, 2).sum(axis=1)
        bound = float(duals @ sides + np.minimum(reduced, 0) @ block.upper + values.sum())
        if bound > self.bound:
            duals[self.fleet_rows] = values
            self.bound, self.centre = bound, duals
            if self.is_root:
                self.announce(bound)
        return bound

    def permitted(self) -> Flags:
        """Which of the paths found so far this branch may use."""
        columns, new = self.columns, slice(len(self._permitted), len(self.columns))
        fresh = permitted(columns.owners[new], columns.paths[new], self.barred, self.required)
        self._permitted = np.concatenate([self._permitted, fresh])
        return self._permitted

    def reduced_costs(self) -> Floats:
        """For each path, by how much taking it would raise the bound."""
        columns, usable = self.columns, self.permitted()
        values = total_prices(columns.paths[: len(usable)], -self.centre[self.network.row_of])
        values += self.goal.cost_weight * columns.costs[: len(usable)]
        values -= self.centre[self.fleet_rows][columns.owners[: len(usable)]]
        return np.where(usable, values, np.inf)

    def block(self, chosen: Ints) -> Block:
        columns = self.columns
        starts, rows = rows_used(self.network, columns.owners[chosen], columns.paths[chosen])
        cost = self.goal.cost_weight * columns.costs[chosen]
        return Block(cost, np.full(len(chosen), np.inf), starts, rows, np.ones(len(rows)))

    def add_incumbent(self) -> Ints:
        paths = self.search.incumbent.best.paths
        return self.columns.add(paths, path_costs(self.network, paths))

    def round_off(self, shares: Floats, repair_steps: int = 0) -> None:
        """Offer the plan that comes of taking paths in order of their `shares`."""
        columns = self.columns
        order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > 0.01)]
        seed = self.search.budget.seed + self.search.rounds
        owners, paths = columns.owners[order], columns.paths[order]
        self.search.incumbent.complete(owners, paths, repair_steps, seed)
        if self.is_root:
            self.announce(self.bound)
        self.search.publish()
