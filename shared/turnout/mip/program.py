"""A program to minimise, which can grow and change between solves."""

from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array, csr_array

from turnout.mip.backend import Backend, Indices, LicenceRefused, LpMethod, Options, Solution
from turnout.solving import Budget

Entries = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, columns and values of matrix entries, broadcast together. Repeated entries add up."""

_COLUMN = np.dtype([("cost", "f8"), ("lower", "f8"), ("upper", "f8"), ("integer", "?")], align=True)
_ROW = np.dtype([("lower", "f8"), ("upper", "f8")])


class EngineChoice(Protocol):
    budget: Budget

    def backend(self, shape: tuple[int, int]) -> Backend: ...
    def refused(self, shape: tuple[int, int], refusal: LicenceRefused) -> None: ...
    def solved_by(self, backend: Backend) -> None: ...


class _Records:
    """An array of records that grows in amortised constant time."""

    def __init__(self, dtype: np.dtype[np.void]) -> None:
        self._store = np.empty(64, dtype)
        self.view: NDArray[np.void] = self._store[:0]

    def append(self, count: int, **fields: ArrayLike) -> Indices:
        start, end = len(self.view), len(self.view) + count
        if end > len(self._store):
            self._store = np.resize(self._store, 2 * end)
        self.view = self._store[:end]
        for name, values in fields.items():
            self.view[name][start:] = values
        return np.arange(start, end, dtype=np.int32)


class Program:
    """Minimise cost · x subject to bounds on x and on the rows of a sparse matrix times x.

    The objective must be bounded below. Change a program in place, as in
    `program.columns["upper"][chosen] = 0`: the next solve passes the engine only what differs.
    """

    def __init__(self, engines: EngineChoice) -> None:
        self._engines = engines
        self._columns, self._rows = _Records(_COLUMN), _Records(_ROW)
        self._entries: list[tuple[NDArray[np.generic], ...]] = []
        self._backend: Backend | None = None
        self.close()

    @property
    def columns(self) -> NDArray[np.void]:
        """Records of `cost`, `lower`, `upper` and `integer`; good until a column is added."""
        return self._columns.view

    @property
    def rows(self) -> NDArray[np.void]:
        """Records of `lower` and `upper`; good until a row is added."""
        return self._rows.view

    def add_columns(
        self,
        count: int,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
        entries: Entries | None = None,
    ) -> Indices:
        """Add variables. In `entries`, the new columns count from 0."""
        new = self._columns.append(count, cost=cost, lower=lower, upper=upper, integer=integer)
        if entries is not None:
            self._add_entries(entries[0], new[np.asarray(entries[1], np.intp)], entries[2])
        return new

    def add_rows(
        self,
        count: int,
        entries: Entries | None = None,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> Indices:
        """Add constraints. In `entries`, the new rows count from 0."""
        new = self._rows.append(count, lower=lower, upper=upper)
        if entries is not None:
            self._add_entries(new[np.asarray(entries[0], np.intp)], entries[1], entries[2])
        return new

    def add_row(
        self, columns: ArrayLike, values: ArrayLike, lower: float = -np.inf, upper: float = np.inf
    ) -> int:
        return int(self.add_rows(1, (0, columns, values), lower, upper)[0])

    def solve(
        self,
        time_limit_s: float = np.inf,
        *,
        relax: bool = False,
        start: ArrayLike | None = None,
        cutoff: float = np.inf,
        gap: float = 1e-6,
        node_limit: int | None = None,
        method: LpMethod = "auto",
        presolve: bool = True,
        heuristics: bool = True,
    ) -> Solution:
        """Solve within `time_limit_s` and what is left of the budget.

        `relax` ignores integrality. For a MIP, `start` is a known solution (NaN where a value
        is open); with a `cutoff`, only solutions that cost no more count, and `infeasible`
        means that there is none; `optimal` means within the absolute `gap`. For a linear
        program, the method `interior` gives central duals and no basis. A MIP that is only to
        confirm that nothing beats the cutoff is quicker without `heuristics`.
        """
        columns = self.columns.copy()
        columns["integer"] &= not relax
        if not len(columns):
            holds = (self.rows["lower"] <= 0).all() and (self.rows["upper"] >= 0).all()
            empty = Solution("optimal", 0.0, 0.0, duals=np.zeros(len(self.rows)))
            return _below(cutoff, empty if holds else Solution("infeasible", bound=np.inf))
        budget, shape = self._engines.budget, (len(self.rows), len(columns))
        deadline_s = budget.elapsed_s() + time_limit_s
        integer = bool(columns["integer"].any())

        def remaining_s() -> float:
            return max(0.0, min(deadline_s - budget.elapsed_s(), budget.remaining_s()))

        options = Options(
            time_limit_s=0.0,
            integer=integer,
            start=None if start is None else np.asarray(start, np.float64),
            cutoff=cutoff + 1e-6,
            gap=gap,
            node_limit=node_limit,
            method=method,
            presolve=presolve,
            heuristics=heuristics,
            cancelled=budget.cancelled,
        )
        while True:
            backend = self._backend = self._backend or self._engines.backend(shape)
            try:
                with backend.turn(lambda: not remaining_s()) as free:
                    if not free:
                        return Solution("unknown")
                    self._send_changes(backend, columns)
                    solution = backend.solve(replace(options, time_limit_s=remaining_s()))
            except LicenceRefused as refusal:
                self.close()
                self._engines.refused(shape, refusal)
            else:
                self._engines.solved_by(backend)
                return _below(cutoff, solution) if integer else solution

    def reduced_costs(self, solution: Solution) -> NDArray[np.float64]:
        """Each column's cost less its price at the duals of an optimal linear solution."""
        return np.asarray(self.columns["cost"] - solution.duals @ self._matrix())

    def close(self) -> None:
        """Free the engine's copy. A later solve starts cold."""
        if self._backend is not None:
            self._backend.close()
        self._backend = None
        self._sent_columns, self._sent_rows = self.columns[:0], self.rows[:0]
        self._sent_entries = 0

    def _add_entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        arrays = np.array(rows, np.int32), np.array(columns, np.int32), np.array(values, float)
        self._entries.append(tuple(array.ravel() for array in np.broadcast_arrays(*arrays)))

    def _matrix(self, first_chunk: int = 0) -> csr_array:
        chunks = self._entries[first_chunk:] or [(np.empty(0, np.int32),) * 3]
        row, column, value = (np.concatenate(part) for part in zip(*chunks, strict=True))
        return coo_array((value, (row, column)), (len(self.rows), len(self.columns)), float).tocsr()

    def _send_changes(self, backend: Backend, columns: NDArray[np.void]) -> None:
        rows = self.rows.copy()
        old_rows, old_columns = len(self._sent_rows), len(self._sent_columns)
        if len(rows) > old_rows or len(columns) > old_columns:
            new = self._matrix(self._sent_entries)
            new.eliminate_zeros()
            if len(columns) > old_columns:
                backend.add_columns(new[:old_rows, old_columns:].tocsc())
            if len(rows) > old_rows:
                backend.add_rows(new[old_rows:])
        if len(at := _changed(self._sent_columns, columns)):
            fields = (columns[name][at] for name in ("cost", "lower", "upper", "integer"))
            backend.set_columns(at, *fields)
        if len(at := _changed(self._sent_rows, rows)):
            backend.set_rows(at, rows["lower"][at], rows["upper"][at])
        self._sent_columns, self._sent_rows = columns, rows
        self._sent_entries = len(self._entries)


def _changed(old: NDArray[np.void], new: NDArray[np.void]) -> Indices:
    differs = np.ones(len(new), bool)
    differs[: len(old)] = old != new[: len(old)]
    return np.flatnonzero(differs).astype(np.int32)


def _below(cutoff: float, solution: Solution) -> Solution:
    """Engines differ in what they say when nothing beats the cutoff; this makes them agree."""
    bound = min(solution.bound, cutoff)
    if solution.objective <= cutoff + 1e-6:
        return replace(solution, bound=bound)
    proven = solution.status in ("optimal", "infeasible")
    return Solution("infeasible", bound=cutoff) if proven else Solution("unknown", bound=bound)
