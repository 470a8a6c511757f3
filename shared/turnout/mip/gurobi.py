"""The Gurobi engine. Nothing else imports gurobipy, which may be absent."""

import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csc_array, csr_array

from turnout.mip.backend import Flags, Floats, Indices, LicenceRefused, Options, Solution, TooLarge

_LICENCE_ERRORS = (
    GRB.Error.NO_LICENSE,
    GRB.Error.NETWORK,
    GRB.Error.JOB_REJECTED,
    GRB.Error.CLOUD,
    GRB.Error.CSWORKER,
)
_METHOD = {"auto": -1, "primal": 0, "dual": 1, "interior": 2}
_POLL_S = 0.02

_busy = threading.Lock()
"""An environment is not thread-safe, so the process's models take turns."""
_unwanted: deque[gp.Model] = deque()
"""Models to be freed by whoever has the turn."""


def open_environment() -> gp.Env:
    """A silent environment. This blocks for as long as a licence server does not answer."""
    environment = gp.Env(empty=True)
    environment.setParam("OutputFlag", 0)
    try:
        return environment.start()
    except gp.GurobiError as error:
        environment.close()
        raise LicenceRefused(str(error)) from error


def _free(model: gp.Model | None = None) -> None:
    if model is not None:
        _unwanted.append(model)
    if _busy.acquire(blocking=False):
        try:
            while _unwanted:
                _unwanted.popleft().close()
        finally:
            _busy.release()


class Gurobi:
    name = "gurobi"

    def __init__(self, environment: gp.Env, seed: int, threads: int) -> None:
        self._environment, self._seed, self._threads = environment, seed, threads
        self._model: Any = None
        self._close: Callable[[], object] = lambda: None
        self._columns: list[gp.Var] = []
        self._rows: list[gp.Constr] = []
        self._slacks: dict[int, gp.Var] = {}

    @contextmanager
    def turn(self, give_up: Callable[[], bool]) -> Iterator[bool]:
        while not _busy.acquire(timeout=_POLL_S):
            if give_up():
                yield False
                return
        try:
            if self._model is None:
                self._model = gp.Model(env=self._environment)
                self._close = weakref.finalize(self, _free, self._model)
                self._model.Params.Seed = self._seed % 2_000_000_000
                self._model.Params.Threads = self._threads
            yield True
        except gp.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise TooLarge(str(error)) from error
            if error.errno in _LICENCE_ERRORS:
                raise LicenceRefused(str(error)) from error
            raise
        finally:
            _busy.release()
            _free()

    def add_columns(self, entries: csc_array) -> None:
        if not entries.nnz:
            self._columns += self._model.addMVar(entries.shape[1]).tolist()
            return
        for start, end in zip(entries.indptr[:-1], entries.indptr[1:], strict=True):
            rows = [self._rows[row] for row in entries.indices[start:end]]
            column = gp.Column(entries.data[start:end].tolist(), rows)
            self._columns.append(self._model.addVar(column=column))

    def add_rows(self, entries: csr_array) -> None:
        zeros = np.zeros(entries.shape[0])
        self._rows += self._model.addMConstr(entries, self._columns, "=", zeros).tolist()

    def set_columns(
        self, columns: Indices, cost: Floats, lower: Floats, upper: Floats, integer: Flags
    ) -> None:
        variables = [self._columns[column] for column in columns]
        types = np.where(integer, GRB.INTEGER, GRB.CONTINUOUS)
        for name, values in (("Obj", cost), ("LB", lower), ("UB", upper), ("VType", types)):
            self._model.setAttr(name, variables, values.tolist())

    def set_rows(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        """A Gurobi row has one side, so a row with two gets a slack: row + slack = upper."""
        ranged = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
        for row in rows[ranged].tolist():
            if row not in self._slacks:
                self._slacks[row] = self._model.addVar(column=gp.Column([1.0], [self._rows[row]]))
        for at in np.flatnonzero(np.isin(rows, list(self._slacks))):
            self._slacks[rows[at]].UB = upper[at] - lower[at] if ranged[at] else 0.0
        senses = np.select([np.isinf(lower), np.isinf(upper)], ["<", ">"], "=")
        constraints = [self._rows[row] for row in rows]
        self._model.setAttr("Sense", constraints, senses.tolist())
        self._model.setAttr("RHS", constraints, np.where(senses == ">", lower, upper).tolist())

    def solve(self, options: Options) -> Solution:
        model, params = self._model, self._model.Params
        params.TimeLimit = options.time_limit_s
        params.Cutoff = options.cutoff if options.integer else np.inf
        params.MIPGap, params.MIPGapAbs = 0.0, options.gap
        params.NodeLimit = np.inf if options.node_limit is None else options.node_limit
        params.Heuristics = 0.05 if options.heuristics else 0.0
        params.Presolve = -1 if options.presolve else 0
        params.Method = -1 if options.integer else _METHOD[options.method]
        params.Crossover = 0 if options.method == "interior" and not options.integer else -1
        if options.integer and options.start is not None:
            start = np.nan_to_num(options.start, nan=GRB.UNDEFINED)
            model.setAttr("Start", self._columns, start.tolist())

        def stop_if_cancelled(model: gp.Model, _where: int) -> None:
            if options.cancelled():
                model.terminate()

        model.optimize(stop_if_cancelled if options.integer else None)
        return self._solution(options)

    def close(self) -> None:
        self._close()

    def _solution(self, options: Options) -> Solution:
        model = self._model
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.CUTOFF):
            return Solution("infeasible", bound=np.inf)
        optimal = model.Status == GRB.OPTIMAL
        if options.integer:
            bound = getattr(model, "ObjBound", -np.inf)
        else:
            bound = model.ObjVal if optimal else -np.inf
        if not model.SolCount:
            return Solution("unknown", bound=bound)
        x = np.array(model.getAttr("X", self._columns))
        duals = np.array(model.getAttr("Pi", self._rows) if optimal and not options.integer else [])
        return Solution("optimal" if optimal else "feasible", model.ObjVal, bound, x, duals)
