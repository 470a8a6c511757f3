"""The exit and feasibility arcs of the flow program, which carry all its costs, in car-hours."""

from collections import Counter, defaultdict
from itertools import pairwise

from turnout_rerouting.flow.graph import Graph
from turnout_rerouting.simulation.layout import Network


class Deliveries:
    """Shipments travel merged, and part again here: each final terminal has a line of times, on
    which deliveries supply cars and due times demand them. Flowing back in time is being late."""

    def __init__(self, graph: Graph, network: Network) -> None:
        self._graph = graph
        self._legs = network.legs[["final", "left"]].tolist()
        self._shipments = network.shipments.tolist()
        self._times: defaultdict[int, defaultdict[float, int]] = defaultdict(self._nodes)
        self._unfinished: defaultdict[int, defaultdict[float, int]] = defaultdict(self._nodes)
        self._demands: Counter[tuple[int, float, float, float]] = Counter()

    def _nodes(self) -> defaultdict[float, int]:
        return defaultdict(self._graph.node)

    def expect(self, shipment: int, leg: int, cars: int) -> None:
        due, overdue, per_leg = self._shipments[shipment]
        self._demands[self._legs[leg][0], due, overdue, per_leg] += cars

    def delivered(self, leg: int, time: float) -> int:
        """The node for cars of this leg that reach their final terminal at `time`."""
        return self._times[self._legs[leg][0]][time]

    def undelivered(self, leg: int) -> int:
        """The node for cars that never complete this leg."""
        final, left = self._legs[leg]
        return self._unfinished[final][left]

    def close(self) -> None:
        graph = self._graph
        for (final, due, overdue, per_leg), cars in self._demands.items():
            demand = self._times[final][due]
            graph.feed(demand, None, -cars)
            for left, node in self._unfinished[final].items():
                graph.arc(node, demand, (overdue + per_leg * left) / 3600, upper=cars)
        for nodes in self._times.values():
            for (earlier, one), (later, other) in pairwise(sorted(nodes.items())):
                graph.arc(one, other)
                graph.arc(other, one, (later - earlier) / 3600)
