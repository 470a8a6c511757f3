"""`turnout solve`."""

import signal
import threading
import time
from pathlib import Path

import click
from rich.console import Console

from turnout.errors import InputError
from turnout.library import solve
from turnout.solving import Budget, CheckFailed, Engine, collect_garbage_rarely
from turnout_cli.launch import options
from turnout_cli.main import STARTED
from turnout_cli.output import make_folder_of
from turnout_cli.problem_files import plan_json, read_problem, write_text
from turnout_cli.terminal import print_plan, print_violations, solve_progress, warm_up

_MOST_ACTIONS = 40


@click.command("solve")
@click.argument("problem_file", metavar="PROBLEM", type=click.Path(path_type=Path))
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0, min_open=True),
    callback=options.a_number,
    default=30,
    show_default=True,
    envvar="TURNOUT_TIME_LIMIT",
    metavar="S",
    help="Seconds, reading the file included.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path, dir_okay=False, allow_dash=True),
    metavar="PLAN",
    help="Write the plan to this JSON file; - is standard output.",
)
@options.engine
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, metavar="N")
@click.option("--method", default="auto", help="One of the solver's methods; see its model's page.")
def command(
    problem_file: Path, time_limit: float, out: Path | None, engine: Engine, seed: int, method: str
) -> None:
    """Solve one problem file (.json, .json.gz or DISPLIB), with no broker.

    Ctrl-C ends the search and keeps the best plan so far.
    """
    started: float = click.get_current_context().meta[STARTED]
    solver, problem = read_problem(problem_file)
    if method not in solver.methods:
        raise InputError(
            f"--method {method}: this problem's methods are {', '.join(solver.methods)}"
        )
    to_stdout = out == Path("-")
    if out and not to_stdout:
        if out.resolve() == problem_file.resolve():
            raise InputError(f"{out}: --out would overwrite the problem")
        make_folder_of(out)

    compile_s = warm_up(solver)
    collect_garbage_rarely()
    interrupted = threading.Event()
    budget = Budget(time_limit, started=started + compile_s)
    console = Console(stderr=to_stdout, highlight=False)
    usual_handler = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        with solve_progress(budget) as show:
            plan = solve(
                problem,
                time_limit_s=budget.remaining_s(),
                engine=engine,
                seed=seed,
                method=method,
                on_plan=show,
                cancelled=interrupted.is_set,
            )
    except CheckFailed as failure:
        console.print("The checker refused the solver's plan. This is a fault in Turnout.")
        print_violations(console, failure.violations)
        raise SystemExit(1) from None
    finally:
        signal.signal(signal.SIGINT, usual_handler)

    if out and (text := plan_json(plan)) is not None:
        if to_stdout:
            click.echo(text)
        else:
            write_text(out, text)
    print_plan(console, plan, _MOST_ACTIONS if out else None)
    engines = f", with {' and '.join(plan.engines)}" if plan.engines else ""
    console.print(f"{plan.figures()}, in {time.monotonic() - budget.started:.1f} s{engines}")
    raise SystemExit(0 if plan.found else 1)
