"""The graph searches that find the lines of a railway network."""

from collections import defaultdict
from collections.abc import Mapping

Link = tuple[str, str]


def spanning_forest(minutes: dict[Link, float]) -> dict[Link, float]:
    """The shortest links that join the places, which leaves out those that skip some."""
    group: dict[str, set[str]] = {place: {place} for link in minutes for place in link}
    forest = {}
    for first, second in sorted(minutes, key=minutes.__getitem__):
        if group[first] is not group[second]:
            forest[first, second] = minutes[first, second]
            smaller, larger = sorted((group[first], group[second]), key=len)
            larger |= smaller
            group.update(dict.fromkeys(smaller, larger))
    return forest


def main_line(forest: dict[Link, float], journeys: Mapping[frozenset[Link], int]) -> list[str]:
    """The way that the most trains follow for the longest, carried on as far as it goes.

    `journeys` counts the trains that use each set of links.
    """

    def following(way: frozenset[Link]) -> int:
        return sum(trains * len(way & links) ** 2 for links, trains in journeys.items())

    ways = (links.intersection(forest) for links in journeys)
    way = max(ways, key=following, default=frozenset())
    return _longest_path({link: len(forest) + 1 if link in way else 1 for link in forest})


def _longest_path(forest: Mapping[Link, float]) -> list[str]:
    """In a tree, the place furthest from any other is one end of the longest path."""
    neighbours: dict[str, dict[str, float]] = defaultdict(dict)
    for (first, second), length in forest.items():
        neighbours[first][second] = neighbours[second][first] = length

    def furthest(start: str) -> tuple[float, list[str], set[str]]:
        distance, before, queue = {start: 0.0}, {}, [start]
        for place in queue:
            for other, length in neighbours[place].items():
                if other not in distance:
                    distance[other], before[other] = distance[place] + length, place
                    queue.append(other)
        path = [max(distance, key=distance.__getitem__)]
        while path[-1] != start:
            path.append(before[path[-1]])
        return distance[path[0]], path, set(queue)

    paths, seen = [], set[str]()
    for place in list(neighbours):
        if place not in seen:
            _, path, tree = furthest(place)
            seen |= tree
            paths.append(furthest(path[0])[:2])
    return max(paths)[1]
