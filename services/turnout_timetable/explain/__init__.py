"""A plan in a dispatcher's words. It is read from the problem and the plan alone."""

from functools import partial

from turnout.contracts.timetable import PlannedRun, TimetablePlan, TimetableProblem
from turnout.orders import with_orders
from turnout_timetable.explain import early_running, holds, outcome, single_line, tracks, ways_out
from turnout_timetable.explain.in_force import fate
from turnout_timetable.explain.no_plan import explain_no_plan
from turnout_timetable.explain.waits import find_waits
from turnout_timetable.explain.warnings import warnings
from turnout_timetable.explain.words import Words
from turnout_timetable.stays import Stays


def explain(
    problem: TimetableProblem, plan: TimetablePlan, baseline: list[PlannedRun] | None = None
) -> TimetablePlan:
    """`plan` with its orders, advice, warnings, measures and summary. An answer without a plan
    must have its obstacles.

    `baseline` is what the trains would do under first come, first served.
    """
    if not plan.found:
        return explain_no_plan(problem, plan)
    stays, words = Stays(problem, plan.trains), Words(problem)
    waits = list(find_waits(stays))
    held = list(holds.orders(stays, words, waits, baseline))
    early, advice = early_running.orders_and_advice(stays, words, held)
    orders = [
        *ways_out.orders(stays, words),
        *single_line.orders(stays, words),
        *tracks.orders(stays, words),
        *held,
        *early,
    ]
    plan = with_orders(plan, orders, problem.previous, partial(fate, stays), advice)
    plan = plan.replace(
        measures=outcome.measures(stays, baseline), warnings=list(warnings(stays, words, waits))
    )
    return plan.replace(summary=outcome.summary(stays, plan))
