"""The best plan for a group of trains alone, by branching on who goes first.

A program's linear relaxation says little more than the soonest times do, and costs a hundred
times as much to work out. So this search uses the times alone, and spends what it saves on trying
every way out of every dilemma before it picks one to branch on.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from turnout.kernels import inner_kernel, kernel
from turnout_timetable.engine.basics import RANK_BITS, Table, record_type
from turnout_timetable.exact.dilemmas import (
    MOST_CHOICES,
    contest,
    crowding,
    fork,
    hedge,
    out_of_turn,
    punctual,
)
from turnout_timetable.exact.group import Group, Verdict
from turnout_timetable.exact.propagation import (
    DECISION,
    Levels,
    begin,
    decide,
    descend,
    least_cost,
    new_levels,
)
from turnout_timetable.exact.stages import LARGEST_POOL, Stages, has, tabulate

_WORK_A_TURN = 100_000
"""Stages revised between two looks at the clock: about a hundredth of a second."""
_LEVEL_BYTES = 64 * 2**20
_LATENESS_SHARE = 0.1
"""How much a delay counts that costs nothing yet, in judging what a decision gains."""
_STEEPNESS = 4.0
"""A decision that spends all that may be spent is reckoned to leave e to minus this of a tree."""

_UNSEEN = -1
_HOPELESS, _FORCED = -1.0, 0.0
_STATUS = record_type("depth begun", "cutoff step bound")
_STEP = record_type("node start")


class _Tree(NamedTuple):
    choices: Table
    """For each level, the ways out of its dilemma, the most promising last."""
    left: Table
    """For each level, how many of those are still to try."""
    trial: Table
    crowd: Table
    route: Table
    """For each stage, its node and instant in the cheapest leaf."""
    status: Table


def branch(group: Group, step: float, most_work: float, stop: Callable[[], bool]) -> Verdict:
    """Search until `stop` or so much work. Costs differ by multiples of `step`.

    The verdict is exact unless running early has a price, or only a train's worst term counts.
    Then the bound may be low, and the plan dearer than the cutoff.
    """
    if not group.possible:
        return Verdict(group.cutoff)
    if (model := tabulate(group)) is None:
        return Verdict(-math.inf)
    level_bytes = 8 * len(model.nodes) + 24 * len(model.stages)
    depth = max(2, min(len(model.nodes) + len(model.claims), _LEVEL_BYTES // max(1, level_bytes)))
    levels, tree = new_levels(model, depth), _new_tree(model, depth, group.cutoff, step)
    while not _explore(model, levels, tree, _WORK_A_TURN):
        if levels.counts[0]["work"] >= most_work or stop():
            return Verdict(-math.inf, _plan(model, tree.route))
    return Verdict(min(group.cutoff, float(tree.status[0]["bound"])), _plan(model, tree.route))


def _new_tree(model: Stages, depth: int, cutoff: float, step: float) -> _Tree:
    return _Tree(
        np.empty((depth, MOST_CHOICES), DECISION),
        np.full(depth, _UNSEEN),
        np.empty(MOST_CHOICES + 1, DECISION),
        np.empty(LARGEST_POOL + 1, np.int64),
        np.full(len(model.stages), _UNSEEN, _STEP),
        np.array([(0, False, cutoff, step, math.inf)], _STATUS),
    )


def _plan(model: Stages, route: Table) -> list[tuple[int, int, int]]:
    if (route["node"] == _UNSEEN).any():
        return []
    order = np.argsort(route["start"], kind="stable")
    nodes = model.nodes[route["node"][order]]
    columns = model.stages["train"][order], nodes["position"], route["start"][order] >> RANK_BITS
    return [(a, b, c) for a, b, c in np.column_stack(columns)[nodes["continues"] == 0].tolist()]


@kernel
def _explore(model: Stages, levels: Levels, tree: _Tree, work: int) -> bool:
    """Go on, depth first, for so much more work. True once the whole tree has been seen."""
    status, counts = tree.status[0], levels.counts[0]
    work += counts.work
    if not status.begun:
        status.begun = True
        if not _affordable(tree, begin(model, levels, status.depth)):
            return True
    while status.depth >= 0 and counts.work < work:
        level = status.depth
        if tree.left[level] == _UNSEEN:
            _examine(model, levels, tree, level)
        elif tree.left[level] == 0:
            status.depth -= 1
        else:
            tree.left[level] -= 1
            descend(levels, level)
            choice = tree.choices[level, tree.left[level]]
            if _affordable(tree, decide(model, levels, level + 1, choice)):
                status.depth, tree.left[level + 1] = level + 1, _UNSEEN
    return bool(status.depth < 0)


@inner_kernel
def _affordable(tree: _Tree, cost: float) -> bool:
    return bool(cost <= tree.status[0].cutoff and cost < np.inf)


@inner_kernel
def _examine(model: Stages, levels: Levels, tree: _Tree, level: int) -> None:
    """Choose a level's dilemma, or close the level. After a forced decision it stays unseen."""
    roomy = level + 1 < len(levels.frames)
    roomy &= levels.frames[level].arcs + len(model.claims) + len(model.turns) < len(levels.arcs)
    size = np.inf
    for certain in (True, False):
        # A contest can mostly be dodged for nothing, so it waits until all else is settled.
        if roomy and size == np.inf:
            size = _weigh_claims(model, levels, tree, level, certain)
            if certain and size > _FORCED:
                size = _weigh_forks_and_turns(model, levels, tree, level, size)
            if certain and size > _FORCED:
                size = _weigh_hedges(model, levels, tree, level, size)
    if size == _FORCED:
        tree.left[level] = _UNSEEN
    elif size == _HOPELESS:
        tree.left[level] = 0
    elif size == np.inf:
        # Where there is no room to go deeper, the cost so far is still a true bound.
        tree.left[level], status = 0, tree.status[0]
        status.bound = min(status.bound, least_cost(model, levels, level))
        status.cutoff = status.bound - status.step / 2
        if roomy:
            _keep_route(model, levels, tree, level)


