"""The whole method: a quick repair for a first plan, then branch and price for the best."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import get_ident

import numpy as np

from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem
from turnout.mip import Engines
from turnout.solving import Budget
from turnout_locomotive.columns import Columns
from turnout_locomotive.incumbent import Incumbent
from turnout_locomotive.large import LARGE_FLEET, improve_large
from turnout_locomotive.master import Method
from turnout_locomotive.network import lay_out
from turnout_locomotive.optimise import optimise
from turnout_locomotive.paths import empty_paths, paths_of, rosters, standing_orders
from turnout_locomotive.pricing import path_costs
from turnout_locomotive.relaxation import Search
from turnout_locomotive.report import Reporter

METHODS: dict[str, Method | None] = {
    "auto": Method(ascent=True, covering=False),
    "covering": Method(ascent=True, covering=True),
    "interior": Method(ascent=False, covering=False),
    "interior-covering": Method(ascent=False, covering=True),
    "repair": None,
}

_REPAIR_STEPS_PER_LOCOMOTIVE = 3
_BETWEEN_PLANS_S, _PUBLISHING_SHARE = 0.5, 0.1
"""The least time between two plans, and the most of the time that writing them may take."""
_DELAYS_SHARE, _DELAYS_MOST_S = 0.06, 1.5
"""The part of the time limit that is kept for finding delays for uncovered trains."""


def solve(
    problem: LocomotiveProblem, budget: Budget, on_plan: Callable[[LocomotivePlan], None]
) -> LocomotivePlan:
    """The best plan found within `budget`. There always is one, since trains may stay uncovered."""
    began_s = budget.elapsed_s()
    method, layout = METHODS[budget.method], lay_out(problem)
    network, reporter = layout.network, Reporter(layout)
    standing = paths_of(layout, standing_orders(layout))
    rostered = paths_of(layout, rosters(layout))
    # Writing and checking the last plan takes about as long as reading the problem in has.
    reading_s = budget.elapsed_s() - began_s
    deadline_s = budget.time_limit_s - reading_s
    incumbent = Incumbent(network, standing)
    fleet = np.arange(len(standing))
    large = method is not None and len(fleet) >= LARGE_FLEET
    repairs = budget.remaining_s() > 0 and not large
    steps = _REPAIR_STEPS_PER_LOCOMOTIVE * len(fleet) if repairs else 0
    incumbent.complete(
        np.r_[fleet, fleet], np.concatenate([standing, rostered]), steps, budget.seed
    )
    if not len(fleet):
        incumbent.lost_bound = incumbent.best.lost

    kept_s = min(_DELAYS_SHARE * budget.time_limit_s, _DELAYS_MOST_S)
    for_search = replace(budget, time_limit_s=deadline_s - kept_s)
    with Engines(for_search) as engines, ThreadPoolExecutor(max(budget.threads, 1)) as workers:
        caller = get_ident()
        published, next_plan_s = (math.inf, math.inf), 0.0

        def publish() -> None:
            nonlocal published, next_plan_s
            rank = incumbent.best.lost, incumbent.best.cost
            due = (now_s := budget.elapsed_s()) >= next_plan_s
            if get_ident() == caller and rank < published and due and not incumbent.proven:
                on_plan(reporter.plan(incumbent, engines.used))
                took_s = budget.elapsed_s() - now_s
                published = rank
                next_plan_s = now_s + max(took_s + _BETWEEN_PLANS_S, took_s / _PUBLISHING_SHARE)

        search = Search(incumbent, for_search, publish, workers if budget.threads > 1 else None)
        if method and not search.over:
            publish()
            columns = Columns(network)
            for paths in (empty_paths(network), standing, rostered):
                columns.add(paths, path_costs(network, paths))
            if large:
                improve_large(layout, search, columns)
            optimise(search, engines, method, columns)

    # Trying delays starts by reading the problem in again, which cannot be cut short.
    until_s = min(deadline_s - reading_s, budget.elapsed_s() + _DELAYS_MOST_S)
    repeatable = budget.iterations is not None
    for_delays = budget if repeatable else replace(budget, time_limit_s=until_s)
    plan = reporter.plan(incumbent, engines.used, for_delays)
    if (incumbent.best.lost, incumbent.best.cost) < published:
        on_plan(plan)
    return plan


def warm_up() -> None:
    """Run every kernel, on a locomotive that is too late for its one train."""
    stations = [{"id": "A", "buffer_s": 0}]
    at = [f"2026-01-01T0{hour}:00:00Z" for hour in range(4)]
    task = {"id": "T", "origin": "A", "destination": "A", "departure": at[0], "arrival": at[1]}
    handover = {"station": "A", "time": at[3], "next_inspection": at[3]}
    locomotive = {"id": "L", "class": "C", "station": "A", "ready": at[1], "handover": handover}
    problem = LocomotiveProblem.model_validate(
        {
            "classes": [{"id": "C", "inspection_interval_h": 9}],
            "stations": stations,
            "tasks": [task],
            "locomotives": [locomotive | {"last_inspection": at[0]}],
        }
    )
    solve(problem, Budget(engine="highs", threads=1), lambda _: None)
