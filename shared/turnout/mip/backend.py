"""What a program asks of an engine, and what it gets back."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]
LpMethod = Literal["auto", "primal", "dual", "interior"]


@dataclass(frozen=True)
class Options:
    """How one solve is run. `Program.solve` describes each."""

    time_limit_s: float
    integer: bool
    start: Floats | None
    cutoff: float
    gap: float
    node_limit: int | None
    method: LpMethod
    presolve: bool
    heuristics: bool
    cancelled: Callable[[], bool]


@dataclass(frozen=True)
class Solution:
    """The result of minimising. Without a solution `objective` is infinite and `x` is empty."""

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    objective: float = np.inf
    bound: float = -np.inf
    x: Floats = field(default_factory=lambda: np.empty(0))
    duals: Floats = field(default_factory=lambda: np.empty(0))
    """Of an optimal linear program, by row: a column's reduced cost is cost − duals · column."""

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "feasible")


class LicenceRefused(Exception):
    """The engine may not solve any program, at least for now."""


class TooLarge(LicenceRefused):
    """The engine's licence does not admit a program of this size."""


class Backend(Protocol):
    """An engine's own copy of a program, kept between solves so that they start warm."""

    name: str

    def turn(self, give_up: Callable[[], bool]) -> AbstractContextManager[bool]:
        """Wait until the engine is free, or yield False. All else but `close` needs a turn."""

    def add_columns(self, entries: csc_array) -> None: ...
    def add_rows(self, entries: csr_array) -> None: ...
    def set_columns(
        self, columns: Indices, cost: Floats, lower: Floats, upper: Floats, integer: Flags
    ) -> None: ...
    def set_rows(self, rows: Indices, lower: Floats, upper: Floats) -> None: ...
    def solve(self, options: Options) -> Solution: ...
    def close(self) -> None: ...
