"""Nodes, arcs and side constraints, gathered one by one and handed to the MIP layer at once."""

import math
from collections.abc import Iterable

from turnout.mip import Program


class Graph:
    """A node is a row that holds: what comes in, less what goes out, is nothing."""

    def __init__(self) -> None:
        self._row_bounds: list[list[float]] = []
        self._columns: list[tuple[float, float, bool]] = []
        self._entries: list[tuple[int, int, float]] = []

    def node(self) -> int:
        self._row_bounds.append([0.0, 0.0])
        return len(self._row_bounds) - 1

    def variable(self, cost: float = 0.0, upper: float = math.inf, integer: bool = False) -> int:
        self._columns.append((cost, upper, integer))
        return len(self._columns) - 1

    def arc(self, tail: int, head: int | None, cost: float = 0.0, upper: float = math.inf) -> int:
        """With no `head`, the caller says later where the flow goes."""
        arc = self.variable(cost, upper)
        self.feed(tail, arc, -1)
        if head is not None:
            self.feed(head, arc, 1)
        return arc

    def feed(self, node: int, variable: int | None, cars: float) -> None:
        """Bring a node this many cars for each unit of `variable`, or outright."""
        if variable is None:
            self._row_bounds[node] = [bound - cars for bound in self._row_bounds[node]]
        else:
            self._entries.append((node, variable, cars))

    def limit(
        self, terms: Iterable[tuple[int, float]], most: float, least: float = -math.inf
    ) -> None:
        self._entries += [(len(self._row_bounds), variable, factor) for variable, factor in terms]
        self._row_bounds.append([least, most])

    def load_into(self, program: Program) -> None:
        cost, upper, integer = zip(*self._columns, strict=True)
        program.add_columns(len(cost), cost=cost, upper=upper, integer=integer)
        rows, columns, values = zip(*self._entries, strict=True)
        least, most = zip(*self._row_bounds, strict=True)
        program.add_rows(len(least), (rows, columns, values), least, most)
