"""Strong branching: which of the ways to split a branch raises the bound most."""

import numpy as np

from turnout_locomotive.branching import Decision
from turnout_locomotive.relaxation import Relaxation
from turnout_locomotive.rough import Guess, RoughMaster

_REMEMBERED_TRIALS, _NEW_TRIALS = 5, 9


class Splitter:
    """Tries a few splits on the rough master. One that did well elsewhere is tried again."""

    def __init__(self) -> None:
        self._scores: dict[Decision, float] = {}

    def split(
        self, relaxation: Relaxation, guess: Guess, choices: list[Decision]
    ) -> list[Decision]:
        """The two sides of the best of `choices`, the cheaper first."""
        typical = relaxation.search.incumbent.typical_cost
        master = RoughMaster(relaxation, guess, typical)
        known = sorted((c for c in choices if c in self._scores), key=lambda c: -self._scores[c])
        new = [choice for choice in choices if choice not in known]
        trials = known[:_REMEMBERED_TRIALS] + new[:_NEW_TRIALS]
        # A side that is ruled out gains nothing from being ruled out by more.
        enough = max(relaxation.to_beat - relaxation.bound, typical / 1000)

        best, best_score = [], -np.inf
        for choice in trials:
            sides = [choice, choice._replace(takes=False)]
            gains = np.array([master.estimate(side) - relaxation.bound for side in sides])
            self._scores[choice] = score = float(np.clip(gains, typical / 1000, enough).prod())
            if score > best_score:
                best, best_score = sides if gains[0] <= gains[1] else sides[::-1], score
            if relaxation.search.over:
                break
        return best
