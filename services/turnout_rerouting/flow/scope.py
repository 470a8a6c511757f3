"""Which cars the flow program models, and what capacity the other cars leave them.

A small problem is modelled whole, and the program is then a relaxation of the simulation. Of a
large one it holds only the shipments that the candidates touch, from the point where they do. The
rest keep the trains that they take when nothing is re-routed, and are classified first.
"""

from dataclasses import dataclass

import numpy as np

from turnout_rerouting.simulation.layout import ARRIVAL, Table
from turnout_rerouting.simulation.network import blocks_of
from turnout_rerouting.simulation.simulator import Floats, Simulator
from turnout_rerouting.space import Space
from turnout_rerouting.traffic import Ints

_MOST_WHOLE = 15_000
"""Train arcs and processing arcs, roughly counted."""
_GRID_S = 2 * 3600
_PERIOD_S = 48 * 3600
_TRAINS_OFFERED = 3
_KNOCK_ON = 4
"""A wait also makes cars late that were not. Found by trial, on synthetic Class I cases."""


class Workload:
    """How one terminal would get on with some of its cars alone, at its full rate."""

    def __init__(self, steps: Table, cars: Floats) -> None:
        self.times = np.append(0, steps["time"])
        self.capacity = np.cumsum(np.append(0, steps["rate"] * steps["hours"]))
        self.joined = np.cumsum(np.append(0, cars))
        self.idle = np.maximum.accumulate(np.append(0, self.capacity[1:] - self.joined[:-1]))
        """By each of `times`, the cars that it could have classified besides."""

    def soonest_classified(self, time: float) -> float:
        """For a car that joins at `time`, behind those of these cars that came earlier."""
        step = max(0, int(np.searchsorted(self.times, time)) - 1)
        ahead = max(self.joined[step] + self.idle[step], np.interp(time, self.times, self.capacity))
        needed = ahead + 1 - 1e-5
        done = int(np.searchsorted(self.capacity, needed))
        if done == len(self.times):
            return np.inf
        span = slice(done - 1, done + 1)
        return float(np.interp(needed, self.capacity[span], self.times[span]))


@dataclass(frozen=True)
class Scope:
    whole: bool
    entering: Ints
    """The shipments that are modelled from their first terminal."""
    aboard: dict[int, Table]
    """By train, the blocks that are modelled from being on it."""
    spare_room: Ints
    """By train, in cars."""
    unmodelled: dict[int, Workload]
    """At the terminals that get processing arcs: the cars that the program does not hold."""
    unavoidable: dict[int, Workload]
    """At every terminal: the cars that come whatever is chosen. Later ones wait behind them."""
    grid_s: float
    """The least time between a terminal's processing arcs."""
    period_s: int
    """Shipments are merged only if they are due in the same period of this length."""
    open_until: Floats
    """By terminal: cars there get an arc on every train until this time,"""
    trains_offered: float
    """and on this many after they can have been classified."""
    waiting_cost: float
    """Car-hours of delay for each hour that a car stands on arrival tracks.

    The program may classify urgent cars first, and so sees little harm in a backlog. A real yard
    makes all wait alike, and an hour's wait then costs an hour for each car that is late."""


def choose_scope(space: Space) -> Scope:
    return whole_scope(space) if _whole_size(space) <= _MOST_WHOLE else touched_scope(space)


def _whole_size(space: Space) -> float:
    traffic, network = space.traffic, space.network
    trains_per_link = len(traffic.link) / max(1, len(traffic.routes.links))
    origins = [traffic.routes.index[origin] for origin, _ in traffic.routes.links]
    steps = np.bincount(network.steps["terminal"])
    return float(
        network.legs["left"][traffic.first_leg].sum() * trains_per_link + steps[origins].sum()
    )


