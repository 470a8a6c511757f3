"""Plans and progress as a person reads them on a terminal."""

import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.text import Text

from turnout.contracts.problem import Action, Plan, Violation
from turnout.solving import Budget, Solver
from turnout.wording import clock

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_MARK_STYLES = {"new": "green", "changed": "yellow", "withdrawn": "red"}


def plain(text: str, style: str = "") -> Text:
    """Names come from files and feeds: neither markup nor escape codes in them take effect."""
    return Text(_CONTROL_CHARACTERS.sub(" ", text), style)


def print_plan(console: Console, plan: Plan, most_actions: int | None = None) -> None:
    """The summary, then each order at the time when someone must act, then advice and warnings."""
    if plan.summary:
        console.print(plain(plan.summary), soft_wrap=True)
    revises = any(action.change != "new" for action in [*plan.actions, *plan.withdrawn])
    first = next((action.time for action in plan.actions if action.time), None)

    def show(actions: list[Action], label: str | None = None) -> None:
        for action in actions[:most_actions]:
            due = clock(action.time, first or action.time) if action.time else ""
            mark = label or (action.change if revises else "")
            cells = [plain(due, "cyan"), plain(mark and f"{mark:9}", _MARK_STYLES.get(mark, "dim"))]
            cells.append(plain(action.text if label == "withdrawn" else action.sentence))
            console.print(Text("  ").join([Text(), *filter(None, cells)]), soft_wrap=True)
        if (more := len(actions) - len(actions[:most_actions])) > 0:
            console.print(f"  and {more} more")

    show(plan.actions)
    show(plan.withdrawn, "withdrawn")
    show(plan.advice, "advice")
    for warning in plan.warnings:
        console.print(plain(f"warning: {warning}", "yellow"), soft_wrap=True)
    print_violations(console, [o for o in plan.obstacles if o.text not in plan.summary])


def print_violations(console: Console, violations: list[Violation]) -> None:
    for violation in violations:
        console.print(plain(f"{violation.rule}: {violation.text}", "red"), soft_wrap=True)


@contextmanager
def solve_progress(budget: Budget) -> Iterator[Callable[[Plan], None]]:
    """A live line with the time, best value and bound. Silent unless on a terminal."""
    best = "no plan yet"

    def note(plan: Plan) -> None:
        nonlocal best
        best = plan.figures()

    def line() -> Text:
        return Text(f"{budget.elapsed_s():5.1f} of {budget.time_limit_s:g} s: {best}")

    console = Console(stderr=True)
    if not console.is_terminal:
        yield note
        return
    with Live(console=console, get_renderable=line, transient=True):
        yield note


def warm_up(solver: Solver[Any, Any]) -> float:
    """Load a solver's kernels, with progress if they need compiling. Returns the time that took,
    or 0 if all came from the cache."""
    if "turnout.kernels" not in sys.modules:
        return 0.0
    from turnout.kernels import watch_compiler

    console, started, compiled = Console(stderr=True), time.monotonic(), 0
    status = console.status("")

    def note(name: str) -> None:
        nonlocal compiled
        if not compiled:
            console.print("Compiling the solver. This takes up to a minute, and happens once.")
            status.start()
        compiled += 1
        status.update(f"function {compiled}: {name}")

    try:
        with watch_compiler(note):
            solver.warm_up()
    finally:
        status.stop()
    return time.monotonic() - started if compiled else 0.0
