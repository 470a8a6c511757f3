"""What follows from a group's decisions so far: how soon each node can start, and at what cost.

A decision puts one stage after another, or rules out some of a stage's nodes. Times only ever
rise, so each is a lower bound in every plan that keeps the decisions, and so is the cost.
"""

from typing import NamedTuple

import numpy as np

from turnout.kernels import inner_kernel, tiny_kernel
from turnout_timetable.engine.basics import (
    NEVER,
    RANK_BITS,
    Record,
    Table,
    instant,
    later,
    record_type,
    seconds,
)
from turnout_timetable.engine.costs import term_cost
from turnout_timetable.engine.schedule import NONE
from turnout_timetable.exact.stages import Stages, every_node, has

ALL = -1
"""As a set of nodes."""
_GONE = NEVER << RANK_BITS
_ARCS_A_STAGE = 32

DECISION = record_type("stage keep leader release", "gain")
"""Only the nodes `keep` of `stage` remain, and it starts `release` after `leader` or, without
one, after time 0."""
_MARK = record_type("soonest live first_arc")
_ARC = record_type("follower release next")
_FRAME = record_type("arcs", "cost lateness")
_VISIT = record_type("floor seen pending")
_COUNTS = record_type("work stamp")


class Levels(NamedTuple):
    """The state at each depth of a search: row n + 1 is row n with more decided."""

    times: Table
    """The soonest instant of each node."""
    marks: Table
    """For each stage, its nodes that are left, the soonest of them, and those who wait for it."""
    frames: Table
    arcs: Table
    visits: Table
    """Scratch space, as is `costs`. The column `pending` is a queue or a stack of stages."""
    costs: Table
    counts: Table


def new_levels(model: Stages, depth: int) -> Levels:
    count = len(model.stages)
    levels = Levels(
        np.empty((depth, len(model.nodes)), np.int64),
        np.empty((depth, count), _MARK),
        np.zeros(depth, _FRAME),
        np.empty(_ARCS_A_STAGE * count, _ARC),
        np.zeros(count + 1, _VISIT),
        np.zeros(len(model.runs)),
        np.zeros(1, _COUNTS),
    )
    levels.visits["floor"] = NONE
    return levels


@inner_kernel
def begin(model: Stages, levels: Levels, level: int) -> float:
    """Fill in a level on which nothing is decided, and return its least cost."""
    times, marks = levels.times[level], levels.marks[level]
    for node in range(len(times)):
        times[node] = instant(model.nodes[node].earliest)
    for stage in range(len(marks)):
        marks[stage].soonest, marks[stage].first_arc = 0, NONE
        marks[stage].live = every_node(model.stages[stage])
    for stage in range(len(marks)):
        if not _spread(model, levels, level, stage, marks[stage].soonest, marks[stage].live):
            return np.inf
    return least_cost(model, levels, level)


@inner_kernel
def descend(levels: Levels, level: int) -> None:
    """Make the next level a copy of this one."""
    for node in range(levels.times.shape[1]):
        levels.times[level + 1, node] = levels.times[level, node]
    for stage in range(levels.marks.shape[1]):
        levels.marks[level + 1, stage] = levels.marks[level, stage]
    levels.frames[level + 1] = levels.frames[level]
    levels.counts[0].work += levels.marks.shape[1] // 32


@inner_kernel
def decide(model: Stages, levels: Levels, level: int, decision: Record) -> float:
    """Add a decision to a level, and return the least cost then: infinite if no plan is left."""
    floor = instant(decision.release)
    if decision.leader != NONE:
        if _reaches(model, levels, level, decision.stage, decision.leader):
            return np.inf
        frame, leader = levels.frames[level], levels.marks[level, decision.leader]
        arc = levels.arcs[frame.arcs]
        arc.follower, arc.release, arc.next = decision.stage, decision.release, leader.first_arc
        leader.first_arc = frame.arcs
        frame.arcs += 1
        floor = later(leader.soonest, decision.release)
    if not _spread(model, levels, level, decision.stage, floor, decision.keep):
        return np.inf
    return least_cost(model, levels, level)


@inner_kernel
def _reaches(model: Stages, levels: Levels, level: int, start: int, goal: int) -> bool:
    """Whether `goal` already waits for `start`, so that the reverse would be a deadlock."""
    marks, visits, counts = levels.marks[level], levels.visits, levels.counts[0]
    counts.stamp += 1
    visits[0].pending, size = start, 1
    while size:
        size -= 1
        stage = visits[size].pending
        if stage == goal:
            return True
        arc = marks[stage].first_arc
        onward = NONE if model.stages[stage].is_last else stage + 1
        while onward != NONE or arc != NONE:
            if onward == NONE:
                onward, arc = levels.arcs[arc].follower, levels.arcs[arc].next
            if visits[onward].seen != counts.stamp and marks[onward].soonest <= marks[goal].soonest:
                visits[onward].seen, visits[size].pending = counts.stamp, onward
                size += 1
            onward = NONE
    return False


