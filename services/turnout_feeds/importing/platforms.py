"""What the calls at one station show of its tracks."""

from collections.abc import Collection, Sequence
from itertools import accumulate

from turnout_feeds.importing.journeys import Call


def most_at_once(calls: Sequence[Call], separation_s: int) -> int:
    changes = [(call.arrival.timestamp(), 1) for call in calls]
    changes += [(call.departure.timestamp() + separation_s, -1) for call in calls]
    return max(accumulate(change for _, change in sorted(changes)), default=0)


def without_clashes(
    calls: Sequence[Call], tracks: Collection[str], separation_s: int
) -> list[Call]:
    """The calls that name one of the tracks, and find it free."""
    free_at = dict.fromkeys(tracks, float("-inf"))
    kept = []
    for call in sorted((call for call in calls if call.track), key=lambda call: call.arrival):
        if call.track in free_at and free_at[call.track] <= call.arrival.timestamp():
            free_at[call.track] = call.departure.timestamp() + separation_s
            kept.append(call)
    return kept
