"""Which engine solves a program: Gurobi where its licence allows, and HiGHS elsewhere."""

import threading
from contextlib import ExitStack
from typing import Any, Self
from weakref import WeakSet

from turnout.errors import InputError
from turnout.mip.backend import Backend, LicenceRefused
from turnout.mip.highs import Highs
from turnout.mip.program import Program
from turnout.solving import Budget

_refused_shapes: list[tuple[int, int]] = []
"""Rows and columns of programs that this process's licence found too large. No limit is assumed;
this only saves handing Gurobi a still larger program to be refused again."""


class Engines:
    """The engines of one solve. Threads may share it, but each keeps to its own programs."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._used: set[str] = set()
        self._gurobi_usable = budget.engine != "highs"
        self._per_thread = threading.local()
        self._environments = ExitStack()
        self._programs: WeakSet[Program] = WeakSet()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for program in list(self._programs):
            program.close()
        self._environments.close()

    @property
    def used(self) -> list[str]:
        """The engines that have solved something, for `Plan.engines`."""
        return sorted(self._used)

    def program(self) -> Program:
        """A new, empty program."""
        self._programs.add(program := Program(self))
        return program

    def backend(self, shape: tuple[int, int]) -> Backend:
        """The first engine that is not known to refuse a program of this shape."""
        too_large = any(shape[0] >= rows and shape[1] >= cols for rows, cols in _refused_shapes)
        if self._gurobi_usable and (self.budget.engine == "gurobi" or not too_large):
            try:
                return self._gurobi()
            except (ImportError, LicenceRefused) as refusal:
                self._allow_fallback(refusal)
                self._gurobi_usable = False
        return Highs(self.budget.seed)

    def refused(self, shape: tuple[int, int], refusal: LicenceRefused) -> None:
        """Take note that Gurobi would not solve a program of this shape."""
        self._allow_fallback(refusal)
        _refused_shapes.append(shape)

    def solved_by(self, backend: Backend) -> None:
        self._used.add(backend.name)

    def _allow_fallback(self, refusal: Exception) -> None:
        if self.budget.engine == "gurobi":
            raise InputError(
                f"the engine gurobi cannot solve this problem: {refusal}. "
                "With the engine auto, HiGHS takes what Gurobi refuses."
            ) from refusal

    def _gurobi(self) -> Backend:
        from turnout.mip import gurobi

        environment: Any = getattr(self._per_thread, "environment", None)
        if environment is None:
            environment = self._environments.enter_context(gurobi.open_environment())
            self._per_thread.environment = environment
        return gurobi.Gurobi(environment, self.budget.seed, self.budget.threads)
