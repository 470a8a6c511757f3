"""Solving a timetable problem."""

from collections.abc import Callable
from functools import partial

from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout.solving import Budget
from turnout_timetable.engine.assembly import flatten
from turnout_timetable.engine.planner import Planner
from turnout_timetable.engine.search import Outcome, Search
from turnout_timetable.engine.steady import run_steadily
from turnout_timetable.exact import branching
from turnout_timetable.explain import explain
from turnout_timetable.obstacles import obstacles
from turnout_timetable.preferences import Preferences
from turnout_timetable.preferences.steadiness import TASTE, steady_wishes
from turnout_timetable.preferences.usual import Usual
from turnout_timetable.references import (
    continued,
    first_come_first_served,
    jam_order,
    placing_order,
)
from turnout_timetable.translate import Translation

_PROOF_SHARE = 30.0
"""The search mostly has the optimum early, and then only a proof can end the solve."""


def solve(
    problem: TimetableProblem, budget: Budget, on_plan: Callable[[TimetablePlan], None]
) -> TimetablePlan:
    translation = Translation(problem)
    order, can_run = placing_order(translation), translation.network.can_run.all()
    preferences = Preferences(published := Usual(translation))
    unplanned = first_come_first_served(preferences, order) if can_run else None
    in_force = None
    if can_run and problem.previous is not None and problem.previous.trains:
        preferences = Preferences(published.under(problem.previous))
        in_force = continued(preferences, order)
    starts = [state for state in (*(in_force or ()), unplanned) if state]
    steady, wishes = problem.change_cost_s or problem.line_wait_cost, preferences.wishes
    if steady:
        wishes = steady_wishes(preferences, starts[0] if starts else None)
    baseline, baseline_runs = translation.read(unplanned) if unplanned else (None, None)
    kept = translation.objective(in_force.prompt) if in_force and in_force.prompt else None

    def plan(outcome: Outcome) -> TimetablePlan:
        bare = TimetablePlan(
            status=outcome.status,
            bound=outcome.bound,
            engines=outcome.engines,
            valid_until=problem.valid_until,
        )
        if outcome.state is None:
            return explain(problem, bare.replace(obstacles=obstacles(translation, outcome)))
        objective, trains = translation.read(outcome.state)
        if outcome.bound is not None and objective <= outcome.bound + 1e-5:
            bare = bare.replace(status="optimal", bound=objective)
        bare = bare.replace(
            objective=objective, trains=trains, baseline=baseline, previous_objective=kept
        )
        return explain(problem, bare, baseline_runs)

    search = Search(
        translation.network._replace(wishes=wishes),
        order,
        budget,
        lambda found: on_plan(plan(found)),
        _PROOF_SHARE if translation.provable else 0.0,
        partial(jam_order, translation, unplanned) if unplanned else None,
    )
    if steady:
        return plan(run_steadily(search, starts, TASTE, problem.change_cost_s))
    return plan(search.run(starts))


def warm_up() -> None:
    """Compile or load every kernel."""
    planner = Planner(flatten([]), seed=0)
    planner.load(planner.best)
    planner.place([])
    planner.improve(1, temperature=0.0)
    branching.warm_up()