@inner_kernel
def _weigh_claims(model: Stages, levels: Levels, tree: _Tree, level: int, certain: bool) -> float:
    marks, least = levels.marks[level], np.inf
    levels.counts[0].work += len(model.claims) // 8
    for row in range(len(model.pools)):
        pool = model.pools[row]
        for claim in range(pool.first_claim, pool.end_claim):
            if certain:
                count = crowding(model, marks, pool, claim, tree.crowd, tree.trial)
            else:
                count = contest(model, marks, pool, claim, tree.trial)
            if count:
                least = _weigh(model, levels, tree, level, count, least)
            if least == _HOPELESS:
                return least
    return least


@inner_kernel
def _weigh_forks_and_turns(
    model: Stages, levels: Levels, tree: _Tree, level: int, least: float
) -> float:
    marks, forks = levels.marks[level], len(model.priced)
    for row in range(forks + len(model.turns)):
        if row < forks:
            count = fork(model, marks, model.priced[row], tree.trial)
        else:
            count = out_of_turn(marks, model.turns[row - forks], tree.trial)
        if count:
            least = _weigh(model, levels, tree, level, count, least)
        if least == _HOPELESS:
            break
    return least


@inner_kernel
def _weigh_hedges(model: Stages, levels: Levels, tree: _Tree, level: int, least: float) -> float:
    times, marks, onward = levels.times[level], levels.marks[level], 0
    for stage in range(len(marks) - 1, -1, -1):
        soonest, leading = punctual(model, times, marks, stage, onward)
        onward = leading or soonest
        count = 0 if leading else hedge(marks, stage, soonest, tree.trial)
        if count:
            least = _weigh(model, levels, tree, level, count, least)
        if least == _HOPELESS:
            break
    return least


@inner_kernel
def _weigh(
    model: Stages, levels: Levels, tree: _Tree, level: int, count: int, least: float
) -> float:
    """Try each decision in `trial`, and return the smaller of `least` and the tree it promises.

    The dilemma becomes the level's if it is the smaller. A decision that alone works is made.
    """
    before, after, trial = levels.frames[level], levels.frames[level + 1], tree.trial
    spare, alive, size = tree.status[0].cutoff - before.cost + 1, 0, 0.0
    for index in range(count):
        descend(levels, level)
        if _affordable(tree, decide(model, levels, level + 1, trial[index])):
            gain = after.cost - before.cost + _LATENESS_SHARE * (after.lateness - before.lateness)
            trial[index].gain = gain
            size += max(1e-9, math.exp(-_STEEPNESS * gain / spare))
            _insert(trial, index, alive)
            alive += 1
    if alive == 0:
        return _HOPELESS
    if alive == 1:
        decide(model, levels, level, trial[0])
        return _FORCED
    if size < least:
        tree.left[level] = alive
        for index in range(alive):
            tree.choices[level, index] = trial[index]
    return min(least, size)


@inner_kernel
def _insert(trial: Table, index: int, hole: int) -> None:
    """Move a decision among the first `hole`, which are in order of falling gain."""
    trial[MOST_CHOICES] = trial[index]
    while hole and trial[hole - 1].gain < trial[MOST_CHOICES].gain:
        trial[hole] = trial[hole - 1]
        hole -= 1
    trial[hole] = trial[MOST_CHOICES]


@inner_kernel
def _keep_route(model: Stages, levels: Levels, tree: _Tree, level: int) -> None:
    """With no dilemma left, any route that has the soonest times is clear of all others."""
    times, marks, onward = levels.times[level], levels.marks[level], 0
    for stage in range(len(marks) - 1, -1, -1):
        tree.route[stage].node = onward = punctual(model, times, marks, stage, onward)[1]
    for stage in range(len(marks)):
        here, step = model.stages[stage], tree.route[stage]
        usable = step.node if here.is_first else step.node & onward
        step.node, step.start = _UNSEEN, marks[stage].soonest
        for place in range(here.count):
            if has(usable, place):
                step.node = here.first_node + place
                onward = model.nodes[step.node].successors
                break


def warm_up() -> None:
    """Compile or load the kernels."""
    branch(Group({}, 0.0), 1.0, math.inf, lambda: False)
