"""The exit and feasibility arcs of the flow program, which carry all its costs, in car-hours."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from turnout_rerouting.flow.graph import Graph
from turnout_rerouting.simulation.layout import Network


class Commodity(NamedTuple):
    """Cars with the same way to go, due in the same period."""

    leg: int
    period: int


_Market = tuple[int, int]
"""A final terminal and a period."""


class Deliveries:
    """Shipments travel merged, and part again here. Each market has a line of times, on which
    deliveries supply cars and due times demand them; flowing back in time is being late."""

    def __init__(self, graph: Graph, network: Network, period_s: int) -> None:
        self._graph, self._period_s = graph, period_s
        self._finals, self._left = network.legs["final"].tolist(), network.legs["left"].tolist()
        self._shipments = network.shipments.tolist()
        self._times: defaultdict[_Market, defaultdict[float, int]] = defaultdict(self._nodes)
        self._unfinished: defaultdict[_Market, defaultdict[float, int]] = defaultdict(self._nodes)
        self._demands: Counter[tuple[_Market, float, float, float]] = Counter()

    def expect(self, shipment: int, leg: int, cars: int) -> Commodity:
        """Demand these cars at their final terminal; they travel as the commodity returned."""
        due, overdue, per_leg = self._shipments[shipment]
        commodity = Commodity(leg, int(due // self._period_s))
        self._demands[self._market(commodity), due, overdue, per_leg] += cars
        return commodity

    def delivered(self, commodity: Commodity, time: float) -> int:
        """The node for cars that reach their final terminal at `time`."""
        return self._times[self._market(commodity)][time]

    def undelivered(self, commodity: Commodity) -> int:
        """The node for cars that never complete their present leg."""
        return self._unfinished[self._market(commodity)][self._left[commodity.leg]]

    def close(self) -> None:
        graph = self._graph
        for (market, due, overdue, per_leg), cars in self._demands.items():
            demand = self._times[market][due]
            graph.feed(demand, None, -cars)
            for left, node in self._unfinished[market].items():
                graph.arc(node, demand, (overdue + per_leg * left) / 3600, upper=cars)
        for nodes in self._times.values():
            for (earlier, one), (later, other) in pairwise(sorted(nodes.items())):
                graph.arc(one, other)
                graph.arc(other, one, (later - earlier) / 3600)

    def _market(self, commodity: Commodity) -> _Market:
        return self._finals[commodity.leg], commodity.period

    def _nodes(self) -> defaultdict[float, int]:
        return defaultdict(self._graph.node)
