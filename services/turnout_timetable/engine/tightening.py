"""What follows from each train's own graph, before any other train is looked at.

`graph.Train` has the same in plain Python, for the few trains of a proof.
"""

import numpy as np

from turnout.kernels import inner_kernel, kernel, tiny_kernel
from turnout_timetable.engine.basics import NEVER, Record, Table
from turnout_timetable.engine.costs import term_cost
from turnout_timetable.engine.network import Network


@kernel
def tighten(network: Network) -> None:
    """Narrow the time windows, drop the dead links, and fill in the columns that are derived."""
    times = np.full(len(network.ops), NEVER)
    sums, worsts = np.full(len(network.ops), np.inf), np.full(len(network.ops), np.inf)
    for number in range(len(network.trains)):
        train = network.trains[number]
        _raise_earliest(network, train, times)
        _lower_latest(network, train)
        _look_ahead(network, train, times)
        _price(network, train, sums, worsts)


@tiny_kernel
def _leads_to(op: Record, successor: Record) -> bool:
    first = max(op.earliest + op.min_duration, successor.earliest)
    last = min(op.latest + op.max_duration, op.end_by, successor.latest)
    return bool(first <= last and op.earliest <= op.latest)


@inner_kernel
def _raise_earliest(network: Network, train: Record, reached: Table) -> None:
    reached[train.source] = 0
    for number in range(train.source, train.sink + 1):
        op = network.ops[number]
        op.earliest = max(op.earliest, reached[number])
        for link in range(op.first_successor, op.end_successor):
            successor = network.successors[link]
            if _leads_to(op, network.ops[successor]):
                reached[successor] = min(reached[successor], op.earliest + op.min_duration)


@inner_kernel
def _lower_latest(network: Network, train: Record) -> None:
    train.rigid = True
    for number in range(train.sink - 1, train.source - 1, -1):
        op = network.ops[number]
        end, leave_by = op.first_successor, -1
        for link in range(op.first_successor, op.end_successor):
            successor = network.successors[link]
            if _leads_to(op, network.ops[successor]):
                network.successors[end] = successor
                end, leave_by = end + 1, max(leave_by, network.ops[successor].latest)
        op.end_successor = end
        op.latest = min(op.latest, min(leave_by, op.end_by) - op.min_duration)
        if end > op.first_successor + 1 or (end > op.first_successor and op.earliest < op.latest):
            train.rigid = False


@inner_kernel
def _look_ahead(network: Network, train: Record, due_itself: Table) -> None:
    """Set `to_sink` and `due`, which guide the search for routes."""
    for number in range(train.sink, train.source - 1, -1):
        op = network.ops[number]
        op.to_sink, op.due = 0, NEVER
        if op.first_successor < op.end_successor:
            to_sink, due = NEVER, -NEVER
            for link in range(op.first_successor, op.end_successor):
                to_sink = min(to_sink, network.ops[network.successors[link]].to_sink)
                due = max(due, due_itself[network.successors[link]])
            op.to_sink, op.due = to_sink + op.min_duration, due - op.min_duration
        due_itself[number] = op.due
        for index in range(op.first_term, op.end_term):
            term = network.terms[index]
            if term.early:
                train.dislikes_haste = True
            elif term.slope:
                due_itself[number] = min(due_itself[number], term.threshold)
                train.rate = min(train.rate, term.slope) if train.rate else term.slope


@inner_kernel
def _price(network: Network, train: Record, sums: Table, worsts: Table) -> None:
    sums[train.source], worsts[train.source] = 0.0, train.base_cost
    for number in range(train.source, train.sink + 1):
        op, total, worst = network.ops[number], sums[number], worsts[number]
        for index in range(op.first_term, op.end_term):
            term = network.terms[index]
            cost = term_cost(term, op.latest if term.early else op.earliest)
            if train.worst_only and term.slope:
                worst = max(worst, cost)
            else:
                total += cost
        for link in range(op.first_successor, op.end_successor):
            successor = network.successors[link]
            sums[successor] = min(sums[successor], total)
            worsts[successor] = min(worsts[successor], worst)
    train.least_cost = max(sums[train.sink] + worsts[train.sink], train.cost_floor)
