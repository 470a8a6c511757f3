"""Links between terminals, and trip plans as chains of numbered legs."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from turnout_rerouting.simulation.layout import DELIVERED, LEG, NO_PATH, Table


class Routes:
    """Numbers each distinct *rest of a trip plan*, so that a car's whole plan is one integer.

    Cars that stand at one terminal with the same way to go share a leg, wherever they came from.
    """

    def __init__(
        self,
        terminals: Sequence[str],
        running_s: Mapping[tuple[str, str], int],
        onward: Mapping[str, Mapping[str, Sequence[str]]],
    ) -> None:
        self.terminals = terminals
        self.index = {terminal: i for i, terminal in enumerate(terminals)}
        self.links = {link: i for i, link in enumerate(running_s)}
        self._running_s = running_s
        self._given = onward
        self._numbers: dict[tuple[str, ...], int] = {}
        self._legs = [(0, DELIVERED, 0, 0)]
        self._next_hops: dict[int, list[int]] = {}

    def first_leg(self, plan: tuple[str, ...]) -> int:
        """The number of this trip plan."""
        if (known := self._numbers.get(plan)) is not None:
            return known
        final, following = plan[-1], DELIVERED
        for at in range(len(plan) - 2, -1, -1):
            rest = plan[at:]
            if rest not in self._numbers:
                self._numbers[rest] = len(self._legs)
                after = DELIVERED if rest[1] == final else following
                link = self.links[rest[0], rest[1]]
                self._legs.append((link, after, self.index[final], len(rest) - 1))
            following = self._numbers[rest]
        return following

    def onward_leg(self, terminal: int, final: int) -> int:
        """The plan of a car that a re-routed train brings to `terminal`."""
        if terminal == final:
            return DELIVERED
        names = self.terminals
        if given := self._given.get(names[terminal], {}).get(names[final]):
            return self.first_leg(tuple(given))
        if np.isinf(self._distances[terminal, final]):
            return NO_PATH
        path = [terminal]
        while path[-1] != final:
            path.append(self._next_hop(path[-1])[final])
        return self.first_leg(tuple(names[stop] for stop in path))

    def table(self) -> Table:
        """Every leg numbered so far."""
        return np.array(self._legs, dtype=LEG)

    @cached_property
    def running_s(self) -> NDArray[np.float64]:
        """The least running time between any two terminals; infinite where there is no path."""
        return np.floor(self._distances / len(self.terminals))

    @cached_property
    def _weights(self) -> dict[int, list[tuple[int, int]]]:
        """Each terminal's neighbours in order of id. A leg weighs its running time, and then one
        part more, which is too little to outweigh a second and so only breaks ties."""
        weights: dict[int, list[tuple[int, int]]] = {}
        for (origin, destination), seconds in sorted(self._running_s.items()):
            weight = seconds * len(self.terminals) + 1
            weights.setdefault(self.index[origin], []).append((self.index[destination], weight))
        return weights

    @cached_property
    def _distances(self) -> NDArray[np.float64]:
        # Imported late: it takes longer than solving a problem whose `onward` is complete.
        from scipy.sparse import csgraph, csr_array

        arcs = [(a, b, weight) for a, out in self._weights.items() for b, weight in out]
        tails, heads, weights = np.array(arcs, dtype=np.int64).reshape(-1, 3).T
        graph = csr_array((weights.astype(float), (tails, heads)), (len(self.terminals),) * 2)
        return np.asarray(csgraph.dijkstra(graph))

    def _next_hop(self, terminal: int) -> list[int]:
        """Towards each final terminal, the first neighbour by id that lies on a best path."""
        if terminal not in self._next_hops:
            hops = np.full(len(self.terminals), -1)
            for neighbour, weight in reversed(self._weights[terminal]):
                hops[self._distances[neighbour] + weight == self._distances[terminal]] = neighbour
            self._next_hops[terminal] = hops.tolist()
        return self._next_hops[terminal]
