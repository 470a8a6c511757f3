"""Making a plan tidier without making it cost more."""

from collections.abc import Callable

import numpy as np

from turnout_timetable.engine.annealing import TOLERANCE
from turnout_timetable.engine.basics import RANK_BITS, Table
from turnout_timetable.engine.neighbourhood import Tuning
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.planner import Planner
from turnout_timetable.engine.schedule import NONE, State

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
_FEWEST_MOVES, _MOST_PLACES = 20, 150
_IN_TURN = 0.2
_NOTABLE = 10.0
"""Less untidiness than this is not worth a second look."""
_WORTHWHILE = 0.005
"""A pass that gains a smaller part of the untidiness than this has failed."""


def tidy(
    network: Network, state: State, seed: int, patience: int, stop: Callable[[], bool]
) -> State:
    """Make passes over the trains until `patience` fail in a row. One is made in any case."""
    if not network.has_wishes:
        return state
    planner, dice, failures = Planner(network, seed), np.random.default_rng(seed % 2**63), 0
    if not planner.load(state):
        return state

    def moves(tuning: Tuning, places: Table, more: int = 0) -> None:
        planner.tuning = tuning._replace(in_turn=_IN_TURN if network.taste else 0.0)
        planner.tidy(len(places) + more, places)

    least = TOLERANCE
    while True:
        before = planner.best
        trains = _origins(network, before, least)
        moves(_WHOLE_RUNS, trains, _FEWEST_MOVES // 2)
        places = _untidy_places(network, planner.best)
        if patience:
            moves(_STRETCHES, dice.permutation(places), _FEWEST_MOVES + len(trains) // 2)
            places = _untidy_places(network, planner.best)
        moves(_ON_THE_SPOT, places)
        after, least = planner.best, _NOTABLE
        gain = before.untidiness - after.untidiness
        if network.taste:
            gain = (before.cost - after.cost) / network.taste
        failures = 0 if gain > max(_WORTHWHILE * before.untidiness, _NOTABLE) else failures + 1
        if failures >= patience or after.untidiness <= TOLERANCE or stop():
            return after


def _origins(network: Network, state: State, least: float) -> Table:
    """The first operations of the trains that are untidier than `least`, in order of time."""
    trains = network.trains[(network.trains["rigid"] == 0) & (state.runs["untidiness"] > least)]
    origins = state.events["next"][trains["source"]]
    return origins[np.argsort(state.events["start"][origins])]


def _untidy_places(network: Network, state: State) -> Table:
    """The operations with the highest prices on their use and their waiting, the latest first.

    In a queue of trains, only the last can wait somewhere else without being in anyone's way.
    """
    ops = np.flatnonzero((state.events["chosen"] == 1) & (state.events["next"] != NONE))
    seconds, wishes = state.events["start"] >> RANK_BITS, network.wishes[ops]
    start, end = seconds[ops], seconds[state.events["next"][ops]]
    waited = end - start - wishes["stay"]
    held = end - np.maximum(wishes["held_from"], start + wishes["held_after"])
    prices = wishes["fee"] + (waited > 0) * (wishes["wait_fee"] + wishes["wait_price"] * waited)
    holding = wishes["hold_fee"] + wishes["hold_price"] * held
    prices += np.where(held >= 0, holding, wishes["unheld_fee"])
    ranked = np.flatnonzero(wishes["turn_fee"])
    leaders = network.uses["op"][state.links["before"][network.ops["first_use"][ops[ranked]]]]
    late = (leaders != NONE) & (network.wishes["turn"][leaders] > wishes["turn"][ranked])
    prices[ranked] += wishes["turn_fee"][ranked] * late
    worst = np.argsort(-prices)[: min(_MOST_PLACES, int((prices >= _NOTABLE).sum()))]
    return ops[worst[np.argsort(-start[worst])]]
