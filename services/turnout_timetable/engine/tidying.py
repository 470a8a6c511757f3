"""Making a plan tidier without making it cost more."""

from collections.abc import Callable
from itertools import count

from turnout_timetable.engine.annealing import TOLERANCE
from turnout_timetable.engine.neighbourhood import Tuning
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.planner import Planner
from turnout_timetable.engine.schedule import State

_WHOLE_RUNS = Tuning(one_more=0.1, from_origin=1.0, to_end=1.0, most_reach=600.0, repairs=0.0)
"""Most of the mess is of trains that hurried for no gain, and goes when each is planned anew."""
_STRETCHES = Tuning(from_origin=0.3, most_reach=2000.0, repairs=1.0)
_MOVES_A_TRAIN = 3
_WORTHWHILE = 0.005
"""A pass that gains a smaller part than this has failed."""


def tidy(
    network: Network, state: State, seed: int, patience: int, stop: Callable[[], bool]
) -> State:
    """Make passes over the trains until `patience` fail in a row. One is made in any case."""
    planner = Planner(network, seed)
    if not network.has_wishes or not planner.load(state):
        return state
    movable = (network.trains["rigid"] == 0) & (planner.best.runs["untidiness"] > TOLERANCE)
    moves, failures = 20 + _MOVES_A_TRAIN * int(movable.sum()), 0
    for passes in count():
        before = planner.best.untidiness
        planner.tuning = _STRETCHES if passes % 2 else _WHOLE_RUNS
        planner.improve(moves, temperature=0.0, tidying=True)
        failures = 0 if planner.best.untidiness < (1 - _WORTHWHILE) * before else failures + 1
        if failures >= patience or planner.best.untidiness <= TOLERANCE or stop():
            break
    return planner.best
