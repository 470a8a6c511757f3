"""Plans built from nothing, for the search to start from."""

from collections.abc import Callable

from turnout_timetable.engine.inspection import blame
from turnout_timetable.engine.planner import Planner
from turnout_timetable.engine.schedule import State, empty_state

_TRAINS_A_BATCH = 2
_MOVES_A_DELAYED_TRAIN = 15
_SETBACKS = 20
_HEAT = 0.05


def greedy(planner: Planner, order: list[int], first_come: bool = False) -> State | None:
    planner.load(empty_state(planner.network))
    return planner.best if planner.place(order, first_come=first_come) is None else None


def rolling(planner: Planner, order: list[int], stop: Callable[[], bool]) -> State | None:
    """Add trains a few at a time, and improve the plan in between.

    A jam is far easier to clear while it forms than once later trains have queued up behind it.
    """
    planner.load(empty_state(planner.network))
    least = planner.network.trains["least_cost"]
    for first in range(0, len(order), _TRAINS_A_BATCH):
        placed, before = order[: first + _TRAINS_A_BATCH], planner.best.cost
        if stop() or planner.place(placed, _SETBACKS) is not None:
            return None
        if planner.best.cost - before > least[placed[first:]].sum():
            planner.improve(_MOVES_A_DELAYED_TRAIN * _TRAINS_A_BATCH, _HEAT * planner.scale)
    return planner.best


def demote_blockers(
    planner: Planner, order: list[int], state: State, stop: Callable[[], bool]
) -> tuple[list[int], State]:
    """Place last the train that holds up most others, again and again while that pays.

    One train that occupies a line for hours may best go after all the rest. No small move finds
    that, as the others gain little until nearly all of them have gone ahead.
    """
    while not stop():
        blamed = blame(planner.network, state) * (1 - planner.network.trains["rigid"])
        worst = int(blamed.argmax())
        demoted = [*(train for train in order if train != worst), worst]
        rebuilt = greedy(planner, demoted) if blamed[worst] > state.cost / 2 else None
        if rebuilt is None or rebuilt.cost >= state.cost:
            break
        order, state = demoted, rebuilt
    return order, state
