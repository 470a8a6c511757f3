"""A territory of the railway as the distance of a graph. Its places always keep their order."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise

from turnout_gateway.network import Network, Territory
from turnout_gateway.network.links import link
from turnout_gateway.pictures.graph.marks import Piece, Row

_GAP = 1.4
_SPACING = 0.75, 1.7
"""In typical running times. Evened out, so that close places have room for their names."""

_Segment = tuple[tuple[float, float], tuple[float, float]]


class RailwayAxis:
    def __init__(self, network: Network, territory: Territory) -> None:
        self._network = network
        self.territory = territory
        self.rows: list[Row] = []
        self.gaps: list[float] = []
        self.depth = 0.0
        self._corridors: dict[str, list[dict[str, float]]] = {}
        """For each place, the depths of all places in each corridor that has it."""
        self._traces: dict[tuple[str, ...], list[Piece]] = {}
        for places in territory.corridors:
            self._add(places)

    def spans(self, section: str) -> list[tuple[float, float]]:
        if ends := self._network.ends(section):
            way = [place for place, _ in self._network.links.way(*ends)]
            return [hop for pair in pairwise(way) if (hop := self._hop(*pair))]
        return [(depths[section],) * 2 for depths in self._corridors.get(section, ())]

    def trace(self, route: Sequence[str]) -> list[Piece]:
        """Whatever in the route is no place counts as the line between the places beside it."""
        key = tuple(route)
        if key not in self._traces:
            pieces: list[Piece] = []
            for start, end in self._segments(route):
                if not pieces or pieces[-1][-1] != start:
                    pieces.append([start])
                pieces[-1].append(end)
            if len(self._traces) > 5000:
                self._traces.clear()
            self._traces[key] = pieces
        return self._traces[key]

    def _add(self, places: list[str]) -> None:
        network = self._network
        if self.rows:
            self.gaps.append(self.depth + _GAP / 2)
            self.depth += _GAP
        lengths = (
            network.links.minutes[link(*p)] / network.typical_minutes for p in pairwise(places)
        )
        steps = (min(max(length, _SPACING[0]), _SPACING[1]) for length in lengths)
        depths = dict(zip(places, accumulate(steps, initial=self.depth), strict=True))
        for place, depth in depths.items():
            self._corridors.setdefault(place, []).append(depths)
            junction = len(network.links.neighbours[place]) > 2
            main = junction or place in (places[0], places[-1])
            main = main or network.places[place].type == "yard"
            tracks = len(network.tracks(place))
            self.rows.append(Row(place, network.name(place), depth, main, tracks))
        self.depth = depths[places[-1]]

    def _hop(self, origin: str, destination: str) -> tuple[float, float] | None:
        """The depths of two places, in the corridor in which they are closest."""
        both = (d for d in self._corridors.get(origin, ()) if destination in d)
        hops = [(depths[origin], depths[destination]) for depths in both]
        return min(hops, key=lambda hop: abs(hop[0] - hop[1]), default=None)

    def _segments(self, route: Sequence[str]) -> Iterator[_Segment]:
        """A stay at a junction is drawn in the corridors of both arrival and departure."""
        arrived_at = None
        for (step, origin), (next_step, destination) in pairwise(self._visits(route)):
            leg = list(self._leg(origin, destination, step + 1, next_step))
            leaves_from = leg[0][0][1] if leg and leg[0][0][0] == step + 1 else None
            for depth in dict.fromkeys((arrived_at, leaves_from)):
                if depth is not None and step >= 0:
                    yield (step, depth), (step + 1, depth)
            yield from leg
            arrived_at = leg[-1][1][1] if leg and leg[-1][1][0] == next_step else None
        if arrived_at is not None and route[-1] in self._network.places:
            yield (len(route) - 1, arrived_at), (len(route), arrived_at)

    def _visits(self, route: Sequence[str]) -> list[tuple[int, str]]:
        """The steps at places. A run that starts or ends on a line has that line's far end."""
        visits = [(step, name) for step, name in enumerate(route) if name in self._network.places]
        if not visits:
            return []
        before = [(-1, end) for end in self._network.ends(route[0]) or () if end != visits[0][1]]
        ends = self._network.ends(route[-1]) or ()
        after = [(len(route), end) for end in ends if end != visits[-1][1]]
        return [*before[:1], *visits, *after[:1]]

    def _leg(self, origin: str, destination: str, first: int, last: int) -> Iterator[_Segment]:
        """With a corner at each skipped place and at each block's end."""
        for (here, behind), (there, ahead) in pairwise(
            self._network.links.way(origin, destination)
        ):
            if hop := self._hop(here, there):
                start, end = (first + share * (last - first) for share in (behind, ahead))
                blocks = range(math.floor(start) + 1, math.ceil(end))
                slope = (hop[1] - hop[0]) / (end - start) if blocks else 0
                inner = [(float(step), hop[0] + slope * (step - start)) for step in blocks]
                yield from pairwise([(start, hop[0]), *inner, (end, hop[1])])


@lru_cache(maxsize=16)
def axis_of(network: Network, territory: Territory) -> RailwayAxis:
    return RailwayAxis(network, territory)
