"""Where places stand in a diagram of the network, if nobody says where they really are."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count

from turnout_gateway.network.network import Network, Territory

Spot = tuple[float, float]

_LONGEST_LANE = 18


def schematic(territory: Territory) -> dict[str, Spot]:
    """Columns and lanes, as on a signalling panel: the first corridor runs straight across, and
    each other one leaves its junction for the nearest lane that has room."""
    if len(territory.corridors) == 1:
        return _folded(territory.corridors[0])
    panel = _Panel()
    waiting = list(territory.corridors)
    while waiting:
        joined = (c for c in waiting if any(place in panel.spots for place in c))
        corridor = next(joined, waiting[0])
        waiting.remove(corridor)
        for before, places, after in _unplaced(corridor, panel.spots):
            panel.add(before, places, after)
    return panel.spots


def projected(network: Network, positions: Mapping[str, tuple[float, float]]) -> dict[str, Spot]:
    """Latitudes and longitudes as a map. A place without any stands among its neighbours."""
    known = {place: positions[place] for place in network.places if place in positions}
    shrink = math.cos(math.radians(sum(lat for lat, _ in known.values()) / len(known)))
    spots = {place: (lon * shrink, -lat) for place, (lat, lon) in known.items()}
    queue = list(spots)
    for place in queue:
        for other in network.links.neighbours[place]:
            if other not in spots:
                near = [spots[n] for n in network.links.neighbours[other] if n in spots]
                spots[other] = (
                    sum(x for x, _ in near) / len(near),
                    sum(y for _, y in near) / len(near),
                )
                queue.append(other)
    return spots


def _folded(places: list[str]) -> dict[str, Spot]:
    """A long line runs to and fro, so that its places have room."""
    across = math.ceil(len(places) / math.ceil(len(places) / _LONGEST_LANE))
    cells = (divmod(index, across) for index in range(len(places)))
    spots = ((across - 1 - column if lane % 2 else column, lane) for lane, column in cells)
    return dict(zip(places, spots, strict=True))


def _unplaced(
    corridor: list[str], spots: Mapping[str, Spot]
) -> Iterator[tuple[str | None, list[str], str | None]]:
    """Each stretch of places that have no spot yet, between the places that have."""
    before: str | None = None
    places: list[str] = []
    for place in corridor:
        if place not in spots:
            places.append(place)
            continue
        if places:
            yield before, places, place
        before, places = place, []
    if places:
        yield before, places, None


class _Panel:
    def __init__(self) -> None:
        self.spots: dict[str, Spot] = {}
        self._taken: dict[int, list[tuple[float, float]]] = defaultdict(list)
        self._width = 0.0

    def add(self, before: str | None, places: list[str], after: str | None) -> None:
        if before is None and after is not None:
            before, places, after = after, places[::-1], None
        steps = range(1, len(places) + 1)
        start, lane = self.spots[before] if before else (-1, 0)
        if after:
            end = self.spots[after][0]
            # Spread between both ends, and beyond them if there is too little room.
            pace = math.copysign(max(abs(end - start) / (len(places) + 1), 0.7), end - start)
            middle = (start + end - pace * (len(places) + 1)) / 2
            options = [[middle + pace * step for step in steps]]
        else:
            options = [[start + side * step for step in steps] for side in (1, -1)]
            options = sorted(options, key=self._overhang) if before else options[:1]
            if self._overhang(options[-1]) > self._overhang(options[0]):
                del options[1:]
        columns, lane = next(
            (columns, near)
            for distance in count()
            for near in (int(lane) + distance, int(lane) - distance)
            for columns in options
            if self._is_free(near, columns)
        )
        self._taken[lane].append((min(columns), max(columns)))
        self._width = max(self._width, *columns)
        self.spots |= {place: (x, lane) for place, x in zip(places, columns, strict=True)}

    def _overhang(self, columns: list[float]) -> float:
        return max(0, -min(columns), max(columns) - self._width)

    def _is_free(self, lane: int, columns: list[float]) -> bool:
        left, right = min(columns) - 1.5, max(columns) + 1.5
        return all(last < left or first > right for first, last in self._taken[lane])
