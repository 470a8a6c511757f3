"""What a journey leaves unsaid: the places that it passes, and waits that hide in running times."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import accumulate, pairwise
from statistics import median_low

from turnout_feeds.importing.journeys import Call, Journey, seconds_between
from turnout_feeds.importing.network import Link, Network

_ENOUGH_RUNS = 3
"""With fewer on a line, a category's own times do not say what is usual for it."""


def complete(journeys: Sequence[Journey], network: Network, counts: Counter[str]) -> None:
    """Give each journey a call at every place on its way."""
    planned_s: dict[tuple[Link, str], list[float]] = defaultdict(list)
    for journey in journeys:
        for before, after in pairwise(journey.calls):
            link = Link((before.place, after.place))
            planned_s[link, journey.train.category].append(seconds_between(before, after))
    by_category = {key: median_low(t) for key, t in planned_s.items() if len(t) >= _ENOUGH_RUNS}

    for journey in journeys:
        calls = journey.calls[:1]
        for before, after in pairwise(journey.calls):
            way = network.way(before.place, after.place)
            usual = [
                by_category.get((Link(ends), journey.train.category), network.usual_s(*ends))
                for ends in pairwise(way)
            ]
            usual_s = None if None in usual else sum(filter(None, usual))
            if len(way) == 2:
                _uncover_wait(before, after, usual_s or 0, counts)
            elif usual_s is not None and seconds_between(before, after) > 1.5 * usual_s + 1200:
                counts[
                    "Times that a run leaves these lines and rejoins them, on a line of its own"
                ] += 1
            else:
                counts["Passing times interpolated at places that a run skips"] += len(way) - 2
                calls += _passes(before, after, way, network)
            calls.append(after)
        journey.calls = calls


def _uncover_wait(before: Call, after: Call, usual_s: float, counts: Counter[str]) -> None:
    """Left in the running time, a wait would block the open line for as long as it lasts."""
    if before.has_departure and after.has_arrival:
        return
    if seconds_between(before, after) > 2 * usual_s + 600:
        counts["Long running times read as a wait at a place that gives only one time"] += 1
        if before.has_departure:
            after.arrival = before.departure + timedelta(seconds=usual_s)
        else:
            before.departure = after.arrival - timedelta(seconds=usual_s)


def _passes(before: Call, after: Call, way: list[str], network: Network) -> Iterator[Call]:
    reach = list(accumulate(network.neighbours[a][b] for a, b in pairwise(way)))
    planned_s = seconds_between(before, after)
    for place, length in zip(way[1:-1], reach, strict=False):
        time = before.departure + timedelta(seconds=round(planned_s * length / reach[-1]))
        yield Call(place, time, time)
