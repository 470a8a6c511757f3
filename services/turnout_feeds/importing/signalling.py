"""What the runs over one line show of its signal blocks, and of tracks that it may lack."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import ceil
from typing import NamedTuple

_OCCUPANCY = 0.75
"""Timetables leave a buffer between trains, so signals allow closer running than is planned."""
_USUAL_BLOCK_S = 60
"""Blocks are shorter than this only where the timetable would not fit otherwise."""
_SHORTEST_BLOCK_S = 30
"""Trains that would need shorter blocks are coupled, or on tracks of their own."""
_MOST_BLOCKS = 20


class Passage(NamedTuple):
    """A run over a line, in seconds since 1970."""

    enter: float
    leave: float
    forward: bool


def blocks_needed(passages: Sequence[Passage], separation_s: int, abreast: int = 1) -> int:
    """The fewest blocks with which trains follow as closely as planned, with a buffer.

    `abreast` is the number of tracks for each direction, which trains take in turn.
    """
    blocks = 1
    for leader, follower in _following(passages, abreast):
        # A train enters a block once the one ahead has cleared it. That binds first at one of the
        # line's ends: at its start if the leader is the slower, and otherwise at its end.
        ends = (follower.enter - leader.enter, leader), (follower.leave - leader.leave, follower)
        if min(gap_s for gap_s, _ in ends) >= separation_s + _SHORTEST_BLOCK_S:
            for gap_s, passage in ends:
                fitting_s = min(gap_s - separation_s, _USUAL_BLOCK_S)
                block_s = max(_OCCUPANCY * gap_s - separation_s, fitting_s)
                blocks = max(blocks, ceil((passage.leave - passage.enter) / block_s))
    return min(blocks, _MOST_BLOCKS)


def too_close(passages: Sequence[Passage], separation_s: int, abreast: int = 1) -> int:
    """How many trains run beside the one ahead, or overtake it, which no blocks allow."""
    return sum(
        min(follower.enter - leader.enter, follower.leave - leader.leave)
        < separation_s + _SHORTEST_BLOCK_S
        and follower.enter < leader.leave + separation_s
        for leader, follower in _following(passages, abreast)
    )


def meets(passages: Sequence[Passage]) -> int:
    """How many trains enter while an opposing one is on the line, which takes two tracks."""
    clear_at, found = {True: float("-inf"), False: float("-inf")}, 0
    for passage in sorted(passages):
        found += passage.enter < clear_at[not passage.forward]
        clear_at[passage.forward] = max(clear_at[passage.forward], passage.leave)
    return found


def _following(passages: Sequence[Passage], abreast: int) -> Iterator[tuple[Passage, Passage]]:
    for forward in (True, False):
        in_order = sorted(passage for passage in passages if passage.forward == forward)
        for track in range(abreast):
            yield from pairwise(in_order[track::abreast])
