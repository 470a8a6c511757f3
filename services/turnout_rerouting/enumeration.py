"""Systematic enumeration: simulate every choice, which proves the best one optimal."""

import itertools
import math
import threading
from collections.abc import Iterator

import numpy as np

from turnout_rerouting.search import Judge, Search
from turnout_rerouting.simulation.simulator import Choice

_ROUND_S = 0.01
_LEAST_ROUND, _MOST_ROUND = 64, 4096


def enumerate_all(search: Search) -> None:
    """Threads take rounds in turn. In a round only a few trains vary, so runs differ little."""
    search.methods.append("enumeration")
    size = int(np.clip(_ROUND_S / search.judges[0].simulation_s, _LEAST_ROUND, _MOST_ROUND))
    if search.budget.iterations is not None:
        size = _LEAST_ROUND
    rounds, lock, tried = enumerate(_rounds(search, size)), threading.Lock(), []

    def work(_: int, judge: Judge) -> None:
        count = 0
        while search.remaining_s():
            with lock:
                number, choices = next(rounds, (0, None))
            if choices is None or search.budget.spent(number):
                break
            count += len(judge.simulate(choices, near=choices[0]))
        tried.append(count)

    if search.space.size <= size:
        work(0, search.judges[0])
    else:
        search.on_all_threads(work)
    search.exhausted = sum(tried) == search.space.size


def _rounds(search: Search, least_size: int) -> Iterator[Choice]:
    """As in the thesis, one candidate more is let vary at a time. The count starts at the best
    choice known, so that an enumeration cut short has searched around that."""
    options = [
        sorted(allowed, key=lambda option: option != best)
        for allowed, best in zip(search.space.allowed, search.best.choice.tolist(), strict=True)
    ]
    # The trains that load last vary fastest: they leave least of the horizon to be redone.
    cutoffs = search.space.traffic.cutoff[search.space.network.candidate_trains]
    slow, fast = np.argsort(cutoffs, kind="stable").tolist(), list[int]()
    while slow and math.prod(len(options[c]) for c in fast) < least_size:
        fast.append(slow.pop())
    varied = np.array(list(itertools.product(*(options[c] for c in fast))), np.int32)
    for fixed in itertools.product(*(options[c] for c in slow)):
        choices = np.empty((len(varied), len(options)), np.int32)
        choices[:, slow], choices[:, fast] = fixed, varied
        yield choices
