"""A terminal in the flow program: arrival tracks, processing arcs and departure tracks."""

import math
from collections import defaultdict

import numpy as np

from turnout.contracts.rerouting import Terminal, TerminalOutage
from turnout_rerouting.flow.graph import Graph
from turnout_rerouting.flow.scope import Workload


class Yard:
    """Cars that leave by one link share their arcs, since the hump treats them all alike."""

    def __init__(self, graph: Graph, rate: float, slowdown: float, others: Workload) -> None:
        self._graph, self._rate, self.slowdown, self._others = graph, rate, slowdown, others
        self.now = 0.0
        self.arrival_tracks: defaultdict[int, int] = defaultdict(graph.node)
        self.departure_tracks: defaultdict[int, int] = defaultdict(graph.node)
        """By link, the latest node."""

    def work_until(self, time: float, disrupted: bool, waiting_cost: float) -> None:
        """Add a processing arc for each link, and the capacity that they share."""
        graph, hours = self._graph, (time - self.now) / 3600
        before, after = np.interp([self.now, time], self._others.times, self._others.idle)
        self.now = time
        if not self.arrival_tracks:
            return
        processed, waiting = [], []
        for link, node in self.arrival_tracks.items():
            self.arrival_tracks[link] = graph.node()
            processed.append(graph.arc(node, self.departure_tracks[link]))
            waiting.append(graph.arc(node, self.arrival_tracks[link], waiting_cost * hours))
        if self.slowdown and after > before and not disrupted:
            self._congestion(processed, waiting, hours, (after - before) / (self._rate * hours))
        else:
            graph.limit([(arc, 1) for arc in processed], after - before)

    def _congestion(
        self, processed: list[int], waiting: list[int], hours: float, share: float
    ) -> None:
        """The thesis's (33): processed ≤ β (lock level − backlog), where β = exp(slowdown t) − 1.

        It is divided by 1 + β, which may be huge. `share` is what other cars leave of the yard.
        """
        decay = math.exp(-self.slowdown * hours)
        weight = share * -math.expm1(-self.slowdown * hours)
        terms = [(arc, decay + weight) for arc in processed] + [(arc, weight) for arc in waiting]
        self._graph.limit(terms, weight * self._rate / self.slowdown)

    def dispatch(self, link: int, loads: list[int]) -> None:
        """A train takes these flows from the link's departure tracks."""
        node, self.departure_tracks[link] = self.departure_tracks[link], self._graph.node()
        for load in loads:
            self._graph.feed(node, load, -1)
        self._graph.arc(node, self.departure_tracks[link])

    def close(self) -> None:
        for node in (*self.arrival_tracks.values(), *self.departure_tracks.values()):
            self._graph.arc(node, None)


def linear_slowdown(terminal: Terminal, outages: list[TerminalOutage]) -> float:
    """The steepest straight line that nowhere falls below the terminal's rate while it works."""
    rate = terminal.cars_per_h
    if any(o.terminal == terminal.id and o.cars_per_h > rate for o in outages):
        return 0.0  # Such an "outage" frees a locked yard, which (33) cannot express.
    if not terminal.rate_curve:
        return terminal.slowdown_per_car
    if terminal.rate_curve[-1].cars_per_h > 0:
        return 0.0
    slopes = []
    for point in terminal.rate_curve:
        if point.backlog:
            slopes.append((rate - point.cars_per_h) / point.backlog)
        if not point.cars_per_h:
            break
    return min(slopes, default=0.0)
