"""Runs that keep the same times for so long that they must be portions of one train."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from turnout_feeds.importing.journeys import Journey, seconds_between

_LEAST_LINES, _LEAST_S = 2, 900
"""Trains may run side by side for less, where a line has more tracks than is known."""


def couple(journeys: Sequence[Journey], counts: Counter[str]) -> dict[str, range]:
    """Couple each such run to the first of them. Returns the lines, by position in the run, over
    which it needs no track of its own."""
    first_on: dict[object, int] = {}
    alongside: dict[int, list[int]] = defaultdict(list)
    for number, journey in enumerate(journeys):
        for before, after in pairwise(journey.calls):
            step = before.place, after.place, before.departure, after.arrival
            alongside[number].append(first_on.setdefault(step, number))

    carried = {}
    for number, journey in enumerate(journeys):
        for other, lines in _stretches(alongside[number]):
            leader, joins, splits = (
                journeys[other],
                journey.calls[lines.start],
                journey.calls[lines.stop],
            )
            is_long = len(lines) >= _LEAST_LINES and seconds_between(joins, splits) >= _LEAST_S
            if other != number and is_long and _may_couple(journey, leader):
                journey.train = journey.train.replace(
                    coupled_to=leader.train.id, joins_at=joins.place, splits_at=splits.place
                )
                carried[journey.train.id] = lines
                counts["Runs taken to be coupled to another, as they keep the same times"] += 1
    return carried


def _stretches(companions: list[int]) -> Iterator[tuple[int, range]]:
    start = 0
    for companion, lines in groupby(companions):
        end = start + len(list(lines))
        yield companion, range(start, end)
        start = end


def _may_couple(portion: Journey, leader: Journey) -> bool:
    """A run has one leader. Trains that recur are coupled by the day on which they start."""
    if portion.train.coupled_to or leader.train.coupled_to:
        return False
    if portion.train.recurs != leader.train.recurs:
        return False
    moment = portion.calls[0].departure
    return portion.published(moment) == leader.published(moment)
