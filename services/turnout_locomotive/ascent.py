"""A cheap climb to nearly optimal duals, which leaves the exact master little to do.

This is a proximal bundle method: each round solves the master roughly, near the best duals so far,
and prices the result. The duals of untouched locomotives stay at rest, so paths are generated only
where the disruption reaches.
"""

from collections.abc import Callable
from typing import NamedTuple

from turnout_locomotive.relaxation import Relaxation
from turnout_locomotive.rough import Guess, RoughMaster

_COVERING_ROUNDS = 12
_WORTHWHILE = 0.02
"""The least gain, in typical costs, for which the climb goes on."""


class _Pace(NamedTuple):
    first_reach: float
    """In typical costs."""
    patience: int
    """Over how many rounds the gain is judged."""
    most_rounds: int


_AT_ROOT, _IN_BRANCH = _Pace(1, 8, 250), _Pace(2, 4, 60)


def ascend(
    relaxation: Relaxation, guess: Guess, covering: bool, enough: Callable[[], bool] = lambda: False
) -> tuple[Guess, bool]:
    """Raise the bound from the relaxation's centre. Returns a better guess, and if it has settled.

    With `covering`, a task may at first have any number of locomotives.
    """
    typical = relaxation.search.incumbent.typical_cost
    pace = _AT_ROOT if relaxation.is_root else _IN_BRANCH
    reach, worthwhile = pace.first_reach * typical, _WORTHWHILE * typical
    guess = guess._replace(duals=relaxation.centre)
    bounds = [relaxation.bound]
    while not (relaxation.finished or enough()) and len(bounds) <= pace.most_rounds:
        relaxed = covering and len(bounds) <= _COVERING_ROUNDS
        guess, promised = RoughMaster(relaxation, guess, reach).solve(relaxed)
        gained = relaxation.price(guess.duals) - bounds[-1]
        # The better the known paths foretold the gain, the further they are trusted next time.
        reach *= 0.8 if gained <= 0 else 2 if gained > 0.7 * (promised - bounds[-1]) else 1.2
        bounds.append(relaxation.bound)
        if len(bounds) % 4 == 0:
            relaxation.round_off(guess.shares)
        stalled = (
            len(bounds) > pace.patience and bounds[-1] - bounds[-1 - pace.patience] < worthwhile
        )
        if stalled and (promised - bounds[-1] < worthwhile or reach < typical / 4):
            return guess, True
    return guess, False
