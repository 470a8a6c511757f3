"""The two graph searches that find the lines of a railway network."""

from collections import defaultdict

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


def longest_path(forest: dict[Link, float]) -> list[str]:
    """In a tree, the place furthest from any other is one end of the longest path."""
    neighbours: dict[str, dict[str, float]] = defaultdict(dict)
    for (first, second), minutes in forest.items():
        neighbours[first][second] = neighbours[second][first] = minutes

    def furthest(start: str) -> tuple[float, list[str], set[str]]:
        distance, before, queue = {start: 0.0}, {}, [start]
        for place in queue:
            for other, minutes in neighbours[place].items():
                if other not in distance:
                    distance[other], before[other] = distance[place] + minutes, place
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
