"""The whole solve: a first plan, then annealing on every core, with proofs when it stalls."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from turnout.contracts.problem import Status
from turnout.solving import Budget
from turnout_timetable.engine.annealing import TOLERANCE
from turnout_timetable.engine.graph import Train
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.planner import Planner
from turnout_timetable.engine.progress import Deadlock, Progress
from turnout_timetable.engine.schedule import State
from turnout_timetable.exact.prover import Prover

_MOVES_A_ROUND = 100
_FIRST_SPELL = 3
"""Rounds in the first spell of annealing. Each spell is twice as long as the one before."""
_HOT, _COLD = 0.3, 0.01
"""Temperatures, as parts of what a delayed train costs above its least."""
_REPORT_EVERY_S = 0.4
_TIDYING_SHARE = 0.12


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
    trains: Sequence[Train]
    network: Network
    order: list[int]
    """In which trains are placed for the first plan."""
    budget: Budget
    report: Callable[[Outcome], None]
    """Called with each better plan, a few times a second at the most."""
    proof_share: float
    """How much time one thread may give to a proof, as a multiple of the time gone by."""

    def __post_init__(self) -> None:
        self._progress = Progress(float(self.network.trains["least_cost"].sum()))
        self._has_wishes = bool(self.network.wishes["drift_price"].any())
        self._prover: Prover | None = None
        self._reported_cost, self._next_report_s, self._report_takes_s = math.inf, 0.0, 0.0

    def run(self, start: State | None = None) -> Outcome:
        """Solve, from `start` if that is given."""
        progress = self._progress
        if failing := [number for number, train in enumerate(self.trains) if not train.can_run]:
            progress.deadlock = Deadlock(failing, [])
            return self._outcome(None)
        planner = Planner(self.network, self.budget.seed)
        if start is not None and planner.load(start):
            progress.offer(planner.best)
        self._find_any_plan(planner)
        if progress.best is None:
            return self._outcome(None)
        if not progress.proven and not self.budget.spent():
            self._report(progress.best)
            self._improve(planner)
        return self._outcome(self._tidied(progress.best, patience=3))

    @property
    def _deadline_s(self) -> float:
        """When to stop searching, so as to have time to tidy the plan and hand it over."""
        limit = self.budget.time_limit_s
        tidying = min(_TIDYING_SHARE * limit, 2.0) if self._has_wishes else 0.0
        return limit - tidying - self._report_takes_s

    def _must_stop(self, rounds: int) -> bool:
        late = self.budget.elapsed_s() >= self._deadline_s
        return late or self._progress.over or self.budget.spent(rounds)

    def _find_any_plan(self, planner: Planner) -> None:
        """The first try is made whatever the clock says; then placing and proving take turns."""
        progress, tries = self._progress, 0
        while progress.best is None:
            progress.stuck = planner.place(self.order, rounds=2 * len(self.order) + 20)
            tries += 1
            if progress.stuck is None:
                progress.offer(planner.best)
            elif tries & (tries - 1) == 0 and not self.budget.spent(tries - 1):
                self._prove(max(self.budget.elapsed_s(), 0.5), self.budget.time_limit_s)
            if progress.over or self.budget.spent(tries):
                return

    def _prove(self, allowance_s: float, deadline_s: float) -> None:
        if self._prover is None:
            self._prover = Prover(
                self.trains, self.network, self.order, self._progress, self.budget
            )
        if self.budget.iterations is None:
            deadline_s = min(deadline_s, self.budget.elapsed_s() + allowance_s)
        self._prover.work(deadline_s)

    def _improve(self, planner: Planner) -> None:
        helpers = range(1, self.budget.threads)
        with ThreadPoolExecutor(max(1, len(helpers)), "timetable") as pool:
            try:
                futures = [pool.submit(self._help, number) for number in helpers]
                self._anneal(planner, reports=self.budget.iterations is None, proves=not helpers)
            except BaseException:
                self._progress.stopped = True
                raise
            for future in futures:
                future.result()

    def _help(self, number: int) -> None:
        try:
            planner = Planner(self.network, self.budget.seed + 7919 * number)
            self._anneal(planner, reports=False, proves=number == 1)
        except BaseException:
            self._progress.stopped = True
            raise

    def _anneal(self, planner: Planner, reports: bool, proves: bool) -> None:
        """Ever longer spells of cooling, each from the best plan, the last fitted to the clock."""
        progress, budget = self._progress, self.budget
        rounds, length, took_s = 0, _FIRST_SPELL, 0.0
        while not self._must_stop(rounds) and (before := progress.best) is not None:
            began_s = budget.elapsed_s()
            left_s = self._deadline_s - began_s
            is_last = budget.iterations is None and left_s < 6 * took_s
            planner.load(before)
            done, cooled = 0, 0.0
            while cooled < 1 and not self._must_stop(rounds):
                planner.improve(_MOVES_A_ROUND, planner.scale * _HOT * (_COLD / _HOT) ** cooled)
                progress.offer(planner.best)
                if reports:
                    self._report_if_due()
                rounds, done = rounds + 1, done + 1
                cooled = (budget.elapsed_s() - began_s) / left_s if is_last else done / length
            length, took_s = 2 * length, budget.elapsed_s() - began_s
            if proves and progress.best is before and not self._must_stop(rounds):
                share = self.proof_share if budget.threads > 1 else min(self.proof_share, 1.0)
                self._prove(share * max(budget.elapsed_s(), 0.5), self._deadline_s)

    def _report_if_due(self) -> None:
        progress = self._progress
        due = self.budget.elapsed_s() >= self._next_report_s and not progress.over
        in_time = self.budget.elapsed_s() + self._report_takes_s < self._deadline_s
        if due and in_time and progress.best and progress.cost < self._reported_cost - TOLERANCE:
            self._report(self._tidied(progress.best, patience=0))

    def _report(self, state: State) -> None:
        began_s = self.budget.elapsed_s()
        self.report(self._outcome(state))
        now_s = self.budget.elapsed_s()
        self._reported_cost, self._report_takes_s = state.cost, now_s - began_s
        self._next_report_s = now_s + max(_REPORT_EVERY_S, 12 * self._report_takes_s)

    def _tidied(self, state: State, patience: int) -> State:
        """The plan made tidier at no cost, until that fails `patience` times running."""
        if not self._has_wishes:
            return state
        planner = Planner(self.network, self.budget.seed)
        if not planner.load(state):
            return state
        movable = int((self.network.trains["rigid"] == 0).sum())
        failures = 0
        while failures <= patience and planner.best.untidiness > TOLERANCE:
            before = planner.best.untidiness
            for _ in range(1 + movable // 8):
                if self.budget.remaining_s() <= self._report_takes_s:
                    break
                planner.improve(_MOVES_A_ROUND, 0.0, tidying=True)
            gained = patience and planner.best.untidiness < 0.995 * before
            failures = 0 if gained else failures + 1
        self._progress.offer(planner.best)
        return planner.best

    def _outcome(self, state: State | None) -> Outcome:
        progress = self._progress
        engines = sorted(self._prover.engines_used) if self._prover else []
        if progress.deadlock:
            return Outcome("infeasible", None, None, progress.deadlock, engines=engines)
        if state is None:
            return Outcome("unknown", None, progress.bound, stuck=progress.stuck, engines=engines)
        if state.cost <= progress.bound + TOLERANCE:
            return Outcome("optimal", state, state.cost, engines=engines)
        return Outcome("feasible", state, progress.bound, engines=engines)
