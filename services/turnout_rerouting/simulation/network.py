"""Lays out a problem and its options as the simulation's tables."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from turnout.contracts.rerouting import Terminal
from turnout_rerouting.simulation import layout
from turnout_rerouting.simulation.classification import fold_passages
from turnout_rerouting.simulation.layout import (
    ARRIVAL,
    CLOSE,
    CUTOFF,
    FAR,
    PRESORTED,
    Network,
    Table,
)
from turnout_rerouting.traffic import Ints, Traffic


class Option(NamedTuple):
    terminal: int
    arrival: int


class Candidate(NamedTuple):
    train: int
    options: list[Option]
    """The first is the schedule."""


# All that happens at a terminal, before it is sorted into events and the steps between them.
_MOMENT = np.dtype(
    [(name, "i8") for name in ("time", "kind", "subject", "terminal", "candidate", "option")]
)
_ENTRY, _RATE_CHANGE = CLOSE + 1, CLOSE + 2


def lay_out(traffic: Traffic, candidates: Sequence[Candidate]) -> Network:
    moments = _moments(traffic, candidates)
    is_event = moments["kind"] <= CLOSE
    events, onward = _events(traffic, moments[is_event])
    legs = traffic.routes.table()

    by_terminal = np.argsort(moments["terminal"], kind="stable")
    numbers = np.where(is_event, np.cumsum(is_event) - 1, -1)
    steps = _steps(traffic, moments[by_terminal], numbers[by_terminal])

    presorted = blocks_of(traffic, moments["subject"][moments["kind"] == PRESORTED])
    always_changed = np.zeros(len(traffic.routes.links), dtype=bool)
    always_changed[legs["link"][presorted["leg"]]] = True
    curves = [_pieces(terminal) for terminal in traffic.problem.terminals]
    network = Network(
        horizon=float(traffic.horizon),
        events=events,
        passages=_passages(traffic, events),
        steps=steps,
        pieces=np.array([piece for curve in curves for piece in curve], dtype=layout.PIECE),
        first_piece=np.cumsum([0, *map(len, curves)]),
        legs=legs,
        onward=onward,
        shipments=_shipments(traffic, legs),
        entries=_entries(traffic, moments[by_terminal], steps),
        presorted=presorted,
        candidate_trains=np.array([c.train for c in candidates], dtype=np.int64),
        always_changed=always_changed,
    )
    fold_passages(network)
    return network


def blocks_of(traffic: Traffic, shipments: Ints, dtype: np.dtype[np.void] = layout.BLOCK) -> Table:
    """Whole shipments at the start of their trip plans."""
    blocks: Table = np.zeros(len(shipments), dtype)
    blocks["shipment"] = shipments
    blocks["leg"] = traffic.first_leg[shipments]
    blocks["cars"] = traffic.cars[shipments]
    return blocks


def _moments(traffic: Traffic, candidates: Sequence[Candidate]) -> Table:
    """Everything that happens, in the order of the rules."""
    horizon, routes = traffic.horizon, traffic.routes

    def rows(kind: int | Ints, wanted: Table, times: Ints, terminals: Ints) -> Table:
        table: Table = np.full(len(times), -1, _MOMENT)
        table["kind"], table["time"], table["terminal"] = kind, times, terminals
        table["subject"] = np.arange(len(times))
        return table[wanted & (times >= 0) & (times <= horizon)]

    scheduled = np.ones(len(traffic.arrival), dtype=bool)
    scheduled[[candidate.train for candidate in candidates]] = False
    # Options beyond the horizon stay, since they too may strand a car.
    options = [
        (option.arrival, ARRIVAL, candidate.train, option.terminal, c, o)
        for c, candidate in enumerate(candidates)
        for o, option in enumerate(candidate.options)
        if option.arrival >= 0
    ]
    rate_changes = [
        (traffic.seconds(time), _RATE_CHANGE, 0, routes.index[outage.terminal], -1, -1)
        for outage in traffic.problem.outages
        for time in (outage.start, outage.end)
        if 0 < traffic.seconds(time) < horizon
    ]
    closes = [(horizon, CLOSE, 0, terminal, -1, -1) for terminal in range(len(routes.terminals))]
    # Cars that are sorted at the start need no event: they simply head their queues.
    entering = (traffic.aboard < 0) & ~(traffic.sorted & (traffic.ready == 0))
    moments = np.concatenate(
        [
            rows(ARRIVAL, scheduled, traffic.arrival, traffic.destination),
            rows(CUTOFF, np.ones_like(scheduled), traffic.cutoff, traffic.origin),
            rows(
                np.where(traffic.sorted, PRESORTED, _ENTRY), entering, traffic.ready, traffic.source
            ),
            np.array(options + rate_changes + closes, dtype=_MOMENT),
        ]
    )
    turn = np.where(moments["kind"] > CLOSE, PRESORTED, moments["kind"])
    return moments[np.lexsort((moments["subject"], turn, moments["time"]))]


def _events(traffic: Traffic, moments: Table) -> tuple[Table, Table]:
    """The events, and the onward legs from the terminals to which they re-route."""
    events: Table = np.zeros(len(moments), layout.EVENT)
    for field in ("time", "kind", "candidate", "option"):
        events[field] = moments[field]
    of_train = np.flatnonzero(np.isin(moments["kind"], (ARRIVAL, CUTOFF)))
    trains = moments["subject"][of_train]
    events["train"][of_train] = trains
    events["link"][of_train] = traffic.link[trains]
    events["capacity"][of_train] = traffic.capacity[trains]
    events["block"] = np.cumsum(moments["kind"] == PRESORTED) - 1

    elsewhere = moments["terminal"][of_train] != traffic.destination[trains]
    rerouted = of_train[elsewhere & (moments["kind"][of_train] == ARRIVAL)]
    terminals, rows = np.unique(moments["terminal"][rerouted], return_inverse=True)
    events["onward"] = -1
    events["onward"][rerouted] = rows
    routes = traffic.routes
    finals = np.unique(routes.table()["final"][traffic.first_leg])
    onward = np.full((len(terminals), len(routes.terminals)), layout.NO_PATH, dtype=np.int32)
    for row, terminal in enumerate(terminals.tolist()):
        onward[row, finals] = [routes.onward_leg(terminal, final) for final in finals.tolist()]
    return events, onward


def _passages(traffic: Traffic, events: Table) -> Table:
    """Only what each event watches; `fold_passages` fills in the rest."""
    links, kind = len(traffic.routes.links), events["kind"]
    always = links + len(traffic.arrival)
    passages: Table = np.zeros(len(events), layout.PASSAGE)
    passages["watch"] = np.select(
        [kind == CUTOFF, kind == ARRIVAL, kind == PRESORTED],
        [events["link"].astype(int), links + events["train"].astype(int), always],
        default=always + 1,
    )
    return passages


def _steps(traffic: Traffic, moments: Table, events: Ints) -> Table:
    steps: Table = np.zeros(len(moments), layout.STEP)
    terminal, time = moments["terminal"], np.minimum(moments["time"], traffic.horizon)
    steps["terminal"], steps["time"], steps["event"] = terminal, time, events
    since = np.where(np.diff(terminal, prepend=-1) == 0, np.roll(time, 1), 0)
    steps["hours"] = (time - since) / 3600
    is_entry = moments["kind"] == _ENTRY
    steps["cars"][is_entry] = traffic.cars[moments["subject"][is_entry]]
    steps["rate"] = np.array([t.cars_per_h for t in traffic.problem.terminals])[terminal]
    for outage in traffic.problem.outages:
        during = (traffic.seconds(outage.start) <= since) & (since < traffic.seconds(outage.end))
        steps["rate"][during & (terminal == traffic.routes.index[outage.terminal])] = (
            outage.cars_per_h
        )
    return steps


def _entries(traffic: Traffic, moments: Table, steps: Table) -> Table:
    """New shipments, each placed by the cars between it and its terminal's next event."""
    entering, ending = (
        np.flatnonzero(moments["kind"] == _ENTRY),
        np.flatnonzero(steps["event"] >= 0),
    )
    following = ending[np.searchsorted(ending, entering)]
    total = np.cumsum(steps["cars"])
    entries = blocks_of(traffic, moments["subject"][entering], layout.QUEUED)
    entries["event"] = steps["event"][following]
    entries["offset"] = total[entering] - entries["cars"] - total[following]

    at_head = np.flatnonzero(traffic.sorted & (traffic.ready == 0) & (traffic.aboard < 0))
    heads = blocks_of(traffic, at_head, layout.QUEUED)
    heads["offset"] = -FAR // 2
    # Concatenating would repack the records, and the kernels are compiled for this layout.
    entries = np.concatenate([heads, entries]).astype(layout.QUEUED)
    return entries[np.argsort(entries["event"], kind="stable")]


def _shipments(traffic: Traffic, legs: Table) -> Table:
    shipments: Table = np.zeros(len(traffic.due), layout.SHIPMENT)
    shipments["due"] = traffic.due
    shipments["overdue"] = np.maximum(0, traffic.horizon - traffic.due)
    expected = traffic.problem.penalty_h * 3600 - np.maximum(0, traffic.due - traffic.horizon)
    shipments["per_leg"] = np.maximum(0, expected) / legs["left"][traffic.first_leg]
    return shipments


def _pieces(terminal: Terminal) -> list[tuple[float, float, float]]:
    corners = [(0.0, 0.0)]
    corners += [(p.backlog, terminal.cars_per_h - p.cars_per_h) for p in terminal.rate_curve]
    pieces = [
        (backlog, loss, (next_loss - loss) / (next_backlog - backlog))
        for (backlog, loss), (next_backlog, next_loss) in pairwise(corners)
        if next_backlog > backlog
    ]
    return [*pieces, (*corners[-1], terminal.slowdown_per_car)]
