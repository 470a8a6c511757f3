"""Solves a re-routing problem: picks the methods, and hands out plans as they get better."""

import time
from collections.abc import Callable

import numpy as np

from turnout.contracts.rerouting import RerouteCandidate, ReroutingPlan, ReroutingProblem
from turnout.solving import Budget
from turnout_rerouting.enumeration import enumerate_all
from turnout_rerouting.explain import Explainer
from turnout_rerouting.flow.method import solve_flow
from turnout_rerouting.propose import propose
from turnout_rerouting.search import Search
from turnout_rerouting.space import Space
from turnout_rerouting.tabu import tabu_search
from turnout_rerouting.traffic import Traffic

_AT_ONCE_S = 0.25
"""An enumeration as short as this needs no search to provide a plan meanwhile."""
_LONGEST_PROOF_S, _LONGEST_MIP_S = 600.0, 300.0
"""So that a solve with no time limit ends."""
_WORTH_A_MIP_S = 120.0
_PROPOSING_SHARE = 0.25
_PUBLISHING_SHARE = 0.2
"""The most of the time that goes on proposing candidates, and on plans before the final one."""
_LEAST_INTERVAL_S = 0.25
_CHECKING_PER_READING = 8
"""Checking a plan takes about this many times as long as turning the problem into arrays."""


def solve(
    problem: ReroutingProblem, budget: Budget, on_plan: Callable[[ReroutingPlan], None]
) -> ReroutingPlan:
    began = time.monotonic()
    traffic = Traffic(problem)
    checking_s = _CHECKING_PER_READING * (time.monotonic() - began)
    stop_proposing_s = budget.remaining_s() * (1 - _PROPOSING_SHARE)
    candidates = problem.candidates or propose(
        traffic, lambda: budget.remaining_s() >= stop_proposing_s and not budget.spent()
    )
    space = Space(traffic, candidates)
    search = Search(space, budget)
    # However short the limit, a little search is worth far more than it costs.
    search.reserve_s = min(checking_s, 0.7 * budget.remaining_s())
    publisher = _Publisher(search, None if problem.candidates else candidates, on_plan)
    for choice in (space.start, space.previous):
        search.judges[0].value(choice)
    search.exhausted = space.size == 1
    search.on_pause = publisher.publish_if_due
    if not search.finished:
        METHODS[budget.method](search)
    search.on_pause = lambda: None
    _undo_needless_moves(search)
    return publisher.plan()


def _auto(search: Search) -> None:
    """Enumerate what is small. Otherwise search, and spend time that is left over on a proof."""
    if _enumeration_s(search) > _AT_ONCE_S:
        tabu_search(search, walks=1)
        if not _proof_fits(search, share=0.7):
            tabu_search(search)
    if search.finished:
        return
    if _proof_fits(search, share=1.5):
        enumerate_all(search)
    elif search.budget.iterations is None and search.remaining_s() >= _WORTH_A_MIP_S:
        # The program sees all trains at once, so its choice may lie where no walk has been.
        choice = solve_flow(search, min(search.remaining_s() / 2, _LONGEST_MIP_S))
        if choice is not None:
            tabu_search(search, walks=1, first=choice)


def _enumeration_s(search: Search) -> float:
    """An estimate; with a limit on iterations it must not depend on a clock."""
    if search.budget.iterations is not None:
        return 0.0 if search.space.size <= 64 * search.budget.iterations else np.inf
    each_s = search.judges[0].simulation_s / search.budget.threads
    return min(search.space.size, 10**18) * each_s


def _proof_fits(search: Search, share: float) -> bool:
    return _enumeration_s(search) <= min(share * search.remaining_s(), _LONGEST_PROOF_S)


METHODS: dict[str, Callable[[Search], object]] = {
    "auto": _auto,
    "enumeration": enumerate_all,
    "tabu": tabu_search,
    "mip": solve_flow,
}


def _undo_needless_moves(search: Search) -> None:
    """A search that was cut short may leave trains re-routed that are as well off without."""
    space, judge = search.space, search.judges[0]
    for train in np.flatnonzero(search.best.choice != space.start):
        undone = search.best.choice.copy()
        undone[train] = space.start[train]
        judge.value(undone)


class _Publisher:
    """Makes plans of the search's best choice, seldom enough that checking them costs little."""

    def __init__(
        self,
        search: Search,
        proposed: list[RerouteCandidate] | None,
        on_plan: Callable[[ReroutingPlan], None],
    ) -> None:
        self._search, self._proposed, self._on_plan = search, proposed, on_plan
        self._explainer = Explainer(search.space)
        self._published = np.inf
        self._due = time.monotonic() + _LEAST_INTERVAL_S

    def publish_if_due(self) -> None:
        search, began = self._search, time.monotonic()
        best = search.best
        if began < self._due or not best.feasible or best.value >= self._published:
            return
        if search.remaining_s() < search.reserve_s:
            return
        self._on_plan(self.plan())
        self._published, took_s = best.value, time.monotonic() - began
        search.reserve_s = 1.25 * took_s
        self._due = began + max(_LEAST_INTERVAL_S, took_s / _PUBLISHING_SHARE)

    def plan(self) -> ReroutingPlan:
        search = self._search
        # Read in this order, since another thread may find a better choice in between.
        proven, best = search.proven, search.best
        if best.feasible:
            plan = self._explainer.plan(best.choice)
            if proven:
                plan = plan.replace(status="optimal", bound=plan.objective)
            elif search.bound > 0:
                plan = plan.replace(bound=search.bound / 3600)
        else:
            plan = ReroutingPlan(
                status="infeasible" if search.exhausted else "unknown",
                summary="No plan: none was found that keeps the pins and leaves every car a path.",
                obstacles=self._explainer.obstacles(best.choice),
            )
        return plan.replace(
            candidates=self._proposed,
            method="+".join(dict.fromkeys(search.methods)) or None,
            simulations=search.simulations,
            engines=search.engines,
        )
