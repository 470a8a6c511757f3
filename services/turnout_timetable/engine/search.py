"""The whole solve: a first plan, then annealing on every core, with proofs when it stalls."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from turnout.contracts.problem import Status
from turnout.solving import Budget
from turnout_timetable.engine.annealing import TOLERANCE
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.planner import Planner
from turnout_timetable.engine.progress import Deadlock, Progress
from turnout_timetable.engine.schedule import State
from turnout_timetable.engine.spells import MOVES_A_ROUND, Spells
from turnout_timetable.engine.starts import demote_blockers
from turnout_timetable.engine.tidying import Trade, tidy
from turnout_timetable.exact.prover import Prover

_REPORT_EVERY_S = 0.4
_TIDYING_SHARE, _MOST_TIDYING_S = 0.2, 1.5
_TRADING_SHARE, _MOST_TRADING_S = 0.4, 4.0
_FINAL_PATIENCE = 4
_SETBACKS = 8
_SHORTEST_PROOF_S = 0.3
_START_SHARE = 0.15


@dataclass
class Outcome:
    """Where a solve stands."""

    status: Status
    state: State | None
    bound: float | None
    deadlock: Deadlock | None = None
    stuck: int | None = None
    engines: list[str] = field(default_factory=list)


@dataclass
class Search:
    network: Network
    order: list[int]
    """In which trains are placed for the first plan."""
    budget: Budget
    report: Callable[[Outcome], None]
    """Called with each better plan, a few times a second at the most."""
    proof_share: float
    """How much time one thread may give to proofs, as a multiple of the time gone by."""
    trade: Trade | None = None

    def __post_init__(self) -> None:
        self._progress = Progress(float(self.network.trains["least_cost"].sum()))
        self._has_wishes = self.network.has_wishes
        self._reported_cost, self._next_report_s, self._report_takes_s = math.inf, 0.0, 0.0
        self._steady = self.trade.reference if self.trade else None
        """Under a trade: the plan of the best value so far."""
        self._reported_value = math.inf

    def run(self, starts: Iterable[State] = ()) -> Outcome:
        """Solve, from the best of `starts` if there are any."""
        progress, budget = self._progress, self.budget
        if failing := np.flatnonzero(~self.network.can_run).tolist():
            progress.deadlock = Deadlock(failing, [])
            return self._outcome(None)
        planner = Planner(self.network, budget.seed)
        for start in starts:
            if planner.load(start):
                progress.offer(planner.best)
        self._find_any_plan(planner)
        if progress.best is None:
            return self._outcome(None)
        if (
            self.trade
            and self._steady
            and self._steady.cost - progress.bound < self.trade.least_gain
        ):
            progress.stopped = True
        if not progress.over:
            # A plan as it is built can be very poor, and a few milliseconds mend most of that.
            planner.load(progress.best)
            planner.improve(MOVES_A_ROUND, temperature=0.0)
            progress.offer(planner.best)
            self._report_if_due()
        if not progress.over and self._time_left_s() > 0:
            self._improve(planner)
        return self._outcome(self._tidied(_FINAL_PATIENCE))

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self.network, self.order, self._progress, self.budget)

    def _time_left_s(self) -> float:
        """For searching, so as to leave some for tidying the plan and handing it over."""
        tidying = min(_TIDYING_SHARE * self.budget.time_limit_s, _MOST_TIDYING_S)
        if self.trade:
            tidying = min(_TRADING_SHARE * self.budget.time_limit_s, _MOST_TRADING_S)
        reserve = self._report_takes_s + (tidying if self._has_wishes else 0.0)
        return self.budget.remaining_s() - reserve

    def _find_any_plan(self, planner: Planner) -> None:
        """The first try is made whatever the clock says; then placing and proving take turns."""
        progress, budget, tries = self._progress, self.budget, 0
        while progress.best is None:
            progress.stuck = planner.place(self.order, _SETBACKS)
            progress.troubled, tries = planner.troubled, tries + 1
            if progress.stuck is None:
                progress.offer(planner.best)
            elif tries.bit_count() == 1 and not budget.spent(tries - 1):
                self._prove(budget.elapsed_s(), budget.remaining_s())
            if progress.over or budget.spent(tries):
                return

    def _prove(self, turn_s: float, most_s: float) -> float:
        """Give the prover a turn, and return how long it took."""
        budget, began_s = self.budget, self.budget.elapsed_s()
        if budget.iterations is None:
            most_s = min(most_s, max(turn_s, _SHORTEST_PROOF_S))
        self._prover.work(until_s=began_s + most_s)
        return budget.elapsed_s() - began_s

    def _improve(self, planner: Planner) -> None:
        progress, helpers = self._progress, range(1, self.budget.threads)
        if progress.best is not None:
            self.order, rebuilt = demote_blockers(
                planner, self.order, progress.best, lambda: self._time_left_s() <= 0
            )
            progress.offer(rebuilt)
        with ThreadPoolExecutor(max(1, len(helpers)), "timetable") as pool:
            futures = [pool.submit(self._work, number) for number in helpers]
            self._work(0)
            for future in futures:
                future.result()

    def _work(self, number: int) -> None:
        """Thread 0 is the caller's and reports. The second, or else that one, also proves."""
        budget, seed = self.budget, self.budget.seed + 7919 * number
        reports = number == 0 and budget.iterations is None
        proves = number == min(1, budget.threads - 1) and self.proof_share > 0
        share = self.proof_share if number else min(self.proof_share, 0.7)
        spells = Spells(
            Planner(self.network, seed + 1),
            self.order,
            self._progress,
            budget,
            seed,
            0.0 if self._has_wishes else _START_SHARE,
            self._time_left_s,
            self._report_if_due if reports else lambda: None,
        )
        reckons, proving_s = budget.iterations is None, 0.0
        try:
            if proves:
                self._prover.try_whole(until_s=budget.elapsed_s() + self._time_left_s() / 2)
            # Wishes come from a timetable, and a plan that keeps to one is a good start already.
            for improved in spells.run(afresh=number > 0 or not self._has_wishes):
                # A proof starts from nothing each time, so its turns must grow longer.
                owed_s = share * budget.elapsed_s() - proving_s
                if (
                    proves
                    and not improved
                    and (owed_s > proving_s or not reckons)
                    and self._time_left_s() > 0
                ):
                    proving_s += self._prove(owed_s, self._time_left_s())
        except BaseException:
            self._progress.stopped = True
            raise

    def _report_if_due(self) -> None:
        progress, began_s = self._progress, self.budget.elapsed_s()
        due = began_s >= self._next_report_s and self._time_left_s() > self._report_takes_s
        if due and not progress.over and progress.cost < self._reported_cost - TOLERANCE:
            cost, state = progress.cost, self._tidied(patience=0)
            value = self.trade.value(state) if self.trade else state.cost
            tidied_s = self.budget.elapsed_s()
            if value < self._reported_value - TOLERANCE:
                self.report(self._outcome(state))
                self._reported_value = value
                self._report_takes_s = self.budget.elapsed_s() - tidied_s
            self._reported_cost, now_s = min(cost, state.cost), self.budget.elapsed_s()
            # Early plans improve fast and are worth a quarter of the time; later ones less.
            took_s = now_s - began_s
            pause_s = max(_REPORT_EVERY_S, 3 * took_s, min(12 * took_s, now_s / 2))
            self._next_report_s = now_s + pause_s

    def _tidied(self, patience: int) -> State:
        def out_of_time() -> bool:
            return self.budget.remaining_s() <= self._report_takes_s

        def tidied(state: State) -> State:
            worth, seed = self.trade.worth if self.trade else 0.0, self.budget.seed
            return tidy(self.network, state, seed, patience, worth, out_of_time)

        best = self._progress.best
        assert best is not None
        if self.trade is None or self._steady is None:
            state = tidied(best)
        else:
            # The steady plan takes up the gains that lie near it, and the cheapest plan gives up
            # the changes that do not pay. Neither can get far from where it starts.
            with ThreadPoolExecutor(min(2, self.budget.threads), "timetable") as pool:
                state = min(pool.map(tidied, (self._steady, best)), key=self.trade.value)
        self._steady = state
        self._progress.offer(state)
        return state

    def _outcome(self, state: State | None) -> Outcome:
        progress = self._progress
        engines = sorted(progress.engines)
        if progress.deadlock:
            return Outcome("infeasible", None, None, progress.deadlock, engines=engines)
        if state is None:
            return Outcome("unknown", None, progress.bound, stuck=progress.stuck, engines=engines)
        if state.cost <= progress.bound + TOLERANCE:
            return Outcome("optimal", state, state.cost, engines=engines)
        return Outcome("feasible", state, progress.bound, engines=engines)
