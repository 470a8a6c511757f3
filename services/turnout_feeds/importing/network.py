"""Which places are neighbours, as far as the trains that run between them show.

Two places that follow each other in a journey need not be neighbours: an express skips stations,
and a log loses reports. So a step from A to C is no line of its own when the steps of other trains
lead from A to C by a way that is hardly longer, or when known lines do.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median

from turnout_feeds.importing.journeys import Journey, Place, seconds_between
from turnout_feeds.importing.known import KnownLayout

Link = frozenset[str]
"""Two places, in either direction."""
Graph = dict[str, dict[str, float]]
"""Each place's neighbours, and how far away they are."""

# How much longer than a step the way over other places may be. Times need more room than
# distances, since the trains that show that way brake and start at each place on it.
_DETOUR_BY_DISTANCE = 1.4
_DETOUR_BY_TIME = 2.0
_STRAIGHT = 1.05
_LEAST_KM, _LEAST_S = 0.01, 20


class Network:
    """Places and the lines between neighbours, with lengths in km or, failing that, seconds."""

    def __init__(
        self, journeys: Sequence[Journey], places: Mapping[str, Place], known: KnownLayout
    ) -> None:
        self.neighbours: Graph = {place: {} for place in known.places}
        self._planned_s: dict[Link, list[float]] = defaultdict(list)
        self._beside: dict[Link, set[str]] = {}
        """The places that every train on a step has just left, or reaches next."""
        self._ways: dict[tuple[str, str], list[str]] = {}
        for journey in journeys:
            self._note_steps(journey)
        for times in self._planned_s.values():
            times.sort()

        known_links = {Link(ends): None for ends in known.lines}
        km = {link: _km(link, places, known) for link in (*self._planned_s, *known_links)}
        measured = {link for link in km if km[link] is not None}
        self.in_km = 2 * len(measured) > len(km)
        self._measured = measured if self.in_km else set()
        self._lengths = self._estimate_lengths(km)
        for link in known_links:
            self._join(link)
        steps = [link for link in self._planned_s if link not in known_links]
        steps = [link for link in steps if not self._has_way_round(link, float("inf"))]
        for link in steps:
            self._join(link)
        self._remove_shortcuts(steps)

    def usual_s(self, a: str, b: str) -> float | None:
        """The median planned time of the trains that step straight between two places, if any."""
        times = self._planned_s.get(Link((a, b)))
        return times[(len(times) - 1) // 2] if times else None

    def way(self, a: str, b: str) -> list[str]:
        """The places from one to another, both included."""
        if b in self.neighbours[a]:
            return [a, b]
        if (a, b) not in self._ways:
            self._ways[a, b] = _way_to(b, _nearest_first(self.neighbours, a, goal=b))
        return self._ways[a, b]

    def connects(self, places: Sequence[str]) -> bool:
        """Whether lines lead from each place to the next."""
        is_known = all(place in self.neighbours for place in places)
        return is_known and all(self.way(a, b) for a, b in pairwise(places))

    def mileposts(self) -> dict[str, float]:
        """Each place's distance from an end of its network, in the order of a walk from there."""
        posts: dict[str, float] = {}
        for place in sorted(self.neighbours):
            if place not in posts:
                *_, one_end = _nearest_first(self.neighbours, place)
                *_, other_end = _nearest_first(self.neighbours, one_end)
                reached = _nearest_first(self.neighbours, min(one_end, other_end))
                posts |= {there: distance for there, (distance, _) in reached.items()}
        return posts

    def _note_steps(self, journey: Journey) -> None:
        visited = [call.place for call in journey.calls]
        for place in visited:
            self.neighbours.setdefault(place, {})
        for step, (before, after) in enumerate(pairwise(journey.calls)):
            link = Link((before.place, after.place))
            self._planned_s[link].append(seconds_between(before, after))
            beside = set(visited[max(0, step - 1) : step + 3])
            self._beside[link] = self._beside.get(link, beside) & beside

    def _estimate_lengths(self, km: Mapping[Link, float | None]) -> dict[Link, float]:
        """A link that cannot be measured is as long as its trains take, or else of usual length."""
        brisk_s = {link: t[(len(t) - 1) // 4] or _LEAST_S for link, t in self._planned_s.items()}
        lengths = brisk_s
        if self.in_km:
            measured = {link: far or _LEAST_KM for link, far in km.items() if far is not None}
            speeds = [far / brisk_s[link] for link, far in measured.items() if link in brisk_s]
            speed = median(speeds or [1 / 60])
            lengths = {link: speed * seconds for link, seconds in brisk_s.items()} | measured
        usual = median(lengths.values()) if lengths else 1
        return {link: lengths.get(link, usual) for link in km}

    def _join(self, link: Link) -> None:
        a, b = sorted(link)
        self.neighbours[a][b] = self.neighbours[b][a] = self._lengths[link]

    def _remove_shortcuts(self, steps: list[Link]) -> None:
        lengths = self._lengths
        for link in sorted(steps, key=lambda link: (lengths[link], sorted(link)), reverse=True):
            a, b = link
            del self.neighbours[a][b], self.neighbours[b][a]
            detour = _DETOUR_BY_DISTANCE if link in self._measured else _DETOUR_BY_TIME
            if not self._has_way_round(link, detour * lengths[link]):
                self._join(link)

    def _has_way_round(self, link: Link, within: float) -> bool:
        a, b = sorted(link)
        reached = _nearest_first(self.neighbours, a, goal=b, within=within)
        if b not in reached:
            return False
        # A way that would reverse every train is more likely two sides of a triangle.
        is_straight = link in self._measured and reached[b][0] <= _STRAIGHT * self._lengths[link]
        return is_straight or self._beside[link].isdisjoint(_way_to(b, reached)[1:-1])


def _km(link: Link, places: Mapping[str, Place], known: KnownLayout) -> float | None:
    a, b = sorted(link)
    if all(place in places and places[place].position for place in link):
        return places[a].km_to(places[b])
    start, end = (known.places[place].km if place in known.places else None for place in (a, b))
    return None if start is None or end is None else abs(end - start)


def _nearest_first(
    graph: Graph, start: str, goal: str | None = None, within: float = float("inf")
) -> dict[str, tuple[float, str | None]]:
    """Dijkstra's search: each place reached, with its distance and the place before it."""
    reached: dict[str, tuple[float, str | None]] = {}
    queue: list[tuple[float, str, str]] = [(0.0, start, "")]
    while queue and goal not in reached:
        distance, here, before = heapq.heappop(queue)
        if here not in reached:
            reached[here] = distance, before or None
            for there, length in graph[here].items():
                if there not in reached and distance + length <= within:
                    heapq.heappush(queue, (distance + length, there, here))
    return reached


def _way_to(goal: str, reached: Mapping[str, tuple[float, str | None]]) -> list[str]:
    way, place = [], goal if goal in reached else None
    while place:
        way.append(place)
        place = reached[place][1]
    return way[::-1]
