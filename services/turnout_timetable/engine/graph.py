"""What the engine solves: DISPLIB's model, with limits on how long an operation may last.

A train takes one route through its graph. An operation lasts until the train starts its next one,
and holds its resources all that time. Times are whole seconds, from 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from turnout_timetable.engine.basics import ANY_TURN, NEVER


class Use(NamedTuple):
    """An operation's hold on a resource."""

    resource: int
    release: int
    """How long after the hold ends other trains must keep off."""
    momentary: bool = False
    """The hold ends at the instant it begins, and not with the operation."""
    turn: int = ANY_TURN
    """A `FIRST` use of a resource comes before a `SECOND`, though it may be in the same instant."""


class Term(NamedTuple):
    """A price on an operation's start: `slope` a second past `threshold`, and `fee` from there."""

    threshold: int
    slope: float
    fee: float = 0.0
    early: bool = False
    """It is the seconds before `threshold` that cost."""

    def at(self, start: int) -> float:
        excess = self.threshold - start if self.early else start - self.threshold
        return self.fee + self.slope * excess if excess >= 0 else 0.0


@dataclass(slots=True)
class Operation:
    earliest: int = 0
    latest: int = NEVER - 1
    """Bounds on its start."""
    min_duration: int = 0
    max_duration: int = NEVER
    end_by: int = NEVER
    uses: Sequence[Use] = ()
    """Each resource at most once."""
    terms: Sequence[Term] = ()
    successors: list[int] = field(default_factory=list)
    """Later positions in the same train."""

    def leads_to(self, successor: "Operation") -> bool:
        """Whether the two time windows let `successor` follow."""
        first = max(self.earliest + self.min_duration, successor.earliest)
        last = min(self.latest + self.max_duration, self.end_by, successor.latest)
        return first <= last and self.earliest <= self.latest


@dataclass(slots=True)
class Train:
    """Its first and last operations are a source and a sink, which hold and cost nothing."""

    operations: list[Operation]
    base_cost: float = 0.0
    worst_only: bool = False
    """Of `base_cost` and the terms that have a slope, only the largest counts."""
    cost_floor: float = 0.0
    """It is known never to cost less."""

    @property
    def can_run(self) -> bool:
        """After `tighten`: false if no route fits the time windows."""
        return bool(self.operations[0].successors)

    @property
    def rigid(self) -> bool:
        """After `tighten`: whether there is only one way to run it."""
        alive = [operation for operation in self.operations if operation.successors]
        return all(len(op.successors) == 1 and op.earliest == op.latest for op in alive)

    @property
    def dislikes_haste(self) -> bool:
        """Whether running earlier can cost it more."""
        return any(term.early for operation in self.operations for term in operation.terms)

    def tighten(self) -> None:
        """Narrow each window to what the routes through it allow, and drop the dead links."""
        operations = self.operations
        reached = [NEVER] * len(operations)
        reached[0] = operations[0].earliest
        for position, operation in enumerate(operations):
            operation.earliest = max(operation.earliest, reached[position])
            ready = operation.earliest + operation.min_duration
            for successor in operation.successors:
                if ready < reached[successor] and operation.leads_to(operations[successor]):
                    reached[successor] = ready
        for operation in reversed(operations[:-1]):
            live = [s for s in operation.successors if operation.leads_to(operations[s])]
            leave_by = max((operations[successor].latest for successor in live), default=-1)
            leave_by = min(leave_by, operation.end_by)
            operation.latest = min(operation.latest, leave_by - operation.min_duration)
            operation.successors = live

    def least_cost(self) -> float:
        """A lower bound: the cheapest route, with each term at the best time in its window."""
        sums, worsts = [math.inf] * len(self.operations), [math.inf] * len(self.operations)
        sums[0], worsts[0] = 0.0, self.base_cost
        for operation, total, worst in zip(self.operations, sums, worsts, strict=True):
            for term in operation.terms:
                cost = term.at(operation.latest if term.early else operation.earliest)
                if self.worst_only and term.slope:
                    worst = max(worst, cost)
                else:
                    total += cost
            for successor in operation.successors:
                sums[successor] = min(sums[successor], total)
                worsts[successor] = min(worsts[successor], worst)
        return max(sums[-1] + worsts[-1], self.cost_floor)
