"""Problems and plans from files or plain data: every kind that has a solver, and DISPLIB's."""

import copy
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from turnout.contracts.displib import DisplibPlan, DisplibProblem
from turnout.contracts.problem import Plan
from turnout.errors import InputError, describe
from turnout.files import read_json
from turnout.files.mending import field_name, read_mended
from turnout.plugins import load_solver, solver_kinds
from turnout.solving import Solver

M = TypeVar("M", bound=BaseModel)
Source = str | os.PathLike[str] | Mapping[str, Any]
"""A JSON file, gzipped or not, or the data that it would hold."""
Warn = Callable[[str], None]


def kind_of(problem: object) -> str:
    kind = "displib" if isinstance(problem, DisplibProblem) else getattr(problem, "kind", None)
    if not isinstance(kind, str):
        raise InputError(f"expected a problem, and found a {type(problem).__name__}")
    return kind


def solver_of(problem: object) -> Solver[Any, Any]:
    solver = load_solver(kind_of(problem))
    if not isinstance(problem, solver.problem_type):
        raise InputError(f"expected a problem, and found a {type(problem).__name__}")
    return solver


def read_problem(source: Source, warn: Warn) -> Any:
    """A DISPLIB problem is known by its shape, and any other by its `kind`."""
    data, origin = _read_object(source, "problem")
    kind = next((value for key, value in data.items() if field_name(key) == "kind"), None)
    kind = kind.strip().lower() if isinstance(kind, str) else kind
    if kind is None and _looks_like_displib(data):
        kind = "displib"
    elif kind not in solver_kinds():
        _refuse_a_plan(data, origin)
        found = "it is missing" if kind is None else f"found {kind!r:.60}"
        raise InputError(f"{origin}: kind: must be one of {', '.join(solver_kinds())}; {found}")
    try:
        return _validate(load_solver(kind).problem_type, data, origin, warn)
    except InputError:
        _refuse_a_plan(data, origin)
        raise


def read_plan(source: Source, solver: Solver[Any, Any], warn: Warn) -> Plan:
    data, origin = _read_object(source, "plan")
    if solver.plan_type is not DisplibPlan:
        plan: Plan = _validate(solver.plan_type, data, origin, warn)
        return plan
    try:
        return DisplibPlan.from_solution(data)
    except ValidationError as error:
        raise InputError(*describe(error, origin)) from None


def _read_object(source: Source, inside: str) -> tuple[dict[str, Any], str]:
    """A request, an answer and the gateway's reply hold what is wanted in the field `inside`."""
    if isinstance(source, Mapping):
        data, origin = copy.deepcopy(dict(source)), f"the {inside}"
    elif isinstance(source, str | os.PathLike):
        data, origin = read_json(Path(source)), os.fspath(source)
    else:
        raise InputError(f"expected a {inside}, a path or a dict; found a {type(source).__name__}")
    if not isinstance(data, dict):
        raise InputError(f"{origin}: expected one JSON object, in braces")
    if isinstance(data.get(inside), dict):
        data = dict(data[inside])
    if (version := data.get("format_version", 1)) in ("1", "2"):
        data["format_version"] = int(version)
    elif version not in (1, 2):
        cause = f"this Turnout reads 1 and 2, and found {version!r:.20}"
        raise InputError(f"{origin}: format_version: {cause}")
    return data, origin


def _refuse_a_plan(data: dict[str, Any], origin: str) -> None:
    if data.keys() & {"status", "plan", "objective_value"}:
        raise InputError(f"{origin}: this is a plan, where a problem is expected") from None


def _looks_like_displib(data: dict[str, Any]) -> bool:
    trains = data.get("trains")
    if isinstance(trains, list) and trains:
        return isinstance(trains[0], list)
    return isinstance(data.get("objective"), list)


def _validate(model: type[M], data: dict[str, Any], origin: str, warn: Warn) -> M:
    """Unknown fields are allowed, but named: a misspelt `blockages` must not pass unseen."""
    content, unknown = read_mended(data, model, origin)
    for name in unknown:
        warn(f"{origin}: the unknown field {name} is ignored")
    return content
