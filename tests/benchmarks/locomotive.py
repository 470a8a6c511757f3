"""What the general benchmark does not show of the locomotive solver.

    python -m tests.benchmarks.locomotive covering FOLDER [--match GLOB] [--time-limit S]
    python -m tests.benchmarks.locomotive fractional FOLDER [--match GLOB] [--time-limit S]

`covering` solves each case with the set-covering relaxation off and on, with an interior-point
master as in the paper and by the default method. `fractional` delays more trains of each case,
which often leaves a fractional optimum, and compares the whole method with a MIP over the root's
columns alone.
"""

import argparse
import math
import random
import time
from datetime import timedelta
from pathlib import Path

import numpy as np

from turnout.mip import Engines
from turnout.solving import Budget
from turnout_cli.problem_files import read_problem
from turnout_locomotive import SOLVER
from turnout_locomotive.columns import Columns
from turnout_locomotive.incumbent import Incumbent
from turnout_locomotive.network import lay_out
from turnout_locomotive.paths import empty_paths, paths_of, rosters
from turnout_locomotive.picking import pick_columns
from turnout_locomotive.pricing import path_costs
from turnout_locomotive.relaxation import Goal, Search
from turnout_locomotive.solve import METHODS
from turnout_locomotive.tree import Tree


def measure(name, problem, time_limit_s, method="auto"):
    SOLVER.warm_up()
    budget, cpu_s = Budget(time_limit_s, engine="highs", method=method), time.process_time()
    plan = SOLVER.solve_checked(problem, budget)
    delays = [train for train in plan.uncovered_trains if train.least_delay_s is not None]
    print(
        f"{name:24} {method:17} {plan.status:8} {len(problem.tasks)} tasks, "
        f"lost {plan.lost_importance:g} (bound {plan.lost_importance_bound:g}, "
        f"rosters {plan.baseline_lost_importance:g}), cost {plan.objective:g} "
        f"(bound {plan.bound:g}), {plan.locomotives_changed} changed, "
        f"{len(plan.uncovered)} uncovered ({len(delays)} with a delay, "
        f"{sum(train.loses_nothing for train in delays)} losing nothing), "
        f"{budget.elapsed_s():.1f} s, {time.process_time() - cpu_s:.1f} s CPU",
        flush=True,
    )


def mip_alone(problem, time_limit_s):
    """The plan that the root and a MIP over all of its columns give, and the root's bound."""
    layout, budget = lay_out(problem), Budget(time_limit_s, engine="highs", threads=1)
    network, rostered = layout.network, paths_of(layout, rosters(layout))
    incumbent, columns = Incumbent(network, rostered), Columns(network)
    incumbent.complete(np.arange(len(rostered)), rostered)
    for paths in (empty_paths(network), rostered):
        columns.add(paths, path_costs(network, paths))
    with Engines(budget) as engines:
        search = Search(incumbent, budget, lambda: None, None)
        tree = Tree(search, engines, METHODS["auto"], Goal(1.0, incumbent.loss_weight), columns)
        tree.explore()
        fractional = not tree.exhausted
        pick_columns(engines, tree.root, math.inf, budget.remaining_s())
    return incumbent.best, fractional, budget.elapsed_s()


def worsened(problem, seed, trains):
    """`problem` with this many more of its first 12 hours' trains late, by 1 to 6 hours."""
    rng = random.Random(seed)
    until = min(task.departure for task in problem.tasks) + timedelta(hours=12)
    early = [task.id for task in problem.tasks if task.departure < until]
    late = rng.sample(early, min(trains, len(early)))
    delays = {name: timedelta(minutes=rng.randint(60, 360)) for name in late}
    tasks = [
        task.replace(departure=task.departure + delay, arrival=task.arrival + delay)
        if (delay := delays.get(task.id))
        else task
        for task in problem.tasks
    ]
    return problem.replace(tasks=tasks)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("what", choices=["covering", "fractional"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--match", default="*.json*")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--trains", type=int, default=10, help="how many more to delay")
    options = parser.parse_args()

    for path in sorted(options.folder.glob(options.match)):
        name, problem = path.name.partition(".json")[0], read_problem(path)[1]
        if options.what == "covering":
            for method in ("interior", "interior-covering", "auto", "covering"):
                measure(name, problem, options.time_limit, method)
            continue
        for seed in range(1, options.seeds + 1):
            case = worsened(problem, seed, options.trains)
            measure(f"{name}/{seed}", case, options.time_limit)
            best, fractional, took_s = mip_alone(case, options.time_limit)
            print(
                f"{'':24} {'MIP alone':17} root {'fractional' if fractional else 'whole'}, "
                f"lost {best.lost:g}, cost {best.cost:g}, {took_s:.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
