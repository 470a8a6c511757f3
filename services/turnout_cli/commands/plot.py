"""`turnout plot`."""

from pathlib import Path

import click

from turnout.errors import InputError
from turnout.library import plot
from turnout.problem_files import kind_of
from turnout_cli.output import make_folder_of
from turnout_cli.problem_files import read_plan, read_problem
from turnout_gateway.pictures.palette import ThemeName


@click.command("plot")
@click.argument("problem_file", metavar="PROBLEM", type=click.Path(path_type=Path))
@click.argument("plan_file", metavar="[PLAN]", type=click.Path(path_type=Path), required=False)
@click.option("--out", required=True, type=click.Path(path_type=Path), help="A .svg or .png file.")
@click.option("--width", type=click.IntRange(320, 8000), default=1400, show_default=True)
@click.option("--height", type=click.IntRange(200, 8000), help="Without it, whatever fits.")
@click.option("--theme", type=click.Choice(["light", "dark"]), default="light", show_default=True)
@click.option("--whole", is_flag=True, help="Show all times, and not just those of the trouble.")
def command(
    problem_file: Path,
    plan_file: Path | None,
    out: Path,
    width: int,
    height: int | None,
    theme: ThemeName,
    whole: bool,
) -> None:
    """Draw a problem, and its plan if one is given, as the console does.

    A timetable gives a time–distance graph, locomotives a Gantt chart, re-routing the yards'
    backlogs, and redirection the route with each warehouse's room.
    """
    if out.suffix.lower() not in (".svg", ".png"):
        raise InputError(f"{out}: the name must end in .svg or .png")
    solver, problem = read_problem(problem_file)
    if kind_of(problem) == "displib":
        raise InputError(f"{problem_file}: a DISPLIB problem has no places to draw")
    plan = read_plan(plan_file, solver) if plan_file else None
    if plan and plan.found and (violations := solver.check(problem, plan)):
        click.echo(f"warning: {plan_file} is not valid: {violations[0].text}", err=True)
    chart = plot(problem, plan, width=width, height=height, theme=theme, whole=whole)
    make_folder_of(out)
    chart.save(out)
