"""Making a plan tidier: for nothing, or for as much of its cost as the tidiness is worth."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from turnout_timetable.engine.annealing import TOLERANCE
from turnout_timetable.engine.neighbourhood import Tuning
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.planner import Planner
from turnout_timetable.engine.schedule import State

_WHOLE_RUNS = Tuning(
    one_more=0.1, from_origin=1.0, to_end=1.0, most_reach=600.0, repairs=0.0, most_noise=1.0
)
"""Most of the mess is of trains that hurried for no gain, and goes when each is planned anew."""
_STRETCHES = Tuning(from_origin=0.3, most_reach=2000.0, repairs=1.0, reckless=0.7)
_ON_THE_SPOT = Tuning(
    one_more=0.0,
    fewest_steps=4.0,
    most_steps=16.0,
    from_origin=0.0,
    to_end=0.2,
    close_up=0.0,
    pushing=0.3,
    most_reach=600.0,
    repairs=0.0,
    most_noise=0.02,
    capped=0.2,
    patience=8.0,
)
"""For a track or a stop that may have lost its reason: one train, and nothing left to chance."""
_MOVES_A_TRAIN = 3
_NOTABLE_FEE = 10.0
_WORTHWHILE = 0.005
"""A pass that gains a smaller part than this has failed."""


class Trade(NamedTuple):
    """Terms on which a solve gives up cost for tidiness."""

    worth: float
    """The untidiness that is as bad as a unit of cost."""
    reference: State | None
    """A plan that is tidy, though it may be dear."""
    least_gain: float
    """No change to it is worth making for less."""

    def value(self, state: State) -> float:
        return state.untidiness + self.worth * state.cost


def tidy(
    network: Network, state: State, seed: int, patience: int, worth: float, stop: Callable[[], bool]
) -> State:
    """Make passes over the trains until `patience` fail in a row. One is made in any case."""
    if not network.has_wishes:
        return state
    planner, least = Planner(network, seed), network.trains["least_cost"]
    if not planner.load(state):
        return state

    def excess() -> np.ndarray:
        runs = planner.best.runs
        return np.asarray(runs["untidiness"] + worth * (runs["cost"] - least))

    def sweep() -> None:
        chosen = planner.best.events["chosen"] == 1
        places = np.flatnonzero(chosen & (network.wishes["fee"] >= _NOTABLE_FEE)).tolist()
        planner.tuning = _ON_THE_SPOT._replace(worth=worth)
        planner.tidy(len(places), places)

    failures = 0
    for passes in count():
        before = excess()
        movable = np.flatnonzero((network.trains["rigid"] == 0) & (before > TOLERANCE))
        firsts = planner.best.events["next"][network.trains["source"][movable]]
        firsts = firsts[np.argsort(planner.best.events["start"][firsts])]
        planner.tuning = (_STRETCHES if passes % 2 else _WHOLE_RUNS)._replace(worth=worth)
        planner.tidy(20 + _MOVES_A_TRAIN * len(movable), () if passes % 2 else firsts.tolist())
        sweep()
        after = excess().sum()
        failures = 0 if after < (1 - _WORTHWHILE) * before.sum() else failures + 1
        if failures >= patience or after <= TOLERANCE or stop():
            break
    return planner.best
