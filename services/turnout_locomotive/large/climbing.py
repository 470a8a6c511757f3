"""The ascent on a large fleet, and on a part of it from what the whole has shown."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from turnout_locomotive.ascent import ascend
from turnout_locomotive.columns import Columns, permitted
from turnout_locomotive.incumbent import Incumbent, round_up
from turnout_locomotive.large.subfleet import Subfleet
from turnout_locomotive.network import END, Floats, Ints, Network, Paths
from turnout_locomotive.paths import empty_paths
from turnout_locomotive.relaxation import Goal, Relaxation, Search
from turnout_locomotive.rough import Guess


class Climbed(NamedTuple):
    relaxation: Relaxation
    guess: Guess

    @property
    def best(self) -> Paths:
        return self.relaxation.search.incumbent.best.paths


class Known(NamedTuple):
    """The promising paths and the duals of a climb, in terms of the whole network."""

    owners: Ints
    paths: Paths
    costs: Floats
    shares: Floats
    duals: Floats

    @classmethod
    def nothing(cls, whole: Network) -> Self:
        none = np.empty(0)
        return cls(none.astype(int), empty_paths(whole)[:0], none, none, np.zeros(len(whole.room)))

    @classmethod
    def of(cls, climbed: Climbed) -> Self:
        relaxation, columns = climbed.relaxation, climbed.relaxation.columns
        reduced = relaxation.reduced_costs()
        shares = np.pad(climbed.guess.shares, (0, len(reduced) - len(climbed.guess.shares)))
        cheap = reduced < relaxation.search.incumbent.typical_cost / 2
        good = np.flatnonzero((shares > 0) | cheap)
        duals = relaxation.centre[: len(relaxation.network.room)]
        return cls(
            columns.owners[good], columns.paths[good], columns.costs[good], shares[good], duals
        )

    def widened(self, part: Subfleet, whole: Network) -> Self:
        """What is known of a part, in terms of the whole."""
        duals = np.zeros(len(whole.room))
        duals[part.rows] = self.duals
        owners, paths = part.members[self.owners], part.widened(self.paths)
        return self._replace(owners=owners, paths=paths, duals=duals)


def climb_whole(search: Search, columns: Columns, rounds: int, share: float) -> Climbed | None:
    """None if the first round shows that `rounds` would take more than a `share` of the time."""
    budget, began_s = search.budget, search.budget.elapsed_s()
    allowed_s = share * budget.remaining_s()
    root = Relaxation(search, columns, Goal(1.0, search.incumbent.loss_weight))
    shares = np.bincount(root.add_incumbent()).astype(float)
    root.price(root.centre)
    if budget.iterations is None and rounds * (budget.elapsed_s() - began_s) > allowed_s:
        return None
    guess = Guess(shares, np.zeros(len(root.uncovered.cost)), root.centre)
    last = search.rounds + rounds

    def enough() -> bool:
        return search.rounds >= last or budget.elapsed_s() > began_s + allowed_s

    return Climbed(root, ascend(root, guess, covering=False, enough=enough)[0])


def announce_bound(root: Relaxation) -> None:
    """Bound the cost of the plans that lose no more than the incumbent does.

    Such a plan saves at most the duals of what it leaves uncovered, which is a knapsack, and far
    less than the price of loss that the relaxation's own bound allows for.
    """
    network, incumbent = root.network, root.search.incumbent
    nodes = np.flatnonzero(network.importance > 0)
    importance = network.importance[nodes]
    worth = np.clip(root.centre[nodes] / importance, 0, root.goal.loss_weight)
    order = np.argsort(-worth)
    before = np.cumsum(importance[order]) - importance[order]
    saved = worth[order] @ np.clip(incumbent.best.lost - before, 0, importance[order])
    bound = round_up(root.bound - float(saved), incumbent.cost_grain)
    incumbent.cost_bound = max(incumbent.cost_bound, bound)


def climb_part(
    outer: Search,
    part: Subfleet,
    known: Known,
    rounds: int,
    start: Paths | None = None,
    workers: Executor | None = None,
) -> Climbed:
    """Climb with an incumbent of the part's own. This counts as one round of the `outer` search."""
    network = part.network
    start = empty_paths(network) if start is None else start
    incumbent = Incumbent(network, start)
    incumbent.offer(start)
    outer.rounds += 1
    budget = replace(outer.budget, iterations=rounds, seed=outer.budget.seed + outer.rounds)
    columns, goal = Columns(network), Goal(1.0, outer.incumbent.loss_weight)
    relaxation = Relaxation(Search(incumbent, budget, lambda: None, workers), columns, goal)

    theirs = np.flatnonzero(np.isin(known.owners, part.members[part.active]))
    owners = np.searchsorted(part.members, known.owners[theirs])
    paths = part.narrowed(known.paths[theirs])
    usable = (paths[:, 0] != END) & permitted(owners, paths, network.barred, relaxation.required)
    numbers = columns.add(paths[usable], known.costs[theirs][usable], owners[usable])
    started = relaxation.add_incumbent()
    if len(numbers):
        shares = np.bincount(numbers, known.shares[theirs][usable], len(columns))
    else:
        shares = np.bincount(started)

    duals = np.zeros(len(relaxation.centre))
    duals[: len(part.rows)] = known.duals[part.rows] * (network.room >= 1)
    relaxation.price(duals)
    guess = Guess(shares.astype(float), np.zeros(len(relaxation.uncovered.cost)), duals)
    return Climbed(relaxation, ascend(relaxation, guess, covering=False)[0])
