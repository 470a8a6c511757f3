"""A cheap climb to nearly optimal duals, which leaves the exact master little to do.

This is a proximal bundle method: each round solves the master roughly, near the best duals so far,
and prices the result. The duals of untouched locomotives stay at rest, so paths are generated only
where the disruption reaches.
"""

from turnout_locomotive.relaxation import Relaxation
from turnout_locomotive.rough import Guess, RoughMaster

_COVERING_ROUNDS, _MOST_ROUNDS = 12, 150
_FURTHEST = 1e9
_PATIENCE_AT_ROOT, _PATIENCE = 8, 4
_WORTHWHILE = 0.02
"""The climb ends when so many rounds gain less than this share of a typical cost."""


def ascend(relaxation: Relaxation, guess: Guess, covering: bool) -> Guess:
    """Raise the bound from the relaxation's centre, and improve `guess` on the way.

    With `covering`, a task may at first have any number of locomotives.
    """
    typical = relaxation.search.incumbent.typical_cost
    reach, patience = (
        (typical, _PATIENCE_AT_ROOT) if relaxation.is_root else (2 * typical, _PATIENCE)
    )
    guess = guess._replace(duals=relaxation.centre)
    bounds = [relaxation.bound]
    while not relaxation.finished:
        relaxed = covering and len(bounds) <= _COVERING_ROUNDS
        guess, promised = RoughMaster(relaxation, guess, reach).solve(relaxed)
        gained = relaxation.price(guess.duals) - bounds[-1]
        # The better the known paths foretold the gain, the further they are trusted next time.
        reach *= 0.8 if gained <= 0 else 2 if gained > 0.7 * (promised - bounds[-1]) else 1.2
        reach = min(reach, _FURTHEST * typical)
        bounds.append(relaxation.bound)
        if len(bounds) % 4 == 0:
            relaxation.round_off(guess.shares)
        if len(bounds) > patience and bounds[-1] - bounds[-1 - patience] < _WORTHWHILE * typical:
            futile = reach < typical / 4 or len(bounds) > _MOST_ROUNDS
            if futile or promised - bounds[-1] < _WORTHWHILE * typical:
                break
    return guess
