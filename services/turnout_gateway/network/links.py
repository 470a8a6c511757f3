"""Which places are neighbours, how much traffic runs between them, and the corridors it forms."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, pairwise

Link = tuple[str, str]
"""Two places, in alphabetical order."""

_LONGEST_DETOUR = 2.0
"""A link skips places if a way through them takes no more than this many times as long."""


def link(first: str, second: str) -> Link:
    return (first, second) if first <= second else (second, first)


class Links:
    """Imported timetables have lines that skip places, where a train does not stop or is not
    reported. Those are laid along the way through the skipped places, as in a greedy spanner."""

    def __init__(
        self, minutes: Mapping[Link, float], routes: Mapping[tuple[str, ...], int]
    ) -> None:
        self.minutes = minutes
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        self._skipping: dict[Link, list[str]] = {}
        direct: Counter[Link] = Counter()
        for route, trains in routes.items():
            for pair in pairwise(route):
                direct[link(*pair)] += trains
        for first, second in sorted(minutes, key=lambda one: (minutes[one], one)):
            way = self._shortest(first, second, _LONGEST_DETOUR * minutes[first, second])
            # The busiest sides of a triangle at a junction are real.
            if way and (len(way) > 3 or self._is_quietest((first, second), way, direct)):
                self._skipping[first, second] = way
            else:
                self.neighbours[first].append(second)
                self.neighbours[second].append(first)
        self.traffic: Counter[Link] = Counter()
        self._through: Counter[tuple[str, str, str]] = Counter()
        for route, trains in routes.items():
            self._count(route, trains)

    def way(self, origin: str, destination: str) -> list[tuple[str, float]]:
        """The places from one to the other, each with the share of the way that lies behind."""
        places = self._skipping.get(link(origin, destination))
        if places is None:
            return [(origin, 0), (destination, 1)]
        places = places if places[0] == origin else places[::-1]
        behind = list(accumulate((self.minutes[link(*p)] for p in pairwise(places)), initial=0.0))
        return [(place, part / behind[-1]) for place, part in zip(places, behind, strict=True)]

    def corridors(self) -> list[list[str]]:
        """Each link in one chain of places. A chain starts at the busiest link that is left, and
        goes on in both directions the way that most of its trains go."""
        left = {link(a, b) for a, others in self.neighbours.items() for b in others}
        corridors = []
        for start in sorted(left, key=lambda one: (-self.traffic[one], one)):
            if start in left:
                places = self.extended(start, left.__contains__)
                left -= {link(*pair) for pair in pairwise(places)}
                corridors.append(places)
        return corridors

    def extended(
        self, places: Sequence[str], is_free: Callable[[Link], bool], by: int = 10**6
    ) -> list[str]:
        """A chain carried on over free links, by at most so many places at each end."""
        chain, seen = list(places), set(places)
        for _ in range(2):
            for _ in range(by):
                before, end = chain[-2:]
                ahead = self.neighbours[end]
                ways = [
                    (self._through[before, end, other], other)
                    for other in ahead
                    if other not in seen and is_free(link(end, other))
                ]
                if not ways or (max(ways)[0] == 0 and len(ahead) > 2):
                    break
                chain.append(max(ways)[1])
                seen.add(chain[-1])
            chain.reverse()
        return chain

    def _count(self, route: Sequence[str], trains: int) -> None:
        places = [*route[:1], *(p for pair in pairwise(route) for p, _ in self.way(*pair)[1:])]
        for pair in pairwise(places):
            self.traffic[link(*pair)] += trains
        for before, place, after in zip(places, places[1:], places[2:], strict=False):
            self._through[before, place, after] += trains
            self._through[after, place, before] += trains

    @staticmethod
    def _is_quietest(side: Link, way: list[str], traffic: Counter[Link]) -> bool:
        return all(traffic[side] <= traffic[link(*pair)] for pair in pairwise(way))

    def _shortest(self, origin: str, destination: str, most_minutes: float) -> list[str] | None:
        queue, seen = [(0.0, [origin])], set()
        while queue:
            minutes, way = heapq.heappop(queue)
            if way[-1] == destination:
                return way
            if way[-1] not in seen:
                seen.add(way[-1])
                for other in self.neighbours[way[-1]]:
                    further = minutes + self.minutes[link(way[-1], other)]
                    if further <= most_minutes:
                        heapq.heappush(queue, (further, [*way, other]))
        return None
