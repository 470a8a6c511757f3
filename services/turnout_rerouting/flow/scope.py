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
_PATIENCE_S = 36 * 3600


@dataclass(frozen=True)
class Scope:
    whole: bool
    entering: Ints
    """The shipments that are modelled from their first terminal."""
    aboard: dict[int, Table]
    """By train, the blocks that are modelled from being on it."""
    spare_room: Ints
    """By train, in cars."""
    spare_work: dict[int, tuple[Floats, Floats]]
    """Times, and the cars that a terminal could have classified by each. Others take no time."""
    grid_s: float
    """The least time between a terminal's processing arcs."""
    open_until: Floats
    """By terminal: cars there get an arc on every train until this time,"""
    patience_s: float
    """and for this long after that or their own arrival."""


def choose_scope(space: Space) -> Scope:
    return whole_scope(space) if _whole_size(space) <= _MOST_WHOLE else touched_scope(space)


def _whole_size(space: Space) -> int:
    traffic, network = space.traffic, space.network
    trains = np.bincount(traffic.link, minlength=len(traffic.routes.links))
    origins = [traffic.routes.index[origin] for origin, _ in traffic.routes.links]
    steps = np.bincount(network.steps["terminal"])
    return int(trains[network.legs["link"][1:]].sum() + steps[origins].sum())


def whole_scope(space: Space) -> Scope:
    traffic, terminals = space.traffic, len(space.traffic.routes.terminals)
    no_cars = np.zeros(len(space.network.steps))
    return Scope(
        whole=True,
        entering=np.flatnonzero(traffic.aboard < 0),
        aboard={
            train: blocks_of(traffic, np.flatnonzero(traffic.aboard == train))
            for train in set(traffic.aboard.tolist()) - {-1}
        },
        spare_room=traffic.capacity,
        spare_work={t: _idle_work(space.network.steps, no_cars, t) for t in range(terminals)},
        grid_s=0,
        open_until=np.zeros(terminals),
        patience_s=np.inf,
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
    for train in np.flatnonzero(touched):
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

    others = _other_cars(space, others_joining, congested_until)
    reached = {option.terminal for candidate in space.candidates for option in candidate.options}
    return Scope(
        whole=False,
        entering=np.flatnonzero(entering),
        aboard=aboard,
        spare_room=np.maximum(spare_room, 0),
        spare_work={terminal: _idle_work(network.steps, others, terminal) for terminal in reached},
        grid_s=_GRID_S,
        open_until=congested_until,
        patience_s=_PATIENCE_S,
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


def _other_cars(space: Space, joining_by_train: Floats, congested_until: Floats) -> Floats:
    """The cars that join at each step and are not modelled."""
    steps = space.network.steps
    events = space.network.events[steps["event"]]
    arrives = (steps["event"] >= 0) & (events["kind"] == ARRIVAL) & (events["option"] <= 0)
    new = np.where(steps["time"] > congested_until[steps["terminal"]], steps["cars"], 0)
    return np.asarray(new + arrives * joining_by_train[events["train"]])


def _idle_work(steps: Table, cars: Floats, terminal: int) -> tuple[Floats, Floats]:
    """How much more the terminal could have classified by each step, had these cars come first."""
    own = steps["terminal"] == terminal
    capacity = np.cumsum(steps["rate"][own] * steps["hours"][own])
    joined_before = np.cumsum(cars[own]) - cars[own]
    idle = np.maximum.accumulate(np.maximum(0, capacity - joined_before))
    return np.append(0, steps["time"][own]), np.append(0, idle)
