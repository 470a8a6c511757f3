"""Finds a kind's solver. Each is imported only when asked for, since it brings its kernels."""

from pkgutil import resolve_name
from typing import Any

from turnout.solving import Solver


def solver_path(kind: str) -> str:
    """Where a process finds the solver of a kind of problem, or of `displib` files."""
    return "turnout_timetable:DISPLIB_SOLVER" if kind == "displib" else f"turnout_{kind}:SOLVER"


def load_solver(kind: str) -> Solver[Any, Any]:
    solver: Solver[Any, Any] = resolve_name(solver_path(kind))
    return solver
