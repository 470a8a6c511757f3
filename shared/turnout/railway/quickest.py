"""The quickest ways through a network, by Dijkstra's method."""

import heapq
from collections.abc import Container, Iterator, Mapping

Links = Mapping[str, Mapping[str, int]]
"""Seconds from each place to its neighbours."""


def quickest_paths(
    links: Links, origin: str, barred: Container[tuple[str, str]] = ()
) -> Iterator[tuple[int, list[str]]]:
    """The time and the places of the quickest way to each place, the nearest first."""
    queue, settled = [(0, [origin])], set()
    while queue:
        time_s, path = heapq.heappop(queue)
        if (here := path[-1]) not in settled:
            settled.add(here)
            yield time_s, path
            for place, link_s in links.get(here, {}).items():
                if place not in settled and (here, place) not in barred:
                    heapq.heappush(queue, (time_s + link_s, [*path, place]))


def quickest_path(
    links: Links, origin: str, targets: Container[str], barred: Container[tuple[str, str]] = ()
) -> list[str] | None:
    """The places of the quickest way to any of the targets, with both ends."""
    paths = (path for _, path in quickest_paths(links, origin, barred))
    return next((path for path in paths if path[-1] in targets), None)
