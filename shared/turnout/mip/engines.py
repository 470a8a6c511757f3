"""Which engine solves a program: Gurobi where its licence allows, and HiGHS elsewhere."""

import math
from typing import Any, Self
from weakref import WeakSet

from turnout.errors import InputError
from turnout.mip.backend import Backend, LicenceRefused, TooLarge
from turnout.mip.highs import Highs
from turnout.mip.licence import Licence
from turnout.mip.program import Program
from turnout.solving import Budget

_LEAST_WAIT_S = 0.5
"""Time enough to read a licence file, which even a solve that is nearly over waits for."""
_MOST_WAIT_S, _WAIT_SHARE = 2.0, 0.25
"""The engine `auto` waits for a licence no longer than this, or this share of its time limit."""


def _open_environment() -> Any:
    from turnout.mip import gurobi

    return gurobi.open_environment()


_licence = Licence(_open_environment)


class Engines:
    """The engines of one solve. Threads may share it, but each keeps to its own programs."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._used: set[str] = set()
        self._gurobi_usable = budget.engine != "highs"
        self._programs: WeakSet[Program] = WeakSet()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for program in list(self._programs):
            program.close()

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
        if self._gurobi_usable and (self.budget.engine == "gurobi" or _licence.admits(shape)):
            try:
                return self._gurobi()
            except (ImportError, LicenceRefused) as refusal:
                self._do_without_gurobi(refusal)
        return Highs(self.budget.seed)

    def refused(self, shape: tuple[int, int], refusal: LicenceRefused) -> None:
        """Take note that Gurobi would not solve a program of this shape."""
        if isinstance(refusal, TooLarge):
            self._allow_fallback(refusal)
            _licence.found_too_large(shape)
        else:
            _licence.lost()
            self._do_without_gurobi(refusal)

    def solved_by(self, backend: Backend) -> None:
        self._used.add(backend.name)

    def _allow_fallback(self, refusal: Exception) -> None:
        if self.budget.engine == "gurobi":
            raise InputError(
                f"the engine gurobi cannot solve this problem: {str(refusal).rstrip('.')}. "
                "With the engine auto, HiGHS takes what Gurobi refuses."
            ) from refusal

    def _do_without_gurobi(self, refusal: Exception) -> None:
        """For the rest of this solve. Leaving gurobipy out is a choice, and needs no warning."""
        self._allow_fallback(refusal)
        self._gurobi_usable = False
        if isinstance(refusal, LicenceRefused) and not self.budget.cancelled():
            self.budget.warn(f"Gurobi could not be used, so HiGHS was: {str(refusal).rstrip('.')}.")

    def _gurobi(self) -> Backend:
        from turnout.mip import gurobi

        budget, patience_s = self.budget, math.inf
        if budget.engine == "auto":
            patience_s = max(_LEAST_WAIT_S, min(_MOST_WAIT_S, _WAIT_SHARE * budget.time_limit_s))
        least_s = budget.elapsed_s() + _LEAST_WAIT_S
        environment = _licence.environment(
            patience_s,
            lambda: budget.spent() and budget.elapsed_s() > least_s,
        )
        return gurobi.Gurobi(environment, budget.seed, budget.threads)
