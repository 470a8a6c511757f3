"""`turnout check`."""

from pathlib import Path

import click
from rich.console import Console

from turnout.wording import count
from turnout_cli.problem_files import read_plan, read_problem
from turnout_cli.terminal import print_violations


@click.command("check")
@click.argument("problem_file", metavar="PROBLEM", type=click.Path(path_type=Path))
@click.argument("plan_file", metavar="PLAN", type=click.Path(path_type=Path))
def command(problem_file: Path, plan_file: Path) -> None:
    """Check that a plan keeps every rule of its problem and states its true cost.

    The plan may come from any program. Whether it is the best one is not checked.
    """
    solver, problem = read_problem(problem_file)
    plan = read_plan(plan_file, solver)
    console = Console(highlight=False)
    if not plan.found:
        console.print(f"no plan: the status is {plan.status}")
        print_violations(console, plan.obstacles)
        raise SystemExit(1)
    if violations := solver.check(problem, plan):
        print_violations(console, violations)
        console.print(f"not valid: {count(len(violations), 'violation')}")
        raise SystemExit(1)
    console.print(f"valid, objective {plan.objective:.12g}")
