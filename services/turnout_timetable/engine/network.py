"""Trains as flat tables of records, which is how the kernels read them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from turnout_timetable.engine.basics import NEVER, Table, record_type
from turnout_timetable.engine.graph import Train

OPERATION = record_type(
    "train earliest latest min_duration first_use end_use max_duration end_by "
    "first_successor end_successor first_term end_term to_sink due"
)
"""`to_sink` is the least running time that is left. Starting after `due` is sure to cost."""
USE = record_type("op train resource release momentary turn")
TERM = record_type("op threshold early", "slope fee")
WISH = record_type("start stay", "drift_price fee wait_price wait_fee")
"""What makes one plan tidier than another of the same cost.

Using the operation costs `fee`, and `drift_price` for each second between its start and `start`.
Lasting longer than `stay` is waiting, which costs `wait_fee`, and `wait_price` a second.
"""
TRAIN = record_type(
    "source sink first_term end_term worst_only rigid dislikes_haste", "base_cost least_cost rate"
)
"""`rate` is the least that a second of the train's lateness costs."""


class Network(NamedTuple):
    """Operations are numbered across all trains; `first_x` and `end_x` delimit rows of table x."""

    ops: Table
    successors: Table
    uses: Table
    """Row r, for each resource r, is no real use but the head of that resource's queue."""
    terms: Table
    wishes: Table
    trains: Table

    @property
    def has_wishes(self) -> bool:
        return bool(self.wishes["drift_price"].any())


def flatten(trains: Sequence[Train]) -> Network:
    """The tables of trains that have been tightened, with no wishes."""
    operations = [operation for train in trains for operation in train.operations]
    resources = 1 + max((use.resource for op in operations for use in op.uses), default=-1)
    uses: list[tuple[int, ...]] = [(-1, -1, r, 0, 0, 0) for r in range(resources)]
    ops: list[tuple[int, ...]] = []
    terms: list[tuple[float, ...]] = []
    rows: list[tuple[float, ...]] = []
    successors: list[int] = []
    for number, train in enumerate(trains):
        source, first_term = len(ops), len(terms)
        for op, outlook in zip(train.operations, _outlook(train), strict=True):
            ops.append(
                (
                    *(number, op.earliest, op.latest, op.min_duration),
                    *(len(uses), len(uses) + len(op.uses), op.max_duration, op.end_by),
                    *(len(successors), len(successors) + len(op.successors)),
                    *(len(terms), len(terms) + len(op.terms), *outlook),
                )
            )
            at = len(ops) - 1
            uses += [(at, number, *use) for use in op.uses]
            terms += [(at, t.threshold, t.early, t.slope, t.fee) for t in op.terms]
            successors += [source + successor for successor in op.successors]
        slopes = (slope for _, _, early, slope, _ in terms[first_term:] if slope and not early)
        rows.append(
            (
                *(source, len(ops) - 1, first_term, len(terms)),
                *(train.worst_only, train.rigid, train.dislikes_haste),
                *(train.base_cost, train.least_cost(), min(slopes, default=0.0)),
            )
        )
    return Network(
        np.array(ops, OPERATION),
        np.array(successors, np.int64),
        np.array(uses, USE),
        np.array(terms, TERM),
        np.zeros(len(ops), WISH),
        np.array(rows, TRAIN),
    )


def _outlook(train: Train) -> list[tuple[int, int]]:
    """Each operation's `to_sink` and `due`, which guide the search for routes."""
    count = len(train.operations)
    to_sink, due, due_itself = [0] * count, [NEVER] * count, [NEVER] * count
    for position in reversed(range(count)):
        op = train.operations[position]
        if op.successors:
            to_sink[position] = op.min_duration + min([to_sink[s] for s in op.successors])
            due[position] = max([due_itself[s] for s in op.successors]) - op.min_duration
        due_itself[position] = due[position]
        for term in op.terms:
            if term.slope and not term.early:
                due_itself[position] = min(due_itself[position], term.threshold)
    return list(zip(to_sink, due, strict=True))
