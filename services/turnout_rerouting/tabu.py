"""Tabu search: a walk on each thread, restarted until the best choice stops changing."""

import itertools
import threading

import numpy as np

from turnout_rerouting.search import TIE_S, Judge, Search
from turnout_rerouting.simulation.simulator import Choice

_TENURE = 2, 6
"""The range of steps for which a train stays where it was moved."""
_PROMISING, _SECOND_LOOK = 0.25, 0.1
"""A step tries this share of the moves, which did best when last tried, and this of the rest."""
_CONFIRMATIONS, _DOUBT = 5, 0.25
"""A random start that ends elsewhere shows a rugged landscape, and takes back `_DOUBT` of one."""
_FRUITLESS_PER_TRAIN = 6


class _Progress:
    """Decides when more walks are a waste: once several from random starts have ended on the best
    value, or a great many have failed to better it."""

    def __init__(self, search: Search, trains: int) -> None:
        self._search, self._patience = search, _FRUITLESS_PER_TRAIN * trains
        self._value, self._confirmed, self._fruitless = np.inf, 0.0, 0
        self._lock = threading.Lock()

    def note(self, value: float, independent: bool) -> None:
        with self._lock:
            self._refresh()
            self._fruitless += 1
            if independent:
                self._confirmed += 1 if value <= self._value + TIE_S else -_DOUBT

    @property
    def settled(self) -> bool:
        with self._lock:
            self._refresh()
            return self._confirmed >= _CONFIRMATIONS or self._fruitless >= self._patience

    def _refresh(self) -> None:
        if self._search.best.value < self._value - TIE_S:
            self._value, self._confirmed, self._fruitless = self._search.best.value, 0.0, 0


def tabu_search(search: Search, walks: int | None = None, first: Choice | None = None) -> None:
    """Walk from `first` or the best choice known, then from others, `walks` times a thread."""
    trains = len(np.unique(search.space.moves[:, 0]))
    if not trains:
        return
    search.methods.append("tabu")
    progress = _Progress(search, trains)

    def work(thread: int, judge: Judge) -> None:
        walker = _Walker(search, judge, progress, trains, thread)
        for number in itertools.islice(itertools.count(), walks):
            if walker.must_stop():
                break
            afresh = (number + thread) % 2 == 1
            if number == thread == 0:
                start = search.best.choice if first is None else first
            else:
                start = walker.shaken(search.best.choice, 1.0 if afresh else 0.4)
            progress.note(walker.walk(start), independent=afresh)

    search.on_all_threads(work)


class _Walker:
    def __init__(
        self, search: Search, judge: Judge, progress: _Progress, trains: int, thread: int
    ) -> None:
        self._search, self._judge, self._progress = search, judge, progress
        self._random = np.random.default_rng([abs(search.budget.seed), thread])
        self._trains = trains
        self._steps = 0
        self._train, self._option = search.space.moves.T
        self._terminal = np.array(
            [search.space.candidates[c].options[o].terminal for c, o in search.space.moves.tolist()]
        )
        """Of each move, as `_train` and `_option` are."""
        self._move_to = np.full(
            (len(search.space.candidates), len(search.space.traffic.routes.terminals)), -1
        )
        self._move_to[self._train, self._terminal] = np.arange(len(self._train))

    def must_stop(self) -> bool:
        search = self._search
        spent = search.budget.spent(self._steps) or not search.remaining_s()
        return spent or search.finished or self._progress.settled

    def shaken(self, choice: Choice, share: float) -> Choice:
        """With about this share of the trains sent anywhere."""
        shaken = choice.copy()
        for train, options in enumerate(self._search.space.allowed):
            if self._random.random() < share:
                shaken[train] = options[self._random.integers(len(options))]
        return shaken

    def walk(self, choice: Choice) -> float:
        """Take the best step that is not tabu, uphill too, while that finds better choices."""
        value = best = self._judge.value(choice)
        free_from = np.zeros(len(choice), np.int64)
        last_change = np.full(len(self._train), -np.inf)
        """What each move did to the value when last tried."""
        stalled = 0
        while stalled < max(4, self._trains) and not self.must_stop():
            moves = self._moves_to_try(choice, last_change, all_moves=stalled == 1)
            neighbours = np.vstack([self._moved(choice, moves), self._exchanges(choice)])
            values = self._judge.recall(neighbours, choice, self._allowance_s())
            tried = np.flatnonzero(np.isfinite(values[: len(moves)]))
            last_change[moves[tried]] = values[tried] - value
            self._steps += 1

            moved = neighbours != choice
            tabu = (moved & (free_from > self._steps)).any(axis=1) & (values >= best - TIE_S)
            # A step that changes nothing would let the walk idle on a plateau and never leave.
            values[tabu | (np.abs(values - value) <= TIE_S)] = np.inf
            step = values.argmin()
            if np.isinf(values[step]):
                break
            free_from[moved[step]] = self._steps + self._random.integers(*_TENURE)
            last_change[moved[step][self._train]] = -np.inf
            choice, value = neighbours[step], values[step]
            stalled = 0 if value < best - TIE_S else stalled + 1
            best = min(best, value)
        return float(best)

    def _allowance_s(self) -> float:
        """The thesis's Algorithm 9: cut steps short, so that there is time to move every train."""
        return self._search.remaining_s() / max(1, self._trains - self._steps)

    def _moves_to_try(self, choice: Choice, last_change: np.ndarray, all_moves: bool) -> np.ndarray:
        """The untried moves, the promising ones and a few others, in that order."""
        moves = self._random.permutation(np.flatnonzero(self._option != choice[self._train]))
        moves = moves[np.argsort(last_change[moves], kind="stable")]
        count = np.isinf(last_change[moves]).sum() + _PROMISING * len(moves)
        wanted = (np.arange(len(moves)) < count) | (self._random.random(len(moves)) < _SECOND_LOOK)
        return moves if all_moves else moves[wanted]

    def _moved(self, choice: Choice, *moves: np.ndarray) -> Choice:
        """A row for each move, or for each pair of moves."""
        neighbours = np.tile(choice, (len(moves[0]), 1))
        for column in moves:
            neighbours[np.arange(len(column)), self._train[column]] = self._option[column]
        return neighbours

    def _exchanges(self, choice: Choice) -> Choice:
        """Some pairs of trains, each sent to the other's terminal. A terminal often has room for
        one of them only, and then neither move alone gains."""
        present = np.flatnonzero(self._option == choice[self._train])
        one, other = self._random.permutation(present), self._random.permutation(present)
        there = self._move_to[self._train[one], self._terminal[other]]
        back = self._move_to[self._train[other], self._terminal[one]]
        possible = (there >= 0) & (back >= 0) & (self._terminal[one] != self._terminal[other])
        return self._moved(choice, there[possible], back[possible])
