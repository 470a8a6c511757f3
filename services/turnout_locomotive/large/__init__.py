"""For fleets of several hundred or more, on which branch and price would get nowhere in time."""

from concurrent.futures import wait

import numpy as np

from turnout_locomotive.columns import Columns
from turnout_locomotive.large.climbing import Known, announce_bound, climb_whole
from turnout_locomotive.large.diving import dive
from turnout_locomotive.large.neighbourhoods import Neighbourhoods
from turnout_locomotive.network import Layout
from turnout_locomotive.relaxation import Search

LARGE_FLEET = 250

_ROOT_ROUNDS = 44
_ROOT_SHARE = 0.6
"""The most of the time left that the climb of the whole fleet may take."""


def improve_large(layout: Layout, search: Search, columns: Columns) -> None:
    """Climb, dive, and search neighbourhoods, until that gains no more or the budget is spent."""
    random = np.random.default_rng(search.budget.seed)
    root = climb_whole(search, columns, _ROOT_ROUNDS, _ROOT_SHARE)
    if root is not None:
        dive(root, random)
    known = Known.of(root) if root else Known.nothing(layout.network)
    neighbourhoods = Neighbourhoods(layout, search, known, random)
    helpers = range(search.budget.threads - 1)
    running = [search.workers.submit(neighbourhoods.search) for _ in helpers if search.workers]
    try:
        neighbourhoods.search()
    finally:
        neighbourhoods.stop()
        for done in wait(running).done:
            done.result()
    if root is not None:
        announce_bound(root.relaxation)