@inner_kernel
def _spread(model: Stages, levels: Levels, level: int, stage: int, floor: int, keep: int) -> bool:
    """Revise a stage, and in turn all that this changes. False if one has no node left."""
    times, marks, visits = levels.times[level], levels.marks[level], levels.visits
    visits[0].pending, visits[stage].floor = stage, floor
    head, tail, possible = 0, 1, True
    while head != tail:
        stage, head = visits[head].pending, head + 1 if head + 1 < len(visits) else 0
        floor, visits[stage].floor = visits[stage].floor, NONE
        levels.counts[0].work += 1
        if possible and _revise(model, times, marks[stage], stage, floor, keep):
            possible = marks[stage].live != 0
            if not model.stages[stage].is_last:
                tail = _enqueue(visits, tail, stage + 1, 0)
            if not model.stages[stage].is_first:
                tail = _enqueue(visits, tail, stage - 1, 0)
            at = marks[stage].first_arc
            while at != NONE:
                arc = levels.arcs[at]
                free, at = later(marks[stage].soonest, arc.release), arc.next
                if free > marks[arc.follower].soonest:
                    tail = _enqueue(visits, tail, arc.follower, free)
        keep = ALL
    return possible


@tiny_kernel
def _enqueue(visits: Table, tail: int, stage: int, floor: int) -> int:
    """A stage is queued once at a time, and has a `floor` while it is."""
    if visits[stage].floor == NONE:
        visits[tail].pending = stage
        tail = tail + 1 if tail + 1 < len(visits) else 0
    visits[stage].floor = max(visits[stage].floor, floor)
    return tail


@tiny_kernel
def _revise(model: Stages, times: Table, mark: Record, stage: int, floor: int, keep: int) -> bool:
    """Raise the times of a stage's nodes to fit the stages on either side. True if any rose."""
    here, changed = model.stages[stage], False
    mark.soonest = _GONE
    for place in range(here.count):
        if not has(mark.live, place):
            continue
        number = here.first_node + place
        node, time = model.nodes[number], max(times[number], floor)
        if not here.is_first:
            time = max(time, _soonest_ready(model, times, stage - 1, node.predecessors))
        if not here.is_last:
            leaves = seconds(_soonest(model, times, stage + 1, node.successors))
            if leaves >= NEVER or leaves > node.end_by:
                time = _GONE
            elif leaves > node.max_duration:
                time = max(time, instant(leaves - node.max_duration))
        if seconds(time) > node.latest or not has(keep, place):
            time = _GONE
            mark.live &= ~(1 << place)
        changed |= time > times[number]
        times[number], mark.soonest = time, min(mark.soonest, time)
    return changed


@tiny_kernel
def _soonest(model: Stages, times: Table, stage: int, nodes: int) -> int:
    first, soonest = model.stages[stage].first_node, _GONE
    for place in range(model.stages[stage].count):
        if has(nodes, place):
            soonest = min(soonest, times[first + place])
    return soonest


@tiny_kernel
def _soonest_ready(model: Stages, times: Table, stage: int, nodes: int) -> int:
    first, ready = model.stages[stage].first_node, _GONE
    for place in range(model.stages[stage].count):
        if has(nodes, place):
            ready = min(ready, later(times[first + place], model.nodes[first + place].min_duration))
    return ready


@inner_kernel
def least_cost(model: Stages, levels: Levels, level: int) -> float:
    """What the trains cost at their soonest times, and what proven sets must yet cost on top."""
    frame, count = levels.frames[level], len(model.runs)
    frame.cost = frame.lateness = owed = 0.0
    for number in range(count):
        run = model.runs[number]
        cost = run.base_cost
        for row in range(run.first_priced, run.end_priced):
            price = _least_price(model, levels, level, model.priced[row], run.worst_only)
            cost = max(cost, price) if run.worst_only else cost + price
        levels.costs[number] = max(cost, run.least_cost)
        frame.cost += levels.costs[number]
        frame.lateness += seconds(levels.marks[level, run.last_stage].soonest)
    for part in range(len(model.parts)):
        missing = model.parts[part, count]
        for number in range(count):
            missing -= model.parts[part, number] * levels.costs[number]
        owed = max(owed, missing)
    return float(frame.cost + owed)


@tiny_kernel
def _least_price(model: Stages, levels: Levels, level: int, stage: int, worst_only: int) -> float:
    here, least = model.stages[stage], np.inf
    for place in range(here.count):
        if has(levels.marks[level, stage].live, place):
            node, price = model.nodes[here.first_node + place], 0.0
            start = seconds(levels.times[level, here.first_node + place])
            for row in range(node.first_term, node.end_term):
                term = model.terms[row]
                due = term_cost(term, node.latest if term.early else start)
                price = max(price, due) if worst_only else price + due
            least = min(least, price)
    return least
