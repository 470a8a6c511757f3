"""Problem and plan files for the commands, which name unknown fields on standard error."""

import gzip
import json
from pathlib import Path
from typing import Any

import click

from turnout import problem_files
from turnout.contracts.displib import DisplibPlan
from turnout.contracts.problem import Plan
from turnout.solving import Solver


def read_problem(path: Path) -> tuple[Solver[Any, Any], Any]:
    """A problem, with the solver of its kind."""
    problem = problem_files.read_problem(path, _warn)
    return problem_files.solver_of(problem), problem


def read_plan(path: Path, solver: Solver[Any, Any]) -> Plan:
    return problem_files.read_plan(path, solver, _warn)


def plan_json(plan: Plan) -> str | None:
    """A plan file's text. DISPLIB has no file for an answer without a solution."""
    if isinstance(plan, DisplibPlan):
        return json.dumps(plan.solution()) if plan.found else None
    return plan.model_dump_json(indent=1)


def write_text(path: Path, text: str) -> None:
    data = f"{text}\n".encode()
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)


def _warn(text: str) -> None:
    click.echo(f"warning: {text}", err=True)
