"""Least importance lost first and least cost second, by two trees that take turns.

One tree minimises cost with a high price on loss, which finds good plans and, when nothing need
be lost, is the whole proof. Otherwise a second tree minimises loss alone. Once the least loss is
known, the first goes on among the plans that lose just that.
"""

import math
from functools import partial

from turnout.mip import Engines
from turnout_locomotive.columns import Columns
from turnout_locomotive.incumbent import Incumbent, round_up
from turnout_locomotive.master import Method
from turnout_locomotive.picking import pick_columns
from turnout_locomotive.relaxation import Goal, Search
from turnout_locomotive.tree import Tree

_HEAD_START = 24
"""Branches in which the first tree may try to lose as little as its relaxation does."""


def optimise(search: Search, engines: Engines, method: Method, columns: Columns) -> None:
    """Improve the incumbent and its bounds until it is proven or the budget is spent."""
    incumbent = search.incumbent
    plant = partial(Tree, search, engines, method)
    weight = incumbent.loss_weight
    by_cost = plant(Goal(1.0, weight), columns)
    by_loss: Tree | None = None

    while not search.over:
        lost = incumbent.best.lost
        if incumbent.loss_proven and by_cost.exhausted:
            if by_cost.root.goal.least_lost == lost:
                break
            # It settled for losing more, which the price made look cheaper.
            by_cost = plant(Goal(1.0, weight, lost, lost), columns, by_cost.root.centre)
        elif incumbent.loss_proven and lost:
            by_cost.goal = Goal(1.0, weight, lost, lost)
        elif by_cost.exhausted and by_loss and by_loss.exhausted:
            break
        if not by_cost.exhausted:
            by_cost.explore()

        as_foretold = incumbent.best.lost <= round_up(by_cost.root_loss, incumbent.loss_grain)
        doubtful = as_foretold or by_cost.exhausted or by_cost.explored >= _HEAD_START
        if doubtful and not incumbent.loss_proven and not search.over:
            by_loss = by_loss or plant(_loss_alone(incumbent), columns.copy(), by_cost.root.centre)
            if not by_loss.exhausted:
                by_loss.explore()

    if incumbent.proven and by_cost.explored and search.budget.remaining_s() > 0:
        pick_columns(engines, by_cost.root, math.inf, 0.1 * search.budget.remaining_s())


def _loss_alone(incumbent: Incumbent) -> Goal:
    grain = incumbent.loss_weight * incumbent.loss_grain
    return Goal(grain / (20 * incumbent.highest_cost + 2 * grain), incumbent.loss_weight)
