"""One thread's search: spells of cooling, each from the best plan that any thread has."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from turnout.solving import Budget
from turnout_timetable.engine.planner import Planner
from turnout_timetable.engine.progress import Progress
from turnout_timetable.engine.schedule import State
from turnout_timetable.engine.starts import rolling

MOVES_A_ROUND = 100
_CHECKS_A_ROUND = 2
_MOVES_AN_EVENT = 1.5
"""The first spell's length, for each event of a delayed train."""
_HEATS = 0.4, 1.0, 2.5
_LAST_HEAT = 0.6
_COLD = 0.03
"""Temperatures, as parts of what a delayed train typically costs above its least."""
_MOST_CHILL = 0.25
_JOINING = 0.55, 0.7, 0.85
"""How far into the last spell a thread that has fallen behind takes over the leader's plan."""


@dataclass
class Spells:
    planner: Planner
    order: list[int]
    progress: Progress
    budget: Budget
    seed: int
    start_share: float
    """The part of the time left that a fresh start may take."""
    time_left_s: Callable[[], float]
    after_round: Callable[[], None]
    round_s: float | None = None
    """If the time of a round is known: a spell that it will not let finish starts colder."""
    rounds: int = 0
    _chill: float = 1.0

    def _must_stop(self) -> bool:
        return self.progress.over or self.time_left_s() <= 0 or self.budget.spent(self.rounds)

    def run(self, afresh: bool) -> Iterator[bool]:
        """Search until the budget is spent. Yields whether the best plan changed in each spell."""
        dice, stretch, failures, round_s = random.Random(self.seed), 1.0, 0, 0.0
        anew = range(len(self.order) if afresh else 0)
        while not self._must_stop() and (before := self.progress.best) is not None:
            self.planner.load(self._rebuilt(before, anew) or before)
            length = max(3, round(stretch * _MOVES_AN_EVENT * self.planner.size / MOVES_A_ROUND))
            began_s, first_round = self.budget.elapsed_s(), self.rounds
            if self.round_s and self.budget.iterations is None:
                needed_s = length * (round_s or self.round_s)
                self._chill = min(1.0, max(_MOST_CHILL, self.time_left_s() / needed_s) ** 2)
                round_s = round_s or (self.round_s if self._chill < 1 else 0.0)
            if self.budget.iterations is None and self.time_left_s() < 2 * length * round_s:
                self._cool_to_the_end(before)
            else:
                self._cool(length, dice.choice(_HEATS) if first_round and not anew else _HEATS[0])
            round_s = (self.budget.elapsed_s() - began_s) / max(1, self.rounds - first_round)
            # While spells pay, the problem is too large for them, and longer ones pay more.
            # Once they fail, the plan is in a rut that only rebuilding gets it out of.
            improved = self.progress.cost < before.cost - self.planner.negligible
            stretch, failures = (1.6 * stretch, 0) if improved else (1.05 * stretch, failures + 1)
            roomy = self.time_left_s() > 3 * length * round_s
            anew = _some_of(len(self.order), dice) if failures % 3 and roomy else range(0)
            yield improved

    def _rebuilt(self, state: State, anew: range) -> State | None:
        if not anew:
            return None
        began_s = self.budget.elapsed_s()
        allowed_s = self.start_share * self.time_left_s() * len(anew) / len(self.order)
        timed = self.budget.iterations is None and 0 < allowed_s < math.inf

        def spent() -> float:
            return (self.budget.elapsed_s() - began_s) / allowed_s if timed else 1.0

        if rebuilt := rolling(self.planner, state, self.order, anew, spent, self._must_stop):
            self.progress.offer(rebuilt)
        return rebuilt

    def _round(self, heat: float, cooled: float) -> None:
        temperature = self.planner.scale * heat * (_COLD / heat) ** cooled
        temperature *= self._chill
        for _ in range(_CHECKS_A_ROUND):
            if not self._must_stop():
                self.planner.improve(MOVES_A_ROUND // _CHECKS_A_ROUND, temperature)
        self.progress.offer(self.planner.best)
        self.rounds += 1
        self.after_round()

    def _cool(self, length: int, heat: float) -> None:
        """A spell of so many rounds, which cools faster if the time would not last for them."""
        time_s = self.time_left_s()
        timed = self.budget.iterations is None and 0 < time_s < math.inf
        for done in range(length):
            if self._must_stop():
                return
            hurry = 1 - self.time_left_s() / time_s if timed else 0.0
            self._round(heat, max(done / (length - 1), hurry))

    def _cool_to_the_end(self, before: State) -> None:
        time_s, joining = self.time_left_s(), list(_JOINING)
        while not self._must_stop():
            cooled = 1 - self.time_left_s() / time_s
            if joining and cooled > joining[0]:
                del joining[0]
                leader = self.progress.best
                if leader and leader is not before and leader.cost < self.planner.best.cost:
                    self.planner.load(leader)
            self._round(_LAST_HEAT, cooled)


def _some_of(count: int, dice: random.Random) -> range:
    """All places in an order, or those from some place on, or a stretch of them."""
    first = dice.randrange(count)
    return dice.choice(
        [range(count), range(first, count), range(first, min(count, first + 2 + count // 4))]
    )
