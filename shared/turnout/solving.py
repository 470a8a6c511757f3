"""The shape that all solvers share: a budget in, a series of ever better checked plans out."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic, Literal, TypeVar, cast

from turnout.contracts.problem import Plan, Problem, Violation
from turnout.cores import usable_cores
from turnout.errors import InputError

Engine = Literal["auto", "gurobi", "highs"]

ProblemT = TypeVar("ProblemT")
PlanT = TypeVar("PlanT")


def collect_garbage_rarely() -> None:
    """For a process that only solves, once its kernels are loaded. Each full collection would
    otherwise walk all of Numba's objects, which takes longer than checking a large plan."""
    gc.freeze()
    gc.set_threshold(100_000, 10, 10)


@dataclass(frozen=True)
class Budget:
    """When a solver must stop, and what it may use until then."""

    time_limit_s: float = float("inf")
    iterations: int | None = None
    """A limit on rounds of search, so that tests do not depend on a clock."""
    seed: int = 0
    engine: Engine = "auto"
    method: str = "auto"
    threads: int = field(default_factory=usable_cores)
    cancelled: Callable[[], bool] = lambda: False
    """True once nobody waits for the answer; the solver then returns what it has."""
    started: float = field(default_factory=time.monotonic)
    warn: Callable[[str], None] = lambda _: None
    """Takes what the user should know about how the solve went, such as a failed licence."""

    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    def remaining_s(self) -> float:
        return 0.0 if self.cancelled() else max(0.0, self.time_limit_s - self.elapsed_s())

    def spent(self, iteration: int = 0) -> bool:
        """Whether to stop before the round of search with this number, counted from 0."""
        out_of_rounds = self.iterations is not None and iteration >= self.iterations
        return out_of_rounds or self.remaining_s() <= 0


class CheckFailed(Exception):
    """A solver made a plan that its checker refuses, which is a fault in Turnout."""

    def __init__(self, violations: list[Violation]) -> None:
        super().__init__(violations)
        self.violations = violations

    def __str__(self) -> str:
        return "; ".join(f"{v.rule}: {v.text}" for v in self.violations[:5])


@dataclass(frozen=True)
class Solver(Generic[ProblemT, PlanT]):
    """What a solver package exports as `SOLVER`."""

    problem_type: type[ProblemT]
    plan_type: type[PlanT]
    solve: Callable[[ProblemT, Budget, Callable[[PlanT], None]], PlanT]
    """Calls its last argument with each better plan, on the calling thread; returns the best."""
    check: Callable[[ProblemT, PlanT], list[Violation]]
    """Every rule that the plan breaks, a wrong `objective` included. An answer without a plan
    breaks none."""
    warm_up: Callable[[], None] = lambda: None
    """Compiles or loads every kernel, so that the first real solve is as quick as the rest."""
    methods: tuple[str, ...] = ("auto",)

    def solve_checked(
        self, problem: ProblemT, budget: Budget, on_plan: Callable[[PlanT], None] = lambda _: None
    ) -> PlanT:
        """`solve`, with the checker between the solver and everyone who sees a plan."""
        if budget.method not in self.methods:
            raise InputError(f"no method {budget.method!r}; use one of {', '.join(self.methods)}")

        troubles: list[str] = []
        budget = replace(budget, warn=troubles.append)

        passed: PlanT | None = None

        def checked(plan: PlanT) -> PlanT:
            nonlocal passed
            if plan is not passed and (violations := self.check(problem, plan)):
                raise CheckFailed(violations)
            passed = plan
            return _with_warnings(problem, plan, troubles)

        return checked(self.solve(problem, budget, lambda plan: on_plan(checked(plan))))


def _with_warnings(problem: object, plan: PlanT, troubles: list[str]) -> PlanT:
    """A plan rests on its problem's guesses. DISPLIB's problems have no place for any."""
    guesses = problem.warnings if isinstance(problem, Problem) else []
    if isinstance(plan, Plan) and (guesses or troubles):
        warnings = list(dict.fromkeys(guesses + plan.warnings + troubles))
        return cast(PlanT, plan.replace(warnings=warnings))
    return plan
