"""Problem and plan files: Turnout's four kinds, and DISPLIB's."""

import gzip
import json
from pathlib import Path
from typing import Any, TypeVar

import click
from pydantic import BaseModel, ValidationError

from turnout.contracts.base import KINDS
from turnout.contracts.displib import DisplibPlan
from turnout.contracts.problem import Plan
from turnout.errors import InputError, describe
from turnout.files import read_json
from turnout.files.mending import field_name, read_mended
from turnout.solving import Solver
from turnout_cli.solvers import load_solver

M = TypeVar("M", bound=BaseModel)


def read_problem(path: Path) -> tuple[Solver[Any, Any], Any]:
    """A problem, with the solver of its kind. A DISPLIB file is known by its shape."""
    data = _read_object(path, "problem")
    kind = next((value for key, value in data.items() if field_name(key) == "kind"), None)
    kind = kind.strip().lower() if isinstance(kind, str) else kind
    if kind is None and _looks_like_displib(data):
        kind = "displib"
    elif kind not in KINDS:
        _refuse_a_plan(data, path)
        found = "it is missing" if kind is None else f"found {kind!r:.60}"
        raise InputError(f"{path}: kind: must be one of {', '.join(KINDS)}; {found}")
    solver = load_solver(kind)
    try:
        return solver, _validate(solver.problem_type, data, path)
    except InputError:
        _refuse_a_plan(data, path)
        raise


def read_plan(path: Path, solver: Solver[Any, Any]) -> Plan:
    data = _read_object(path, "plan")
    if solver.plan_type is not DisplibPlan:
        plan: Plan = _validate(solver.plan_type, data, path)
        return plan
    try:
        return DisplibPlan.from_solution(data)
    except ValidationError as error:
        raise InputError(*describe(error, str(path))) from None


def plan_json(plan: Plan) -> str | None:
    """A plan file's text. DISPLIB has no file for an answer without a solution."""
    if isinstance(plan, DisplibPlan):
        return json.dumps(plan.solution()) if plan.found else None
    return plan.model_dump_json(indent=1)


def write_text(path: Path, text: str) -> None:
    data = f"{text}\n".encode()
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)


def _read_object(path: Path, inside: str) -> dict[str, Any]:
    """A request, an answer and the gateway's reply hold what is wanted in the field `inside`."""
    data = read_json(path)
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected one JSON object, in braces")
    if isinstance(data.get(inside), dict):
        data = dict(data[inside])
    if (version := data.get("format_version", 1)) not in (1, 2):
        cause = f"this Turnout reads 1 and 2, and found {version!r:.20}"
        raise InputError(f"{path}: format_version: {cause}")
    return data


def _refuse_a_plan(data: dict[str, Any], path: Path) -> None:
    if data.keys() & {"status", "plan", "objective_value"}:
        raise InputError(f"{path}: this is a plan, where a problem is expected") from None


def _looks_like_displib(data: dict[str, Any]) -> bool:
    trains = data.get("trains")
    if isinstance(trains, list) and trains:
        return isinstance(trains[0], list)
    return isinstance(data.get("objective"), list)


def _validate(model: type[M], data: dict[str, Any], path: Path) -> M:
    """Unknown fields are allowed, but named: a misspelt `blockages` must not pass unseen."""
    content, unknown = read_mended(data, model, str(path))
    for name in unknown:
        click.echo(f"warning: {path}: the unknown field {name} is ignored", err=True)
    return content
