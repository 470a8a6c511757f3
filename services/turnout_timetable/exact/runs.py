"""One train's part of the program: its route, its times and its cost."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from turnout.mip import Program
from turnout.mip.backend import Floats
from turnout_timetable.engine.graph import Term, Train, Use
from turnout_timetable.exact.layers import Node, to_layers


class Sum(NamedTuple):
    """A linear expression: a constant, and columns with their factors."""

    constant: float = 0.0
    parts: tuple[tuple[int, float], ...] = ()

    @staticmethod
    def of(column: int) -> "Sum":
        return Sum(0.0, ((column, 1.0),))

    def plus(self, other: "Sum | float", factor: float = 1.0) -> "Sum":
        if not isinstance(other, Sum):
            return Sum(self.constant + factor * other, self.parts)
        more = tuple((column, factor * value) for column, value in other.parts)
        return Sum(self.constant + factor * other.constant, self.parts + more)

    def minus(self, other: "Sum | float") -> "Sum":
        return self.plus(other, -1.0)

    def value(self, x: Floats) -> float:
        return float(self.constant + sum(x[column] * factor for column, factor in self.parts))


ONE = Sum(1.0)


def variable(program: Program, upper: float = 1.0, integer: bool = False) -> Sum:
    return Sum.of(int(program.add_columns(1, upper=upper, integer=integer)[0]))


def require(program: Program, larger: Sum, smaller: Sum) -> None:
    """Add the row `larger` ≥ `smaller`."""
    excess = larger.minus(smaller)
    if excess.parts or excess.constant < 0:
        columns, factors = [c for c, _ in excess.parts], [f for _, f in excess.parts]
        program.add_row(columns, factors, lower=-excess.constant)


class Visit(NamedTuple):
    """What a solution has a train do in one layer."""

    node: Node
    start: int


class RunModel:
    """A time for each layer, and a binary for each node of a layer that has several."""

    def __init__(self, program: Program, train: Train) -> None:
        self._program = program
        self.layers = to_layers(train)
        self.times = [
            variable(program, layer.latest - layer.earliest).plus(layer.earliest)
            if layer.latest > layer.earliest
            else Sum(layer.earliest)
            for layer in self.layers
        ]
        self._chosen = [
            [variable(program, integer=True) for _ in layer.nodes]
            if len(layer.nodes) > 1
            else [ONE]
            for layer in self.layers
        ]
        self.cost = Sum(train.base_cost)
        if train.rigid:
            self.cost = Sum(train.least_cost())
            return
        for level in range(len(self.layers) - 1):
            self._one_route(level)
            self._durations_and_windows(level)
        self._costs(train)
        for column, price in self.cost.parts:
            program.columns["cost"][column] += price

    def holds(self, level: int, use: Use) -> Sum:
        """1 if the train's node in this layer has the use."""
        return self._any_of(level, self.layers[level].holders[use])

    def visits(self, x: Floats) -> list[Visit]:
        # Rounding all times down keeps every limit on a difference of two, as those are whole.
        return [
            Visit(
                layer.nodes[int(np.argmax([c.value(x) for c in chosen]))], int(time.value(x) + 0.01)
            )
            for layer, chosen, time in zip(self.layers, self._chosen, self.times, strict=True)
        ]

    def _any_of(self, level: int, places: Sequence[int]) -> Sum:
        count = len(self._chosen[level])
        return self._pick(level, [float(place in places) for place in range(count)])

    def _pick(self, level: int, values: Sequence[float]) -> Sum:
        """The value of whichever node is chosen."""
        total = Sum(least := min(values))
        for chosen, value in zip(self._chosen[level], values, strict=True):
            if value > least:
                total = total.plus(chosen, value - least)
        return total

    def _one_route(self, level: int) -> None:
        if len(chosen := self._chosen[level]) > 1:
            self._program.add_row([choice.parts[0][0] for choice in chosen], 1.0, 1.0, 1.0)
        alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for place, node in enumerate(self.layers[level].nodes):
            alike[node.successors].append(place)
        for successors, places in alike.items():
            if len(successors) < len(self._chosen[level + 1]):
                onward = self._any_of(level + 1, successors)
                require(self._program, onward, self._any_of(level, places))

    def _durations_and_windows(self, level: int) -> None:
        program, layer, ahead = self._program, self.layers[level], self.layers[level + 1]
        ops = [node.operation for node in layer.nodes]
        start, end = self.times[level], self.times[level + 1]
        require(program, end.minus(start), self._pick(level, [op.min_duration for op in ops]))
        longest = [min(op.max_duration, ahead.latest - op.earliest) for op in ops]
        if any(op.max_duration < ahead.latest - op.earliest for op in ops):
            require(program, self._pick(level, longest), end.minus(start))
        if any(op.earliest > layer.earliest for op in ops):
            require(program, start, self._pick(level, [op.earliest for op in ops]))
        if any(op.latest < layer.latest for op in ops):
            require(program, self._pick(level, [op.latest for op in ops]), start)
        if any(op.end_by < ahead.latest for op in ops):
            require(program, self._pick(level, [min(op.end_by, ahead.latest) for op in ops]), end)

    def _costs(self, train: Train) -> None:
        worst = None
        if train.worst_only:
            # Whole, because times are: a train both early and late could otherwise split a second.
            worst = self.cost = self.cost.plus(variable(self._program, np.inf, integer=True))
        for level, layer in enumerate(self.layers):
            priced: dict[tuple[Term, int], list[int]] = defaultdict(list)
            for place, node in enumerate(layer.nodes):
                for term, count in Counter(node.operation.terms).items():
                    priced[term, count].append(place)
            for (term, count), places in priced.items():
                for _ in range(count):
                    self._term(level, term, ONE.minus(self._any_of(level, places)), worst)

    def _term(self, level: int, term: Term, avoided: Sum, worst: Sum | None) -> None:
        program, layer = self._program, self.layers[level]
        if term.early:
            excess, most = (
                Sum(term.threshold).minus(self.times[level]),
                term.threshold - layer.earliest,
            )
        else:
            excess, most = self.times[level].minus(term.threshold), layer.latest - term.threshold
        if most < 0:
            return
        if term.slope and worst is not None:
            require(program, worst.plus(avoided, most), excess)
        elif term.slope:
            certain = 0 if avoided.parts else max(0, most - (layer.latest - layer.earliest))
            paid = variable(program, np.inf).plus(certain)
            self.cost = self.cost.plus(paid, term.slope)
            require(program, paid.plus(avoided, most), excess)
        if term.fee and most >= layer.latest - layer.earliest:
            self.cost = self.cost.plus(ONE.minus(avoided), term.fee)
        elif term.fee:
            due = variable(program, integer=True)
            self.cost = self.cost.plus(due, term.fee)
            require(program, Sum(-1.0).plus(due.plus(avoided), most + 1), excess)
