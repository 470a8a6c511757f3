"""Finds what other packages provide, by entry points. Each is imported only when asked for.

The group `turnout.solvers` names a `Solver` for each kind of problem, and `turnout.pictures` a
function that draws it.
"""

from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any

from turnout.contracts.base import KINDS
from turnout.errors import InputError
from turnout.solving import Solver

_OWN: dict[str, dict[str, str]] = {
    "turnout.solvers": {kind: f"turnout_{kind}:SOLVER" for kind in KINDS}
    | {"displib": "turnout_timetable:DISPLIB_SOLVER"},
    "turnout.pictures": dict.fromkeys(KINDS, "turnout_gateway.pictures:svg_of"),
}
"""For an editable installation that was made before Turnout had entry points."""


@cache
def _paths(group: str) -> dict[str, str]:
    installed = {point.name: point.value for point in entry_points(group=group)}
    return {**_OWN[group], **installed}


def solver_kinds() -> list[str]:
    """The kinds that a problem may name."""
    return [kind for kind in _paths("turnout.solvers") if kind != "displib"]


def solver_path(kind: str) -> str:
    """Where a process finds the solver of a kind of problem, or of `displib` files."""
    if (path := _paths("turnout.solvers").get(kind)) is None:
        raise InputError(f"no solver is installed for problems of the kind {kind!r}")
    return path


def load_solver(kind: str) -> Solver[Any, Any]:
    solver: Solver[Any, Any] = resolve_name(solver_path(kind))
    return solver


def load_picture(kind: str) -> Callable[..., str]:
    if (path := _paths("turnout.pictures").get(kind)) is None:
        raise InputError(f"there is no picture of a {kind} problem")
    draw: Callable[..., str] = resolve_name(path)
    return draw
