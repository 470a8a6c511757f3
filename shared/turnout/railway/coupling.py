"""Where two runs travel as one train."""

from collections.abc import Sequence
from itertools import product

from turnout.railway.model import Run


def coupled_calls(run: Run, leader: Run) -> tuple[range, range] | None:
    """The calls of a run, and of the one that it is `coupled_to`, from joining to splitting."""
    way, others = ([call.place for call in each.calls] for each in (run, leader))
    return shared_stretch(way, others, run.train.joins_at, run.train.splits_at)


def own_steps(run: Run, leader: Run | None) -> list[int] | None:
    """The steps (place, line, place, …) in which a run needs a track apart from its leader's.

    None stands for all.
    """
    shared = coupled_calls(run, leader) if leader else None
    if shared is None:
        return None
    together = range(2 * shared[0].start, 2 * shared[0].stop - 1)
    return [step for step in range(2 * len(run.calls) - 1) if step not in together]


def shared_stretch(
    way: Sequence[str], other: Sequence[str], start: str | None, end: str | None
) -> tuple[range, range] | None:
    """The first stretch of at least one line that two ways share, as positions in each."""
    for here, there in product(range(len(way)), range(len(other))):
        if start not in (None, way[here]):
            continue
        length = 0
        for place, others in zip(way[here:], other[there:], strict=False):
            if place != others:
                break
            length += 1
            if length > 1 and place == end:
                break
        if length > 1 and end in (None, way[here + length - 1]):
            return range(here, here + length), range(there, there + length)
    return None
