"""Builds the time-space network in one sweep through time.

A commodity is a leg: all cars at one terminal with the same way to go. It gets an arc on a train
only if that runs on its link after the first of its cars can be there, which is the thesis's
subset of relevant arcs.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from turnout_rerouting.flow.deliveries import Deliveries
from turnout_rerouting.flow.graph import Graph
from turnout_rerouting.flow.scope import Scope
from turnout_rerouting.flow.yards import Yard, linear_slowdown
from turnout_rerouting.simulation.layout import ARRIVAL, CUTOFF, DELIVERED, NO_PATH, PRESORTED
from turnout_rerouting.simulation.network import Option
from turnout_rerouting.space import Space

_RATE_CHANGE = -1
_FEWEST_TRAINS = 2
"""However seldom a link's trains run, cars get arcs on this many."""


class _Flow(NamedTuple):
    """`cars` of a leg for each unit of `variable`, or outright if that is None."""

    leg: int
    variable: int | None
    cars: float


class _Commodity:
    def __init__(self, node: int) -> None:
        self.node = node
        self.open_until = 0.0
        self.trains_owed = 0


class TimeSpace:
    def __init__(self, space: Space, scope: Scope) -> None:
        self._traffic, self._scope = space.traffic, scope
        self._legs = space.network.legs.tolist()
        self.graph = graph = Graph()
        self.choose = [self._one_option_each(options) for options in space.allowed]
        """For each candidate, the binary variable of each of its allowed options."""
        self._ways: dict[int, list[tuple[Option, int | None]]] = {
            train: [(options[o], variable) for o, variable in variables.items()]
            for (train, options), variables in zip(space.candidates, self.choose, strict=True)
        }
        self._deliveries = Deliveries(graph, space.network)
        self._waiting: defaultdict[int, dict[int, _Commodity]] = defaultdict(dict)
        """By link and leg."""
        self._under_way: defaultdict[tuple[int, Option], list[_Flow]] = defaultdict(list)
        problem = space.traffic.problem
        self._yards = {
            t: Yard(graph, terminal.cars_per_h, linear_slowdown(terminal, problem.outages), work)
            for t, terminal in enumerate(problem.terminals)
            if (work := scope.spare_work.get(t)) is not None
        }
        self._outages = [
            (self._traffic.routes.index[o.terminal], *map(self._traffic.seconds, (o.start, o.end)))
            for o in problem.outages
        ]

    def build(self) -> Iterator[None]:
        """Pauses after each moment, so that the caller can give up when its time is out."""
        for train, blocks in self._scope.aboard.items():
            self._dispatched_train(train, blocks.tolist())
        for time, kind, subject, option in sorted(self._moments()):
            if kind == ARRIVAL:
                self._arrive(subject, option)
            elif kind == PRESORTED:
                self._enter(subject)
            elif kind == CUTOFF:
                self._train_arcs(subject, time)
            else:
                self._yard_at(subject, time, grid_s=0)
            yield
        for commodities in self._waiting.values():
            for leg, commodity in commodities.items():
                self.graph.arc(commodity.node, self._deliveries.undelivered(leg))
        for yard in self._yards.values():
            yard.close()
        self._deliveries.close()

    def _moments(self) -> Iterator[tuple[int, int, int, Any]]:
        traffic = self._traffic
        for train, cutoff in enumerate(traffic.cutoff.tolist()):
            if 0 <= cutoff <= traffic.horizon and self._scope.spare_room[train]:
                yield cutoff, CUTOFF, train, None
            for option, _ in self._ways_of(train):
                yield option.arrival, ARRIVAL, train, option
        for shipment in self._scope.entering.tolist():
            yield int(traffic.ready[shipment]), PRESORTED, shipment, None
        for terminal, *times in self._outages:
            yield from ((t, _RATE_CHANGE, terminal, None) for t in times if t <= traffic.horizon)

    def _one_option_each(self, options: list[int]) -> dict[int, int]:
        """The thesis's (12)."""
        variables = {option: self.graph.variable(upper=1, integer=True) for option in options}
        self.graph.limit([(variable, 1) for variable in variables.values()], most=1, least=1)
        return variables

    def _ways_of(self, train: int) -> list[tuple[Option, int | None]]:
        scheduled = Option(int(self._traffic.destination[train]), int(self._traffic.arrival[train]))
        return self._ways.get(train) or [(scheduled, None)]

    def _dispatched_train(self, train: int, blocks: list[tuple[int, int, int]]) -> None:
        """The thesis's (14): cars that are aboard go wherever the train does."""
        for shipment, leg, cars in blocks:
            self._deliveries.expect(shipment, leg, cars)
            for option, chosen in self._ways_of(train):
                self._under_way[train, option].append(_Flow(leg, chosen, cars))

    def _train_arcs(self, train: int, time: int) -> None:
        """The thesis's (13) and (15): a train has its capacity on the arc chosen, else none."""
        graph, link = self.graph, int(self._traffic.link[train])
        waiting = {
            leg: commodity
            for leg, commodity in self._waiting[link].items()
            if time <= commodity.open_until or commodity.trains_owed > 0
        }
        if not waiting:
            return
        loads, room = [], float(self._scope.spare_room[train])
        for option, chosen in self._ways_of(train):
            arcs = {leg: graph.arc(commodity.node, None) for leg, commodity in waiting.items()}
            self._under_way[train, option] += [_Flow(leg, arc, 1) for leg, arc in arcs.items()]
            terms = [(arc, 1.0) for arc in arcs.values()]
            if chosen is None:
                graph.limit(terms, room)
            else:
                graph.limit([*terms, (chosen, -room)], 0)
            loads += arcs.values()
        for commodity in waiting.values():
            stored, commodity.node = commodity.node, graph.node()
            graph.arc(stored, commodity.node)
            commodity.trains_owed -= 1
        if yard := self._yard_at(int(self._traffic.origin[train]), time, self._scope.grid_s):
            yard.dispatch(link, loads)

    def _arrive(self, train: int, option: Option) -> None:
        traffic, deliveries = self._traffic, self._deliveries
        for leg, variable, cars in self._under_way.pop((train, option), ()):
            _, after, final, _ = self._legs[leg]
            if option.terminal != traffic.destination[train]:
                after = traffic.routes.onward_leg(option.terminal, final)
            if after == NO_PATH:
                assert variable is not None, "only an option can strand cars"
                self.graph.limit([(variable, 1)], 0)
            elif option.arrival > traffic.horizon:
                self.graph.feed(deliveries.undelivered(leg), variable, cars)
            elif after == DELIVERED:
                self.graph.feed(deliveries.delivered(leg, option.arrival), variable, cars)
            else:
                self._join(option.terminal, option.arrival, _Flow(after, variable, cars))

    def _enter(self, shipment: int) -> None:
        traffic = self._traffic
        leg, cars = int(traffic.first_leg[shipment]), int(traffic.cars[shipment])
        self._deliveries.expect(shipment, leg, cars)
        ready, source = int(traffic.ready[shipment]), int(traffic.source[shipment])
        if ready > traffic.horizon:
            self.graph.feed(self._deliveries.undelivered(leg), None, cars)
        else:
            self._join(source, ready, _Flow(leg, None, cars), traffic.sorted[shipment])

    def _join(self, terminal: int, time: int, flow: _Flow, classified: bool = False) -> None:
        graph, scope, link = self.graph, self._scope, self._legs[flow.leg][0]
        if (commodity := self._waiting[link].get(flow.leg)) is None:
            commodity = self._waiting[link][flow.leg] = _Commodity(graph.node())
        commodity.open_until = max(time, scope.open_until[terminal]) + scope.patience_s
        commodity.trains_owed = _FEWEST_TRAINS
        graph.feed(commodity.node, flow.variable, flow.cars)
        if yard := self._yard_at(terminal, time, scope.grid_s):
            tracks = (yard.departure_tracks if classified else yard.arrival_tracks)[link]
            graph.feed(tracks, flow.variable, flow.cars)
            if yard.slowdown and not classified:
                # (33) admits no backlog above the lock level, so cars may be written off instead.
                lost = graph.arc(commodity.node, self._deliveries.undelivered(flow.leg))
                graph.feed(tracks, lost, -1)

    def _yard_at(self, terminal: int, time: int, grid_s: float) -> Yard | None:
        yard = self._yards.get(terminal)
        if yard and time > yard.now + grid_s:
            outages = [span for at, *span in self._outages if at == terminal]
            yard.work_until(time, any(start < time and yard.now < end for start, end in outages))
        return yard
