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
from turnout_timetable.engine.starts import demote_blockers, greedy
from turnout_timetable.engine.tidying import tidy
from turnout_timetable.exact.prover import Prover

_REPORT_EVERY_S = 0.4
_TIDYING_SHARE, _MOST_TIDYING_S = 0.2, 1.5
_FINAL_PATIENCE = 4
_SETBACKS = 8
_SHORTEST_PROOF_S = 0.3
_EARLY_S = 0.1
"""Proofs are owed their share of this much time from the start."""
_START_SHARE = 0.15
_JAM_START_SHARE = 0.5
_LONG_TIDYING_S = 0.1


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
    jam_order: Callable[[], list[int]] | None = None
    """In which trains are placed anew if the best of the starts is jammed."""
    patience: float = math.inf
    """A thread stops after so many spells in a row that gain nothing."""
    interim_until_s: float | None = None
    """With it, the plan is only for another search to start from: it is improved until this much
    of the budget has elapsed, and is neither reported nor tidied."""

    def __post_init__(self) -> None:
        self.progress = Progress(float(self.network.trains["least_cost"].sum()))
        self._has_wishes = self.network.has_wishes
        self._hands_over = self.interim_until_s is None
        self._reported_cost, self._next_report_s, self._report_takes_s = math.inf, 0.0, 0.0
        self.jammed, self._round_s = False, 0.0

    def run(self, starts: Iterable[State] = ()) -> Outcome:
        """Solve, from the best of `starts` if there are any."""
        self.begin(starts)
        return self.finish()

    def begin(self, starts: Iterable[State]) -> None:
        """Find a first plan, and report it."""
        progress, budget = self.progress, self.budget
        if failing := np.flatnonzero(~self.network.can_run).tolist():
            progress.deadlock = Deadlock(failing, [])
            return
        planner = Planner(self.network, budget.seed)
        for start in starts:
            if planner.load(start):
                progress.offer(planner.best)
        self._find_any_plan(planner)
        if progress.best is None:
            return
        if not progress.over:
            self._mend_first_plan(planner, progress.best)
        if self._has_wishes or not progress.over:
            self._report_if_due(first=True)

    def finish(self) -> Outcome:
        best = self.progress.best
        if best is not None and not self.progress.over and self._time_left_s() > 0:
            self._improve()
        if best is None or not self._hands_over:
            return self._outcome(self.progress.best)
        return self._outcome(self._tidied(_FINAL_PATIENCE))

    def _mend_first_plan(self, planner: Planner, first: State) -> None:
        """A plan as it is built can be very poor, and a few milliseconds mend most of that."""
        planner.load(first)
        if self.jam_order is not None and planner.jammed and not self.budget.spent():
            order, spare_s = self.jam_order(), self._time_left_s() / 2
            rebuilt = greedy(planner, order, hurry=lambda: self._time_left_s() < spare_s)
            if rebuilt is not None and rebuilt.cost < first.cost:
                self.jammed, self.order = True, order
            else:
                planner.load(first)
        moves, began_s = MOVES_A_ROUND // (4 if self.jammed else 1), self.budget.elapsed_s()
        planner.improve(moves, temperature=0.0)
        self._round_s = (self.budget.elapsed_s() - began_s) * MOVES_A_ROUND / moves
        self.progress.offer(planner.best)

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self.network, self.order, self.progress, self.budget)

    def _time_left_s(self) -> float:
        """For searching, so as to leave some for tidying the plan and handing it over."""
        if self.interim_until_s is not None:
            return min(self.budget.remaining_s(), self.interim_until_s - self.budget.elapsed_s())
        tidying = min(_TIDYING_SHARE * self.budget.time_limit_s, _MOST_TIDYING_S)
        reserve = self._report_takes_s + (tidying if self._has_wishes else 0.0)
        return self.budget.remaining_s() - reserve

    def _find_any_plan(self, planner: Planner) -> None:
        """The first try is made whatever the clock says; then placing and proving take turns."""
        progress, budget, tries = self.progress, self.budget, 0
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

    def _improve(self) -> None:
        progress, helpers = self.progress, range(1, self.budget.threads)
        if progress.best is not None and not self.jammed:
            planner = Planner(self.network, self.budget.seed + 1)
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
            self.progress,
            budget,
            seed,
            _JAM_START_SHARE if self.jammed else 0.0 if self._has_wishes else _START_SHARE,
            self._time_left_s,
            self._report_if_due if reports else lambda: None,
            self._round_s if self.jammed else None,
        )
        reckons, proving_s, failures = budget.iterations is None, 0.0, 0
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
                    proving_s += self._prove(max(owed_s, share * _EARLY_S), self._time_left_s())
                failures = 0 if improved else failures + 1
                if failures >= self.patience:
                    break
        except BaseException:
            self.progress.stopped = True
            raise

    def _report_if_due(self, first: bool = False) -> None:
        """A first plan that is proven already is reported only if tidying it will take long."""
        progress, began_s = self.progress, self.budget.elapsed_s()
        due = began_s >= self._next_report_s and self._time_left_s() > self._report_takes_s
        due = due and self._hands_over and (first or not progress.over)
        if due and progress.cost < self._reported_cost - TOLERANCE:
            state = self._tidied(patience=0)
            tidied_s = self.budget.elapsed_s()
            if not progress.over or tidied_s - began_s > _LONG_TIDYING_S:
                self.report(self._outcome(state))
            now_s = self.budget.elapsed_s()
            self._reported_cost, self._report_takes_s = state.cost, now_s - tidied_s
            # Early plans improve fast and are worth a quarter of the time; later ones less.
            took_s = now_s - began_s
            pause_s = max(_REPORT_EVERY_S, 3 * took_s, min(12 * took_s, now_s / 2))
            self._next_report_s = now_s + pause_s

    def out_of_time(self) -> bool:
        return self.budget.remaining_s() <= self._report_takes_s

    def _tidied(self, patience: int) -> State:
        assert self.progress.best is not None
        state = tidy(self.network, self.progress.best, self.budget.seed, patience, self.out_of_time)
        self.progress.offer(state)
        return state

    def _outcome(self, state: State | None) -> Outcome:
        progress = self.progress
        engines = sorted(progress.engines)
        if progress.deadlock:
            return Outcome("infeasible", None, None, progress.deadlock, engines=engines)
        if state is None:
            return Outcome("unknown", None, progress.bound, stuck=progress.stuck, engines=engines)
        if state.cost <= progress.bound + TOLERANCE:
            return Outcome("optimal", state, state.cost, engines=engines)
        return Outcome("feasible", state, progress.bound, engines=engines)
