"""Place the most wagons, at the least cost, and then as a dispatcher would prefer."""

from collections.abc import Callable, Iterator

from turnout.contracts.redirection import RedirectionPlan, RedirectionProblem
from turnout.mip import Engines
from turnout.solving import Budget
from turnout_redirection.explain import explain
from turnout_redirection.greedy import place_greedily
from turnout_redirection.model import Floats, Model
from turnout_redirection.options import Option, list_options, room_in_wagons

_MANY_OPTIONS = 2000
"""With fewer, the exact solves are about as quick as rounding."""
_PLACING_SHARE = 0.7
"""Of the time left, so that some is left for the cost."""


def solve(
    problem: RedirectionProblem, budget: Budget, on_plan: Callable[[RedirectionPlan], None]
) -> RedirectionPlan:
    options, room = list_options(problem), room_in_wagons(problem)
    chosen = place_greedily(options, room)
    reported = _worth(chosen)
    on_plan(explain(problem, chosen))

    with Engines(budget) as engines:
        model = Model(engines.program(), options, room)

        def report_if_better() -> None:
            nonlocal reported
            if _worth(chosen) < reported:
                reported = _worth(chosen)
                on_plan(explain(problem, chosen).replace(engines=engines.used))

        if sum(map(len, options)) >= _MANY_OPTIONS and reported > (0, 0):
            for rounded in model.rounded():
                chosen = min(chosen, rounded, key=_worth)
                report_if_better()
        unplaced = model.price(lambda option: option.wagons * (option.destination is None))
        placing, chosen = model.minimise(unplaced, chosen, _PLACING_SHARE * budget.remaining_s())
        paying, chosen = model.minimise(model.price(lambda option: option.cost), chosen)
        # Settling the ties can take far longer than finding the cheapest plan.
        report_if_better()
        for preference in _preferences(problem, model):
            if budget.spent():
                break
            _, chosen = model.minimise(preference, chosen)

        plan = explain(problem, chosen).replace(engines=engines.used)
    if placing.status != "optimal":
        return plan
    if paying.status == "optimal":
        return plan.replace(status="optimal", bound=plan.objective)
    return plan.replace(bound=max(0.0, paying.bound))


def _worth(chosen: list[Option]) -> tuple[int, float]:
    """Less is better."""
    unplaced = sum(option.wagons for option in chosen if option.destination is None)
    return unplaced, round(sum(option.cost for option in chosen), 6)


def _preferences(problem: RedirectionProblem, model: Model) -> Iterator[Floats]:
    """What decides among plans of equal cost, the weightiest first."""
    if problem.previous:
        before = {(lot.train, lot.booked, lot.destination) for lot in problem.previous.lots}
        yield model.price(lambda o: (o.train, o.booked, o.destination) not in before)
    yield model.price(lambda option: option.action == "rebook_backward")
    yield model.count_calls()
    yield model.price(lambda option: option.position)
