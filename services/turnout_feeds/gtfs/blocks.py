"""GTFS blocks as connections: a trip waits for the vehicles that come from the one before it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from turnout_feeds.gtfs.feed import TripRun

_LONGEST_TURN_S = 300
"""What a published layover has beyond this is taken for a buffer."""


def turns(runs: Iterable[TripRun]) -> Iterator[tuple[TripRun, TripRun, int]]:
    """Each run that goes on as another from where it ends, and the least seconds between them."""
    blocks = defaultdict(list)
    for run in runs:
        # The repeats of a trip share its block, and cannot share its vehicles.
        if run.trip.block and not run.trip.repeats_s:
            blocks[run.trip.block, run.day].append(run)
    for block in blocks.values():
        for before, after in pairwise(sorted(block, key=lambda run: run.start)):
            layover_s = after.start - before.end
            if (
                layover_s >= 0
                and before.trip.stop_times[-1].place == after.trip.stop_times[0].place
            ):
                yield before, after, min(layover_s, _LONGEST_TURN_S)