def whole_scope(space: Space) -> Scope:
    traffic, steps = space.traffic, space.network.steps
    terminals = set(range(len(traffic.routes.terminals)))
    return Scope(
        whole=True,
        entering=np.flatnonzero(traffic.aboard < 0),
        aboard={
            train: blocks_of(traffic, np.flatnonzero(traffic.aboard == train))
            for train in set(traffic.aboard.tolist()) - {-1}
        },
        spare_room=traffic.capacity,
        unmodelled=_workloads(steps, np.zeros(len(steps)), terminals),
        unavoidable=_workloads(steps, steps["cars"], terminals),
        grid_s=0,
        period_s=1,
        open_until=np.zeros(len(terminals)),
        trains_offered=np.inf,
        waiting_cost=0,
    )


def touched_scope(space: Space) -> Scope:
    traffic, network = space.traffic, space.network
    simulator = space.simulator()
    simulator.trace(space.schedule)
    congested_until = _congested_until(space, simulator)
    consists = [simulator.consist(train) for train in range(len(traffic.arrival))]
    left = network.legs["left"]

    # A shipment is modelled from the first leg that a candidate, or the congestion, touches.
    touched = traffic.arrival <= congested_until[traffic.destination]
    touched[network.candidate_trains] = True
    legs_modelled = np.zeros(len(traffic.cars), np.int64)
    for train in np.flatnonzero(touched).tolist():
        np.maximum.at(legs_modelled, consists[train]["shipment"], left[consists[train]["leg"]])
    entering = (traffic.aboard < 0) & (traffic.ready <= congested_until[traffic.source])
    legs_modelled[entering] = left[traffic.first_leg[entering]] + 1

    aboard, spare_room = {}, traffic.capacity.copy()
    others_joining = np.zeros(len(consists))
    for train, blocks in enumerate(consists):
        legs_to_go = left[blocks["leg"]] - legs_modelled[blocks["shipment"]]
        if (legs_to_go == 0).any():
            aboard[train] = blocks[legs_to_go == 0]
        spare_room[train] -= blocks["cars"][legs_to_go >= 0].sum()
        others_joining[train] = blocks["cars"][(legs_to_go > 0) & (left[blocks["leg"]] > 1)].sum()

    steps = network.steps
    events = network.events[steps["event"]]
    arrives = (steps["event"] >= 0) & (events["kind"] == ARRIVAL) & (events["candidate"] < 0)
    unmodelled = np.where(steps["time"] > congested_until[steps["terminal"]], steps["cars"], 0)
    unmodelled = unmodelled + arrives * others_joining[events["train"]]
    unavoidable = steps["cars"] + arrives * simulator.state.outcomes["inflow"][steps["event"]]
    modelled, late = traffic.cars * (legs_modelled > 0), simulator.shipment_delays_s() > 1
    reached = {option.terminal for candidate in space.candidates for option in candidate.options}
    return Scope(
        whole=False,
        entering=np.flatnonzero(entering),
        aboard=aboard,
        spare_room=np.maximum(spare_room, 0),
        unmodelled=_workloads(steps, unmodelled, reached),
        unavoidable=_workloads(steps, unavoidable, set(range(len(congested_until)))),
        grid_s=_GRID_S,
        period_s=_PERIOD_S,
        open_until=congested_until,
        trains_offered=_TRAINS_OFFERED,
        waiting_cost=_KNOCK_ON * float(modelled @ late / max(1, modelled.sum())),
    )


def _congested_until(space: Space, simulator: Simulator) -> Floats:
    """When each candidates' terminal first stands empty after their arrivals; else -1."""
    steps, backlogs = space.network.steps, simulator.backlogs_after_steps()
    until = np.full(len(space.traffic.routes.terminals), -1.0)
    for candidate in space.candidates:
        terminal, arrival = candidate.options[0]
        empty = (steps["terminal"] == terminal) & (steps["time"] >= arrival) & (backlogs < 1)
        cleared = steps["time"][empty].min(initial=space.traffic.horizon)
        until[terminal] = max(until[terminal], cleared)
    return until


def _workloads(steps: Table, cars: Floats, terminals: set[int]) -> dict[int, Workload]:
    """`cars` join at each step."""
    spans = {t: slice(*np.searchsorted(steps["terminal"], [t, t + 1])) for t in terminals}
    return {terminal: Workload(steps[span], cars[span]) for terminal, span in spans.items()}
