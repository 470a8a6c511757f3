"""Reading, solving, checking and drawing problems from Python. `turnout` exports all of this."""

import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import BaseModel

from turnout import problem_files
from turnout.contracts.problem import Plan, Violation
from turnout.errors import InputError
from turnout.plugins import load_picture
from turnout.problem_files import Source, kind_of, solver_of
from turnout.solving import Budget, Engine, Solver

_warm: set[str] = set()


def read_problem(source: Source) -> Any:
    """Read a problem of any kind, or a DISPLIB instance.

    Args:
        source: A `.json` or `.json.gz` file, or a dict with the same content. It may also hold a
            solve request, whose problem is then taken.

    Returns:
        The problem as its kind's model, such as a `TimetableProblem`. Models are immutable.

    Raises:
        InputError: It cannot be read or makes no sense. Each line names a place and a cause.

    A field that is not known is ignored, with a `UserWarning`.
    """
    return problem_files.read_problem(source, _warn)


def solve(
    problem: BaseModel | Source,
    *,
    time_limit_s: float = 30,
    engine: Engine = "auto",
    seed: int = 0,
    method: str = "auto",
    iterations: int | None = None,
    threads: int | None = None,
    on_plan: Callable[[Any], object] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Any:
    """Find the best plan that the time allows. Every plan has passed its kind's checker.

    Args:
        problem: A problem, or anything that `read_problem` takes.
        time_limit_s: Seconds, without the time that a solver takes to load or, once, to compile.
            The solve ends sooner if it proves its plan the best.
        engine: Who solves linear and integer programs. `auto` is Gurobi, and HiGHS for whatever
            Gurobi's licence refuses.
        seed: Of the search's random choices.
        method: One of the solver's methods, which its page lists.
        iterations: A limit on rounds of search. With it and one thread, a seed gives one plan, as
            long as the time does not run out.
        threads: Without it, as many as there are cores, up to eight.
        on_plan: Called with each better plan, on the calling thread.
        cancelled: Asked often, on any thread. Once it is true, the best plan so far is returned.

    Returns:
        A plan of the problem's kind, such as a `TimetablePlan`. If `plan.found` is false there is
        none, and `plan.status` and `plan.obstacles` say why.

    Raises:
        InputError: The problem or an argument is wrong, or the engine `gurobi` cannot be used.
        CheckFailed: The checker refused a plan, which is a fault in the solver.
    """
    if not time_limit_s >= 0:
        raise InputError(f"time_limit_s: must be 0 or more; found {time_limit_s!r}")
    if engine not in get_args(Engine):
        raise InputError(f"engine: must be one of {', '.join(get_args(Engine))}; found {engine!r}")
    if not 0 <= seed < 2**31:
        raise InputError(f"seed: must lie between 0 and {2**31 - 1}; found {seed!r}")
    if threads is not None and threads < 1:
        raise InputError(f"threads: must be 1 or more; found {threads!r}")
    problem = _as_problem(problem)
    solver = solver_of(problem)
    if (kind := kind_of(problem)) not in _warm:
        solver.warm_up()
        _warm.add(kind)

    def report(plan: Plan) -> None:
        if on_plan:
            on_plan(plan)

    with _deferred_interrupt() as interrupted:
        budget = Budget(
            time_limit_s,
            iterations=iterations,
            seed=seed,
            engine=engine,
            method=method,
            cancelled=lambda: interrupted.is_set() or (cancelled is not None and cancelled()),
        )
        budget = replace(budget, threads=threads or budget.threads)
        return solver.solve_checked(problem, budget, report)


def check(problem: BaseModel | Source, plan: Plan | Source) -> list[Violation]:
    """Every rule of its problem that a plan breaks, a wrongly stated objective included.

    Args:
        problem: A problem, or anything that `read_problem` takes.
        plan: A plan from any program: a model, a JSON file or a dict.

    Returns:
        An empty list for a valid plan, and for an answer without a plan. Whether the plan is the
        best one is not checked.

    Raises:
        InputError: Either cannot be read, or they are of different kinds.
    """
    problem = _as_problem(problem)
    solver = solver_of(problem)
    return solver.check(problem, _as_plan(plan, solver))


@dataclass(frozen=True)
class Chart:
    """What `plot` draws. A notebook shows it."""

    svg: str = field(repr=False)

    def png(self) -> bytes:
        import resvg_py

        return bytes(resvg_py.svg_to_bytes(self.svg))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.svg` or `.png` file."""
        suffix = Path(path).suffix.lower()
        if suffix not in (".svg", ".png"):
            raise InputError(f"{path}: the name must end in .svg or .png")
        Path(path).write_bytes(self.svg.encode() if suffix == ".svg" else self.png())

    def _repr_svg_(self) -> str:
        return self.svg


def plot(
    problem: BaseModel | Source,
    plan: Plan | Source | None = None,
    *,
    width: int = 1400,
    height: int | None = None,
    theme: Literal["light", "dark"] = "light",
    whole: bool = False,
) -> Chart:
    """Draw a problem, and its plan if one is given, as the console does.

    A timetable gives a time–distance graph, locomotives a Gantt chart, re-routing the yards'
    backlogs, and redirection the route with each warehouse's room.

    Args:
        problem: A problem, or anything that `read_problem` takes.
        plan: A plan for it: a model, a JSON file or a dict.
        width: Pixels, from 320 to 8,000.
        height: Pixels, from 200 to 8,000. Without it, whatever fits.
        theme: The colours.
        whole: Show all times, and not just those of the trouble.

    Raises:
        InputError: An argument is wrong, or the kind has no picture, as DISPLIB has none.
    """
    if not 320 <= width <= 8000 or not 200 <= (200 if height is None else height) <= 8000:
        raise InputError("width must lie between 320 and 8000, and height between 200 and 8000")
    if theme not in ("light", "dark"):
        raise InputError(f"theme: must be light or dark; found {theme!r}")
    problem = _as_problem(problem)
    solver, draw = solver_of(problem), load_picture(kind_of(problem))
    drawn = None if plan is None else _as_plan(plan, solver)
    return Chart(draw(problem, drawn, width=width, height=height, theme=theme, whole=whole))


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=5)


def _as_problem(problem: BaseModel | Source) -> BaseModel:
    found: BaseModel = problem if isinstance(problem, BaseModel) else read_problem(problem)
    return found


def _as_plan(plan: Plan | Source, solver: Solver[Any, Any]) -> Plan:
    if not isinstance(plan, BaseModel):
        return problem_files.read_plan(plan, solver, _warn)
    if not issubclass(type(plan), solver.plan_type):
        raise InputError(
            f"expected a {solver.plan_type.__name__}, and found a {type(plan).__name__}"
        )
    return plan


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Ctrl-C first stops the search's threads, which would otherwise run on to the time limit."""
    interrupted = threading.Event()
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield interrupted
        return
    signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if interrupted.is_set():
        raise KeyboardInterrupt
