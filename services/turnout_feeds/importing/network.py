"""Which places are neighbours, as far as the trains that run between them show.

Two places that follow each other in a journey need not be neighbours: an express skips stations,
and a log loses reports. So a step from A to C is no line of its own when the steps of other trains
lead from A to C by a way that is hardly longer.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from turnout_feeds.importing.journeys import Journey, Place, seconds_between

Link = frozenset[str]
"""Two places, in either direction."""

# How much longer than a step the way over other places may be. Times need more room than
# distances, since the trains that show that way brake and start at each place on it.
_DETOUR_BY_DISTANCE = 1.4
_DETOUR_BY_TIME = 2.0


class Network:
    """Places and the lines between neighbours, with lengths in km or, failing that, seconds."""

    def __init__(self, journeys: Sequence[Journey], places: Mapping[str, Place]) -> None:
        self._planned_s: dict[Link, list[float]] = defaultdict(list)
        self._beside: dict[Link, set[str]] = defaultdict(set)
        self.neighbours: dict[str, dict[str, float]] = {}
        for journey in journeys:
            visited = [call.place for call in journey.calls]
            self.neighbours |= {place: {} for place in visited}
            for step, (before, after) in enumerate(pairwise(journey.calls)):
                link = Link((before.place, after.place))
                self._planned_s[link].append(seconds_between(before, after))
                self._beside[link].update(visited[max(0, step - 1) : step + 3])
        for times in self._planned_s.values():
            times.sort()

        self.in_km = all(places[place].position for place in self.neighbours)
        for link in self._planned_s:
            a, b = sorted(link)
            length = places[a].km_to(places[b]) if self.in_km else self.planned_s(a, b, 0.25)
            self.neighbours[a][b] = self.neighbours[b][a] = length or (0.01 if self.in_km else 20)
        self._remove_shortcuts()

    def planned_s(self, a: str, b: str, quantile: float) -> float:
        """A quantile of the planned times of the trains that step straight between two places."""
        times = self._planned_s[Link((a, b))]
        return times[int(quantile * (len(times) - 1))]

    def way(self, a: str, b: str) -> list[str]:
        """The places from one to another, both included."""
        if b in self.neighbours[a]:
            return [a, b]
        return self._shortest_ways(a, goal=b)[b][1]

    def mileposts(self) -> dict[str, float]:
        """Each place's distance from an end of its network, in the order of a walk from there."""
        posts: dict[str, float] = {}
        for place in sorted(self.neighbours):
            if place not in posts:
                *_, one_end = self._shortest_ways(place)
                *_, other_end = self._shortest_ways(one_end)
                ways = self._shortest_ways(min(one_end, other_end))
                posts |= {reached: distance for reached, (distance, _) in ways.items()}
        return posts

    def _remove_shortcuts(self) -> None:
        detour = _DETOUR_BY_DISTANCE if self.in_km else _DETOUR_BY_TIME
        links = [(n, a, b) for a, ends in self.neighbours.items() for b, n in ends.items() if a < b]
        for length, a, b in sorted(links, reverse=True):
            del self.neighbours[a][b], self.neighbours[b][a]
            _, way = self._shortest_ways(a, goal=b, within=detour * length).get(b, (0, []))
            # A way over the place that a train has just left, or reaches next, would reverse it.
            if not way or self._beside[Link((a, b))].intersection(way[1:-1]):
                self.neighbours[a][b] = self.neighbours[b][a] = length

    def _shortest_ways(
        self, start: str, goal: str | None = None, within: float = float("inf")
    ) -> dict[str, tuple[float, list[str]]]:
        """Dijkstra's search: each place reached, nearest first, with its distance and way."""
        reached: dict[str, tuple[float, list[str]]] = {}
        queue = [(0.0, [start])]
        while queue and goal not in reached:
            distance, way = heapq.heappop(queue)
            if way[-1] not in reached:
                reached[way[-1]] = distance, way
                for place, length in self.neighbours[way[-1]].items():
                    if place not in reached and distance + length <= within:
                        heapq.heappush(queue, (distance + length, [*way, place]))
        return reached
