"""From a large fleet's relaxation to a plan: fix some paths, shrink the network, climb again."""

import numpy as np

from turnout_locomotive.large.climbing import Climbed, Known, announce_bound, climb_part
from turnout_locomotive.large.subfleet import subfleet
from turnout_locomotive.network import END, Flags, Paths
from turnout_locomotive.paths import empty_paths, usage
from turnout_locomotive.repair import pack

_FIXED_SHARE = 0.25
"""Of the locomotives that leave their rosters, at each step."""
_RESTING_SHARE, _HELPERS = 0.35, 120
"""The same of the others, down to a number that stay to help."""
_WHOLE = 0.9
_ROUNDS = 9
_REPAIR_STEPS = 60
_LEAST_FLEET = 60
"""Fewer are too entangled to gain anything without helpers."""


def dive(root: Climbed, random: np.random.Generator) -> None:
    """Offer the root's incumbent the plans that are met on the way down."""
    search, whole = root.relaxation.search, root.relaxation.network
    fixed = empty_paths(whole)
    free, everything = np.ones(len(fixed), np.bool_), np.ones(whole.nodes, np.bool_)
    part, level = subfleet(whole, free, whole.room, everything), root
    while not search.over and free.sum() > _LEAST_FLEET:
        paths = _settled(level, part.active, random)
        settled = paths[:, 0] != END
        free[part.members[settled]] = False
        if not (settled.any() and free.any()):
            return
        fixed, known = part.merged(paths, fixed), Known.of(level).widened(part, whole)
        part = subfleet(whole, free, whole.room - usage(whole, fixed), everything)
        level = climb_part(search, part, known, _ROUNDS, workers=search.workers)
        level.relaxation.round_off(level.guess.shares, _REPAIR_STEPS)
        search.incumbent.offer(part.merged(level.best, fixed))
        announce_bound(root.relaxation)
        search.publish()
        if level.relaxation.rules_out_better(level.relaxation.bound):
            return


def _settled(level: Climbed, active: Flags, random: np.random.Generator) -> Paths:
    """The paths to fix next, which fit together. The other locomotives' are empty."""
    columns, shares = level.relaxation.columns, level.guess.shares
    order = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > 0.01)]
    order = order[np.sort(np.unique(columns.owners[order], return_index=True)[1])]
    order = order[active[columns.owners[order]] & (columns.paths[order, 0] != END)]
    at_rest = (shares[order] > _WHOLE) & (columns.costs[order] == 0)
    resting, changed = random.permutation(order[at_rest]), order[~at_rest]
    spare = min(int(_RESTING_SHARE * len(resting)), max(0, len(resting) - _HELPERS))
    taken = np.r_[changed[: int(_FIXED_SHARE * len(changed)) + 1], resting[:spare]]
    paths = empty_paths(level.relaxation.network)
    pack(level.relaxation.network, columns.owners[taken], columns.paths[taken], paths)
    return paths
