"""Simulates choices, each as its difference from one choice that has been traced in full."""

import numpy as np
from numpy.typing import NDArray

from turnout_rerouting.simulation import classification, layout
from turnout_rerouting.simulation.layout import CHANGED, RELOADED, Network, State, Table
from turnout_rerouting.simulation.network import blocks_of
from turnout_rerouting.simulation.replay import replay_each
from turnout_rerouting.simulation.trace import add_moves, index_trace
from turnout_rerouting.traffic import Traffic

Choice = NDArray[np.int32]
"""An option's number for each candidate; 0 is the schedule. Many choices make the rows of one."""
Floats = NDArray[np.float64]


class Simulator:
    """For one thread. It starts with the blank trace, so that each run is a full simulation."""

    def __init__(self, traffic: Traffic, network: Network) -> None:
        self.traffic, self.network = traffic, network
        self.state = _new_state(traffic, network)
        shipments, legs = network.shipments, network.legs["left"][traffic.first_leg]
        self._standstill = traffic.cars * (shipments["overdue"] + shipments["per_leg"] * legs)

        aboard = np.flatnonzero(traffic.aboard >= 0)
        aboard = aboard[np.argsort(traffic.aboard[aboard], kind="stable")]
        self.state.blocks[: len(aboard)] = blocks_of(traffic, aboard)
        self._aboard = np.searchsorted(traffic.aboard[aboard], np.arange(len(traffic.arrival) + 1))
        self._traced = np.zeros(2)
        self._clear_trace()

    def evaluate(self, choices: Choice) -> Floats:
        """A row for each choice: its delay in car-seconds, and the cars that it leaves with no
        path. The closer a choice is to the traced one, the sooner it is done."""
        results = np.empty((len(choices), 2))
        replay_each(self.network, self.state, np.ascontiguousarray(choices, np.int32), results)
        return results + self._traced

    def trace(self, choice: Choice) -> None:
        """Simulate `choice` in full, and keep the run for `evaluate` and the reports below."""
        state, consists = self.state, self.state.consists
        self._clear_trace()
        self._traced = self.evaluate(choice[None])[0]
        loaded = self._trains(state.changed) == RELOADED
        consists["traced_first"] = np.where(loaded, consists["first"], 0)
        consists["traced_end"] = np.where(loaded, consists["end"], 0)
        state.tally["traced_blocks"] = state.tally["blocks"]
        state.traced_choice[:] = choice
        self._trains(state.changed_at_start)[:] = 0
        index_trace(self.network, state)

    def shipment_delays_s(self) -> Floats:
        delays: Floats = self._standstill.astype(float)
        add_moves(self.network, self.state, delays)
        return np.maximum(delays, 0)

    def consist(self, train: int) -> Table:
        """The blocks of cars that a train carries."""
        span = self.state.consists[train]
        return self.state.blocks[span["traced_first"] : span["traced_end"]].copy()

    def backlogs_after_steps(self) -> Floats:
        inflow = self.state.outcomes["inflow"].copy()
        return classification.backlogs_after_steps(self.network, inflow)

    def backlogs_at(self, times: Floats) -> Floats:
        """A row for each terminal."""
        return classification.sample_backlogs(self.network, self.backlogs_after_steps(), times)

    def lock_ups(self) -> dict[int, float]:
        """The terminals that stop for good, and when."""
        rates = np.array([t.cars_per_h for t in self.traffic.problem.terminals], dtype=float)
        times = classification.lock_up_times(self.network, self.backlogs_after_steps(), rates)
        return {terminal: time for terminal, time in enumerate(times.tolist()) if time >= 0}

    def _clear_trace(self) -> None:
        """In the blank trace no train carries a car, so those with cars aboard differ from it."""
        state, consists = self.state, self.state.consists
        consists["traced_first"] = consists["traced_end"] = 0
        consists["first"], consists["end"] = self._aboard[:-1], self._aboard[1:]
        self._trains(state.changed_at_start)[:] = RELOADED * (np.diff(self._aboard) > 0)
        state.tally["traced_blocks"] = self._aboard[-1]
        self._traced = np.array([self._standstill.sum(), 0.0])
        index_trace(self.network, state)

    def _trains(self, flags: Table) -> Table:
        return flags[len(self.state.links) : -2]


def _new_state(traffic: Traffic, network: Network) -> State:
    events, links, trains = len(network.events), len(network.always_changed), len(traffic.arrival)
    terminals, moves = len(traffic.routes.terminals), _most_moves(traffic, network)
    changed_at_start = np.zeros(links + trains + 2, np.uint8)
    changed_at_start[:links] = network.always_changed * CHANGED
    changed_at_start[-2] = CHANGED
    return State(
        traced_choice=np.zeros(len(network.candidate_trains), np.int32),
        outcomes=np.zeros(events, layout.OUTCOME),
        progress=np.zeros(events, layout.PROGRESS),
        queues=np.zeros(moves + links, layout.QUEUED),
        changed_at_start=changed_at_start,
        blocks=np.zeros(2 * moves + 1, layout.BLOCK),
        consists=np.zeros(trains, layout.CONSIST),
        changed=changed_at_start.copy(),
        links=np.zeros(links, layout.LINK),
        fresh=np.zeros(moves + 1, layout.FRESH),
        void_from=np.zeros(events + 1, np.int32),
        first_position=np.zeros(events + 1, np.int32),
        backlog=np.zeros(terminals),
        joined=np.zeros(terminals, np.int32),
        tally=np.zeros(1, layout.TALLY),
    )


def _most_moves(traffic: Traffic, network: Network) -> int:
    """No run puts blocks in queues, or on trains, more often than this.

    A block is split only by a cut-off or by presorted cars, once each. Each part then makes at
    most the longest trip, and one such trip more each time that a candidate carries it.
    """
    left = network.legs["left"]
    splits = len(traffic.arrival) + len(network.presorted)
    trains = network.candidate_trains
    on_candidates = np.minimum(traffic.capacity[trains], len(traffic.cars) + splits).sum()
    on_candidates += np.isin(traffic.aboard, trains).sum()
    return int(left[traffic.first_leg].sum() + (splits + on_candidates) * left.max())
