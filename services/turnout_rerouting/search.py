"""What all methods share: the best choice so far, the clock, and a simulator for each thread."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from turnout.solving import Budget
from turnout_rerouting.simulation.simulator import Choice, Floats
from turnout_rerouting.space import Space

TIE_S = 0.005
"""Costs this close, in car-seconds, are equal; the order of a sum moves them by far less."""
STRANDED_S = 1e20
"""The value of a choice for each car that it leaves with no path: above any real cost."""
_SLICE_S = 0.01
_WORTH_A_TRACE = 24
"""Tracing takes about as long as ten runs, and this many nearer runs win that back."""
_MOST_REMEMBERED = 500_000


class Found(NamedTuple):
    choice: Choice
    value: float
    """In car-seconds."""

    @property
    def feasible(self) -> bool:
        return self.value < STRANDED_S


class Search:
    """One solve. Methods get values through a `Judge`, which also keeps `best` up to date."""

    def __init__(self, space: Space, budget: Budget) -> None:
        self.space, self.budget = space, budget
        self.best = Found(space.start, np.inf)
        self.bound = 0.0
        """No choice costs less, in car-seconds."""
        self.exhausted = False
        """Whether every choice has been tried."""
        self.methods: list[str] = []
        self.engines: list[str] = []
        self.reserve_s = 0.0
        """Time kept back for explaining and checking the plan."""
        self.on_pause: Callable[[], None] = lambda: None
        """Called often on the calling thread, between simulations."""
        self.known: dict[bytes, float] = {}
        self.judges = [Judge(self, leading=True)]
        self._lock = threading.Lock()
        self._aborted = False

    @property
    def simulations(self) -> int:
        return sum(judge.simulations for judge in self.judges)

    @property
    def proven(self) -> bool:
        return self.exhausted or self.best.value <= self.bound + TIE_S

    @property
    def finished(self) -> bool:
        """A bound alone leaves open whether fewer trains could be re-routed at the same cost."""
        return self.exhausted or (
            self.proven and bool((self.best.choice == self.space.start).all())
        )

    def remaining_s(self) -> float:
        return 0.0 if self._aborted else max(0.0, self.budget.remaining_s() - self.reserve_s)

    def offer(self, choices: Choice, values: Floats) -> None:
        if not len(values) or values.min() > self.best.value + TIE_S:
            return
        ties = np.flatnonzero(values <= values.min() + TIE_S)
        row = ties[self.space.reluctance(choices[ties]).argmin()]
        with self._lock:
            best, reluctance = self.best, self.space.reluctance
            if values[row] < best.value - TIE_S or (
                values[row] <= best.value + TIE_S
                and reluctance(choices[row]) < reluctance(best.choice)
            ):
                self.best = Found(choices[row].copy(), float(values[row]))

    def on_all_threads(self, work: Callable[[int, "Judge"], None]) -> None:
        """Run `work` with each thread's number and judge. Number 0 is the calling thread."""
        while len(self.judges) < self.budget.threads:
            self.judges.append(Judge(self, leading=False))

        def guarded(number: int) -> None:
            try:
                work(number, self.judges[number])
            except BaseException:
                self._aborted = True
                raise

        with ThreadPoolExecutor(len(self.judges)) as pool:
            others = [pool.submit(guarded, number) for number in range(1, len(self.judges))]
            guarded(0)
            for other in others:
                other.result()


class Judge:
    """Values choices by simulation, for one thread."""

    def __init__(self, search: Search, leading: bool) -> None:
        self._search, self._leading = search, leading
        self._simulator = search.space.simulator()
        self._traced: bytes | None = None
        self.simulations = 0
        self._busy_s = 0.0

    @property
    def simulation_s(self) -> float:
        """On average, tracing included. It is processor time, so that a moment of load on the
        machine does not put off a proof for which there is time."""
        return self._busy_s / max(1, self.simulations)

    def value(self, choice: Choice) -> float:
        """Simulated even when the time is up."""
        return float(self.recall(choice[None], choice)[0])

    def recall(self, choices: Choice, near: Choice, within_s: float = np.inf) -> Floats:
        """`simulate`, but only the choices that no thread has seen. Those not reached are inf."""
        known, width = self._search.known, choices.shape[1] * choices.itemsize
        packed = choices.tobytes()
        keys = [packed[row * width : (row + 1) * width] for row in range(len(choices))]
        values = np.array([known.get(key, np.inf) for key in keys])
        new = np.flatnonzero(np.isinf(values))
        if len(new):
            found = self.simulate(choices[new], near, within_s)
            values[new[: len(found)]] = found
            if len(known) > _MOST_REMEMBERED:
                known.clear()
            known.update(zip([keys[row] for row in new.tolist()], found.tolist(), strict=False))
        return values

    def simulate(self, choices: Choice, near: Choice, within_s: float = np.inf) -> Floats:
        """The values of as many choices as there is time for, and at least of the first.

        They are quickest if they differ little from `near`.
        """
        search, values, done = self._search, np.empty(len(choices)), 0
        deadline = time.monotonic() + within_s
        while done < len(choices):
            began = time.thread_time()
            if done and (time.monotonic() >= deadline or not search.remaining_s()):
                break
            if len(choices) >= _WORTH_A_TRACE and near.tobytes() != self._traced:
                self._simulator.trace(near)
                self._traced = near.tobytes()
            count = 1 + int(_SLICE_S / self.simulation_s) if self._busy_s else 1
            batch = choices[done : done + count]
            costs, stranded = self._simulator.evaluate(batch).T
            values[done : done + count] = np.where(stranded > 0, stranded * STRANDED_S, costs)
            search.offer(batch, values[done : done + count])
            done += len(batch)
            self.simulations += len(batch)
            self._busy_s += max(time.thread_time() - began, 1e-6)
        if self._leading:
            search.on_pause()
        return values[:done]
