"""One thread's schedule, and the kernels that work on it."""

from collections.abc import Callable, Iterable

import numpy as np

from turnout_timetable.engine.annealing import TOLERANCE, anneal
from turnout_timetable.engine.basics import Table
from turnout_timetable.engine.construction import (
    FIRST_COME,
    NOTABLE,
    YIELDING,
    place_trains,
    revise,
)
from turnout_timetable.engine.labels import new_router
from turnout_timetable.engine.neighbourhood import Tuning
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import NONE, State, empty_state, new_schedule

_PLACINGS = 4
_JAM_TRAINS, _JAM_SHARE = 15, 0.25
_ANYWHERE = np.zeros(0, np.int64)
_TASTE = 0.02
"""Enough weight on untidiness to break ties, so that less is left to tidy up."""
_TASTEFUL = Tuning(gentle=1.0, hasty=0.3, reckless=0.3, paced=0.7, in_turn=0.1, most_reach=3000.0)


class Planner:
    """Builds and improves schedules of one network. `best` is the best since the last `load`."""

    def __init__(self, network: Network, seed: int, tuning: Tuning | None = None) -> None:
        self.network = network
        usual = _TASTEFUL if network.taste else Tuning(taste=_TASTE if network.has_wishes else 0.0)
        self.tuning = tuning or usual
        self.negligible = TOLERANCE + NOTABLE * network.taste
        """A train that costs no more than this above its least is not delayed."""
        self.best = empty_state(network)
        self.troubled: set[int] = set()
        """The trains that were out at some setback while placing."""
        self._schedule = new_schedule(self.best)
        self._router = new_router(network, self._schedule)
        self._dice = np.random.default_rng(seed % 2**63).integers(2**40, size=1)

    @property
    def scale(self) -> float:
        """What a delayed train costs above its least, typically: the unit of temperature."""
        excess = self.best.runs["cost"] - self.network.trains["least_cost"]
        delayed = excess[excess > self.negligible]
        return float(np.sqrt(delayed).mean() ** 2) if len(delayed) else 0.0

    @property
    def jammed(self) -> bool:
        """Whether delay is no longer local, so that a plan is better built anew than mended."""
        delayed = self.best.runs["cost"] > self.network.trains["least_cost"] + self.negligible
        return bool(delayed.sum() >= max(_JAM_TRAINS, _JAM_SHARE * len(delayed)))

    @property
    def size(self) -> int:
        """How many events the delayed trains have."""
        delayed = self.best.runs["cost"] > self.network.trains["least_cost"] + self.negligible
        return int(self.best.events["chosen"][delayed[self.network.ops["train"]]].sum())

    def load(self, state: State, without: Iterable[int] = ()) -> bool:
        """Start from `state`, less some trains. False if its queues admit no times."""
        self._adopt(state)
        sound = revise(self.network, self._schedule, np.fromiter(without, np.int64))
        self.best = self._schedule.kept.copy()
        return sound

    def back_to_best(self) -> None:
        if self._schedule.kept.cost > self.best.cost + TOLERANCE:
            self._adopt(self.best)

    def _adopt(self, state: State) -> None:
        for now, kept, given in zip(self._schedule.now, self._schedule.kept, state, strict=True):
            now[:] = kept[:] = given

    def place(
        self,
        order: list[int],
        setbacks: int = 4,
        manner: int = YIELDING,
        hurry: Callable[[], bool] = lambda: False,
    ) -> int | None:
        """Add the trains of `order`. Returns one that is still out after so many setbacks, if any.

        A setback is a few placings that get no further down the order, because trains throw
        each other out. Once there is a `hurry`, the rest are placed as they come.
        """
        tools = self.network, self._schedule, self._router, self._dice, np.array(order, np.int64)
        furthest = -1
        while (stuck := place_trains(*tools, _PLACINGS, manner)) != NONE and setbacks > 0:
            if order.index(stuck) <= furthest:
                setbacks -= 1
                out = self._schedule.kept.events["next"][self.network.trains["source"]] == NONE
                self.troubled.update(train for train in order[: furthest + 1] if out[train])
            furthest = max(furthest, order.index(stuck))
            manner = FIRST_COME if hurry() else manner
        self.best = self._schedule.kept.copy()
        return None if stuck == NONE else stuck

    def improve(self, moves: int, temperature: float) -> None:
        """Anneal the cost."""
        tools = self.network, self._schedule, self._router, self._dice, self.tuning
        state = self._schedule.kept
        while moves > 0:
            moves -= anneal(*tools, moves, float(temperature), self.best.cost, False, _ANYWHERE)
            if state.cost < self.best.cost - TOLERANCE:
                self.best = state.copy()

    def tidy(self, moves: int, places: Table) -> None:
        """Make moves that lower the untidiness, the first of them at the operations `places`."""
        tools = self.network, self._schedule, self._router, self._dice, self.tuning
        starts = np.array(places, np.int64)
        while moves > 0:
            made = anneal(*tools, moves, 0.0, -np.inf, True, starts)
            moves, starts = moves - made, starts[made:].copy()
        self.best = self._schedule.kept.copy()


def arrival_order(network: Network) -> list[int]:
    """Trains that cannot give way, and then the rest in the order in which they can start."""
    ops, trains = network.ops, network.trains
    holding = network.uses["op"][(network.uses["op"] != NONE) & (network.uses["turn"] == 0)]
    starts = np.full(len(trains), np.iinfo(np.int64).max)
    np.minimum.at(starts, ops["train"][holding], ops["earliest"][holding])
    return [int(train) for train in np.lexsort((starts, -trains["rigid"]))]
