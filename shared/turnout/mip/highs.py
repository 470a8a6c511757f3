"""The HiGHS engine."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from turnout.mip.backend import Flags, Floats, Indices, Options, Solution

_Status = highspy.HighsModelStatus
_SIMPLEX_STRATEGY = {"auto": 0, "interior": 0, "dual": 1, "primal": 4}
_HEURISTICS = "feasibility_jump", "rins", "rens", "root_reduced_cost"


class Highs:
    name = "highs"

    def __init__(self, seed: int) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        # HiGHS fails a solve whose thread count differs from the first solve's, so it never
        # changes. Solvers use further cores by solving separate programs on separate threads.
        self._configure(output_flag=False, threads=1, random_seed=seed % 2**31)

    def turn(self, give_up: Callable[[], bool]) -> AbstractContextManager[bool]:
        return nullcontext(True)

    def add_columns(self, entries: csc_array) -> None:
        zeros = np.zeros(count := entries.shape[1])
        _check(self._highs.addCols(count, zeros, zeros, zeros, *_compressed(entries)))

    def add_rows(self, entries: csr_array) -> None:
        zeros = np.zeros(count := entries.shape[0])
        _check(self._highs.addRows(count, zeros, zeros, *_compressed(entries)))

    def set_columns(
        self, columns: Indices, cost: Floats, lower: Floats, upper: Floats, integer: Flags
    ) -> None:
        count = len(columns)
        _check(self._highs.changeColsCost(count, columns, cost))
        _check(self._highs.changeColsBounds(count, columns, lower, upper))
        _check(self._highs.changeColsIntegrality(count, columns, integer.astype(np.uint8)))

    def set_rows(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeRowsBounds(len(rows), rows, lower, upper))

    def solve(self, options: Options) -> Solution:
        highs = self._highs
        interior = options.method == "interior" and not options.integer
        # The clock of linear solves runs on from one to the next; a MIP starts its own.
        clock = 0.0 if options.integer else highs.getRunTime()
        self._configure(
            time_limit=clock + options.time_limit_s,
            objective_bound=options.cutoff if options.integer else np.inf,
            mip_rel_gap=0.0,
            mip_abs_gap=options.gap,
            mip_max_nodes=2**31 - 1 if options.node_limit is None else options.node_limit,
            presolve="choose" if options.presolve else "off",
            solver="ipm" if interior else "choose",
            run_crossover="off" if interior else "on",
            simplex_strategy=1 if options.integer else _SIMPLEX_STRATEGY[options.method],
        )
        self._configure(
            mip_heuristic_effort=0.05 if options.heuristics else 0.0,
            **{f"mip_heuristic_run_{name}": options.heuristics for name in _HEURISTICS},
        )
        highs.clearCallbacks()
        if options.integer:
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(options.cancelled()))
            if options.start is not None:
                given = np.flatnonzero(~np.isnan(options.start)).astype(np.int32)
                highs.setSolution(len(given), given, options.start[given])
        failed = highs.run() == highspy.HighsStatus.kError
        return Solution("unknown") if failed else self._solution(options)

    def close(self) -> None:
        self._highs.clearCallbacks()
        self._highs.clear()

    def _solution(self, options: Options) -> Solution:
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible, _Status.kObjectiveBound):
            return Solution("infeasible", bound=np.inf)
        objective, optimal = info.objective_function_value, status == _Status.kOptimal
        bound = info.mip_dual_bound if options.integer else objective if optimal else -np.inf
        if not optimal and info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution("unknown", bound=bound)
        values = self._highs.getSolution()
        duals = np.array(values.row_dual if optimal and not options.integer else [])
        x = np.array(values.col_value)
        return Solution("optimal" if optimal else "feasible", objective, bound, x, duals)

    def _configure(self, **options: float | str) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value))


def _compressed(entries: csc_array | csr_array) -> tuple[int, Indices, Indices, Floats]:
    starts, indices = entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32)
    return entries.nnz, starts, indices, entries.data


def _check(status: object) -> None:
    """HiGHS reports a failure in its return value and carries on."""
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused a change to its model or options")
