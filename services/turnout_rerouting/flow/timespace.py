"""Builds the time-space network in one sweep through time.

A commodity gets an arc on a train only if that runs on its next link after the first of its cars
can have been classified, which is the thesis's subset of relevant arcs.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from turnout_rerouting.flow.deliveries import Commodity, Deliveries
from turnout_rerouting.flow.graph import Graph
from turnout_rerouting.flow.scope import Scope
from turnout_rerouting.flow.yards import Yard, linear_slowdown
from turnout_rerouting.simulation.layout import DELIVERED, NO_PATH
from turnout_rerouting.simulation.network import Option
from turnout_rerouting.space import Space

_RATE_CHANGE, _ARRIVAL, _ENTRY, _CUTOFF = range(4)


class _Flow(NamedTuple):
    """`cars` for each unit of `variable`, or outright if that is None."""

    commodity: Commodity
    variable: int | None
    cars: float


@dataclass
class _Store:
    """A commodity's latest node at its terminal, and how many more trains it is offered."""

    node: int
    trains_owed: float = 0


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
        self._deliveries = Deliveries(graph, space.network, scope.period_s)
        self._under_way: defaultdict[tuple[int, Option], list[_Flow]] = defaultdict(list)
        self._queuing: defaultdict[int, list[tuple[float, _Flow]]] = defaultdict(list)
        """By link: flows that have joined its terminal, and the soonest that they can leave."""
        self._stores: defaultdict[int, dict[Commodity, _Store]] = defaultdict(dict)
        problem = space.traffic.problem
        self._yards = {
            t: Yard(graph, terminal.cars_per_h, linear_slowdown(terminal, problem.outages), work)
            for t, terminal in enumerate(problem.terminals)
            if (work := scope.unmodelled.get(t)) is not None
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
            if kind == _ARRIVAL:
                self._arrive(subject, option)
            elif kind == _ENTRY:
                self._enter(subject)
            elif kind == _CUTOFF:
                self._train_arcs(subject, time)
            else:
                self._yard_at(subject, time, grid_s=0)
            yield
        for link in self._queuing:
            self._release(link, float("inf"))
            for commodity, store in self._stores[link].items():
                self.graph.arc(store.node, self._deliveries.undelivered(commodity))
        for yard in self._yards.values():
            yard.close()
        self._deliveries.close()

    def _moments(self) -> Iterator[tuple[int, int, int, Any]]:
        traffic = self._traffic
        for train, cutoff in enumerate(traffic.cutoff.tolist()):
            if 0 <= cutoff <= traffic.horizon and self._scope.spare_room[train]:
                yield cutoff, _CUTOFF, train, None
            for option, _ in self._ways_of(train):
                yield option.arrival, _ARRIVAL, train, option
        for shipment in self._scope.entering.tolist():
            yield int(traffic.ready[shipment]), _ENTRY, shipment, None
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
            commodity = self._deliveries.expect(shipment, leg, cars)
            for option, chosen in self._ways_of(train):
                self._under_way[train, option].append(_Flow(commodity, chosen, cars))

    def _train_arcs(self, train: int, time: int) -> None:
        """The thesis's (13) and (15): a train has its capacity on the arc chosen, else none."""
        graph, link = self.graph, int(self._traffic.link[train])
        origin = int(self._traffic.origin[train])
        self._release(link, time)
        stores = {
            commodity: store
            for commodity, store in self._stores[link].items()
            if time <= self._scope.open_until[origin] or store.trains_owed > 0
        }
        if not stores:
            return
        loads, room = list[int](), float(self._scope.spare_room[train])
        for option, chosen in self._ways_of(train):
            arcs = {commodity: graph.arc(store.node, None) for commodity, store in stores.items()}
            self._under_way[train, option] += [_Flow(c, arc, 1) for c, arc in arcs.items()]
            terms = [(arc, 1.0) for arc in arcs.values()]
            if chosen is None:
                graph.limit(terms, room)
            else:
                graph.limit([*terms, (chosen, -room)], 0)
            loads += arcs.values()
        for store in stores.values():
            earlier, store.node = store.node, graph.node()
            graph.arc(earlier, store.node)
            store.trains_owed -= 1
        if yard := self._yard_at(origin, time, self._scope.grid_s):
            yard.dispatch(link, loads)

    def _arrive(self, train: int, option: Option) -> None:
        traffic, deliveries = self._traffic, self._deliveries
        if not (flows := self._under_way.pop((train, option), None)):
            return
        soonest = self._scope.unavoidable[option.terminal].soonest_classified(option.arrival)
        for commodity, variable, cars in flows:
            _, after, final, _ = self._legs[commodity.leg]
            if option.terminal != traffic.destination[train]:
                after = traffic.routes.onward_leg(option.terminal, final)
            if after == NO_PATH:
                assert variable is not None, "only an option can strand cars"
                self.graph.limit([(variable, 1)], 0)
            elif option.arrival > traffic.horizon:
                self.graph.feed(deliveries.undelivered(commodity), variable, cars)
            elif after == DELIVERED:
                self.graph.feed(deliveries.delivered(commodity, option.arrival), variable, cars)
            else:
                flow = _Flow(Commodity(after, commodity.period), variable, cars)
                self._join(option.terminal, option.arrival, flow, soonest)

    def _enter(self, shipment: int) -> None:
        traffic, cars = self._traffic, int(self._traffic.cars[shipment])
        commodity = self._deliveries.expect(shipment, int(traffic.first_leg[shipment]), cars)
        ready, source = int(traffic.ready[shipment]), int(traffic.source[shipment])
        if ready > traffic.horizon:
            self.graph.feed(self._deliveries.undelivered(commodity), None, cars)
        else:
            soonest = self._scope.unavoidable[source].soonest_classified(ready)
            flow = _Flow(commodity, None, cars)
            self._join(source, ready, flow, None if traffic.sorted[shipment] else soonest)

    def _join(self, terminal: int, time: int, flow: _Flow, soonest: float | None) -> None:
        """`soonest` is when the first of the cars can be classified; None if they all are."""
        graph, link = self.graph, self._legs[flow.commodity.leg][0]
        queuing = self._queuing[link]
        queuing.append((time if soonest is None else soonest, flow))
        if yard := self._yard_at(terminal, time, self._scope.grid_s):
            tracks = (yard.departure_tracks if soonest is None else yard.arrival_tracks)[link]
            graph.feed(tracks, flow.variable, flow.cars)
            if yard.slowdown and soonest is not None:
                # (33) admits no backlog above the lock level, so cars may be written off instead.
                lost = graph.arc(tracks, self._deliveries.undelivered(flow.commodity))
                queuing.append((soonest, _Flow(flow.commodity, lost, -1)))

    def _release(self, link: int, time: float) -> None:
        """Offer trains to the flows that can have been classified by now."""
        stores, queuing = self._stores[link], self._queuing[link]
        for soonest, (commodity, variable, cars) in queuing:
            if soonest <= time:
                if (store := stores.get(commodity)) is None:
                    store = stores[commodity] = _Store(self.graph.node())
                store.trains_owed = self._scope.trains_offered
                self.graph.feed(store.node, variable, cars)
        queuing[:] = [entry for entry in queuing if entry[0] > time]

    def _yard_at(self, terminal: int, time: int, grid_s: float) -> Yard | None:
        yard = self._yards.get(terminal)
        if yard and time > yard.now + grid_s:
            outages = [span for at, *span in self._outages if at == terminal]
            disrupted = any(start < time and yard.now < end for start, end in outages)
            yard.work_until(time, disrupted, self._scope.waiting_cost)
        return yard
