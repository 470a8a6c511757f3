"""Plans built from nothing, for the search to start from."""

from collections.abc import Callable

from turnout_timetable.engine.construction import YIELDING
from turnout_timetable.engine.inspection import blame
from turnout_timetable.engine.planner import Planner
from turnout_timetable.engine.schedule import State, empty_state

_TRAINS_A_BATCH = 2
_MOVES_A_STEP, _MOST_STEPS = 30, 25
_SETBACKS = 20
_HEAT = 0.1


def greedy(
    planner: Planner,
    order: list[int],
    manner: int = YIELDING,
    hurry: Callable[[], bool] = lambda: False,
) -> State | None:
    planner.load(empty_state(planner.network))
    return planner.best if planner.place(order, manner=manner, hurry=hurry) is None else None


def rolling(
    planner: Planner,
    state: State,
    order: list[int],
    anew: range,
    spent: Callable[[], float],
    stop: Callable[[], bool],
) -> State | None:
    """Take the trains `order[anew]` out of `state`, and add them again a few at a time.

    The plan is improved after each batch, since a jam is far easier to clear while it forms than
    once later trains have queued up behind it. `spent` gives the part of this start's time that
    is gone, and each batch may use its own share.
    """
    if not planner.load(state, without=order[anew.start : anew.stop]):
        return None
    least = planner.network.trains["least_cost"]
    for first in anew[::_TRAINS_A_BATCH]:
        end, before = min(first + _TRAINS_A_BATCH, anew.stop), planner.best.cost
        if stop() or planner.place(order[anew.stop :] + order[:end], _SETBACKS) is not None:
            return None
        for step in range(_MOST_STEPS):
            delayed = (
                planner.best.cost - before > least[order[first:end]].sum() + planner.negligible
            )
            if not delayed or stop() or (step and spent() >= (end - anew.start) / len(anew)):
                break
            planner.improve(_MOVES_A_STEP, _HEAT * planner.scale)
        planner.back_to_best()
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
