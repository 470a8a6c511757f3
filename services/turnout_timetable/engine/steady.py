"""A solve in which tidiness is worth some cost: few changes to a plan, and no waits on the line.

The search for the best sum of the two keeps near the plan that it starts from, which is its
purpose, and so may miss a large gain further off. A search for the cost alone looks for those, and
gives the bound.
"""

from collections.abc import Sequence
from dataclasses import replace

from turnout_timetable.engine.schedule import State
from turnout_timetable.engine.search import Outcome, Search
from turnout_timetable.engine.tidying import tidy

_CHEAPEST_SHARE = 0.4
_PATIENCE = 5


def run_steadily(
    search: Search, starts: Sequence[State], taste: float, least_gain: float
) -> Outcome:
    """A unit of untidiness costs `taste`, and no change is made for less than `least_gain`."""
    budget, bound = search.budget, search.progress.bound

    def without_taste(outcome: Outcome) -> Outcome:
        assert outcome.state is not None
        runs = outcome.state.runs.copy()
        runs["cost"] -= taste * runs["untidiness"]
        return Outcome("feasible", outcome.state._replace(runs=runs), bound, engines=engines)

    engines: list[str] = []
    steady = replace(
        search,
        network=search.network.with_taste(taste),
        report=lambda outcome: search.report(without_taste(outcome)),
        proof_share=0.0,
        patience=_PATIENCE,
    )
    steady.progress.bound = bound + least_gain
    if starts:
        steady.begin(starts)
    if not (steady.progress.over or steady.jammed):
        until_s = budget.elapsed_s() + _CHEAPEST_SHARE * budget.remaining_s()
        best = [steady.progress.best] if steady.progress.best else []
        cheapest = replace(search, interim_until_s=until_s, patience=_PATIENCE).run(
            [*best, *starts]
        )
        if cheapest.state is None or cheapest.bound is None:
            return cheapest
        bound, engines = cheapest.bound, cheapest.engines
        steady.progress.bound = bound + least_gain
        if not starts:
            steady.begin([cheapest.state])
        elif not steady.progress.over:
            steady.progress.offer(
                tidy(steady.network, cheapest.state, budget.seed, 1, steady.out_of_time)
            )
    return without_taste(steady.finish())
