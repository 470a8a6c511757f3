"""Proposes candidate trains and their options, for a problem that gives none.

Trains whose cars would wait longest are short-listed, with the terminals that look best on
running times alone. Each of those moves is then simulated, and the best are kept.
"""

from collections.abc import Callable

import numpy as np

from turnout.contracts.rerouting import RerouteCandidate, RerouteOption
from turnout_rerouting.simulation.layout import ARRIVAL
from turnout_rerouting.simulation.simulator import Floats, Simulator
from turnout_rerouting.space import Space, pinned_terminals
from turnout_rerouting.traffic import Traffic

_SHORT_LIST = 2
"""This many times the trains and options wanted are simulated."""
_LONG_WAIT_S = 6 * 3600
"""With no outage to blame, a yard is in trouble when a train's cars wait this long in it."""


def propose(traffic: Traffic, in_time: Callable[[], bool]) -> list[RerouteCandidate]:
    """Once `in_time` turns false, the moves not yet simulated are ranked by their estimates."""
    limits = traffic.problem.propose
    scheduled = Space(traffic, [])
    simulator = scheduled.simulator()
    simulator.trace(scheduled.schedule)
    short_list = [
        candidate
        for train, wait_s in _held_up_trains(simulator)[: _SHORT_LIST * limits.trains]
        if (
            candidate := _ways_round(simulator, train, wait_s, _SHORT_LIST * limits.options)
        ).options
    ]
    proposed = {c.train: c for c in _best_by_simulation(traffic, short_list, in_time)}
    for name, option in _options_in_force(traffic):
        others = proposed[name].options if name in proposed else []
        options = [option, *(other for other in others if other.terminal != option.terminal)]
        proposed[name] = RerouteCandidate(train=name, options=options)
    return sorted(proposed.values(), key=lambda c: traffic.arrival[traffic.train_index[c.train]])


def _held_up_trains(simulator: Simulator) -> list[tuple[int, float]]:
    """Trains bound for a yard in trouble, and their wait there; most car-hours of waiting first."""
    traffic, network = simulator.traffic, simulator.network
    inflow = simulator.state.outcomes["inflow"]
    arrivals = np.flatnonzero((network.events["kind"] == ARRIVAL) & (inflow > 0))
    waits = _waits_s(simulator, arrivals)
    times, terminals = network.events["time"][arrivals], network.passages["terminal"][arrivals]
    troubled = np.zeros(len(arrivals), dtype=bool)
    for outage in traffic.problem.outages:
        troubled |= (
            (terminals == traffic.routes.index[outage.terminal])
            & (times + waits > traffic.seconds(outage.start))
            & (traffic.seconds(outage.end) > 0)
        )
    troubled |= np.isin(terminals, list(simulator.lock_ups()))
    # An outage's own trains come first: a yard that is merely busy may be so every day.
    order = np.lexsort((-waits * inflow[arrivals], ~troubled))
    order = order[(troubled | (waits >= _LONG_WAIT_S))[order]]
    return list(zip(network.events["train"][arrivals[order]].tolist(), waits[order], strict=True))


def _waits_s(simulator: Simulator, arrivals: np.ndarray) -> Floats:
    """How long the last car of each of these arrivals waits to be classified."""
    network, inflow = simulator.network, simulator.state.outcomes["inflow"]
    steps = network.steps
    joined = np.cumsum(steps["cars"] + np.where(steps["event"] >= 0, inflow[steps["event"]], 0))
    # Both counts run on from one terminal to the next, so one search serves them all.
    classified = np.maximum.accumulate(joined - simulator.backlogs_after_steps())
    own = network.passages["last_step"][arrivals]
    done = np.minimum(np.searchsorted(classified, joined[own] - 1e-6), len(steps) - 1)
    never = (steps["terminal"][done] != steps["terminal"][own]) | (
        classified[done] < joined[own] - 1e-6
    )
    # The step found may come long after the last car is done; its own rate says how long.
    before = np.maximum(done - 1, own)
    rate = np.maximum(steps["rate"][done], 1e-9)
    at_full_rate = steps["time"][before] + 3600 * (joined[own] - classified[before]) / rate
    end = np.minimum(steps["time"][done], at_full_rate)
    beyond = network.horizon + 3600 * simulator.traffic.problem.penalty_h
    return np.asarray(np.where(never, beyond, end) - steps["time"][own])


def _ways_round(simulator: Simulator, train: int, wait_s: float, most: int) -> RerouteCandidate:
    """The terminals from which the train's cars could soonest be at their final ones."""
    traffic, running = simulator.traffic, simulator.traffic.routes.running_s
    blocks, yard = simulator.consist(train), traffic.destination[train]
    finals = simulator.network.legs["final"][blocks["leg"]]
    arrivals = _arrivals(traffic, train)
    onward = running[:, finals]
    back_through_yard = (running[:, [yard]] + running[yard, finals] <= onward) & (finals != yard)
    estimates = (arrivals[:, None] + onward + wait_s * back_through_yard) @ blocks["cars"]
    estimates[yard] = np.inf
    best = np.argsort(estimates, kind="stable")[:most]
    return RerouteCandidate(
        train=traffic.problem.trains[train].id,
        options=[_option(traffic, t, arrivals[t]) for t in best if np.isfinite(estimates[t])],
    )


def _arrivals(traffic: Traffic, train: int) -> Floats:
    """When the train could be at each terminal; infinite where it cannot go.

    A train that has left runs on from its scheduled terminal. One that has not takes the quickest
    path from its origin, as much slower than that as it is on its own link.
    """
    running, origin = traffic.routes.running_s, traffic.origin[train]
    yard, departure = traffic.destination[train], traffic.departure[train]
    arrivals: Floats = traffic.arrival[train] + running[yard]
    if departure >= 0:
        pace = (traffic.arrival[train] - departure) / running[origin, yard]
        arrivals = np.minimum(arrivals, departure + np.ceil(pace * running[origin]))
    arrivals[origin] = np.inf
    return arrivals


def _option(traffic: Traffic, terminal: int, arrival: float) -> RerouteOption:
    return RerouteOption(terminal=traffic.routes.terminals[terminal], arrival=traffic.time(arrival))


def _best_by_simulation(
    traffic: Traffic, short_list: list[RerouteCandidate], in_time: Callable[[], bool]
) -> list[RerouteCandidate]:
    limits = traffic.problem.propose
    space = Space(traffic, short_list)
    simulator = space.simulator()
    simulator.trace(space.schedule)
    ranked = []
    for c, candidate in enumerate(short_list):
        costs = np.full(len(candidate.options), np.inf)
        if in_time():
            choices = np.tile(space.schedule, (len(costs), 1))
            choices[:, c] = 1 + np.arange(len(costs))
            costs = simulator.evaluate(choices)[:, 0].round()
        best = np.argsort(costs, kind="stable")[: limits.options]
        ranked.append(
            (costs.min(), candidate.replace(options=[candidate.options[o] for o in best]))
        )
    ranked.sort(key=lambda entry: entry[0])
    return [candidate for _, candidate in ranked[: limits.trains]]


def _options_in_force(traffic: Traffic) -> list[tuple[str, RerouteOption]]:
    """What the plan in force and the pins ask for stays on offer, where a train can still do it."""
    problem, routes = traffic.problem, traffic.routes
    decided = {
        (d.train, d.terminal): d.arrival
        for d in (problem.previous.trains if problem.previous else ())
    }
    options = []
    for name, place in [*decided, *pinned_terminals(problem).items()]:
        train, terminal = traffic.train_index.get(name), routes.index.get(place)
        if train is None or terminal is None or traffic.arrival[train] < 0:
            continue
        origin = traffic.origin[train]
        if terminal in (origin, traffic.destination[train]):
            continue
        arrival = _arrivals(traffic, train)[terminal]
        if traffic.departure[train] < 0 and (name, place) in decided:
            # It left under that plan, so it is on its way there and not to the scheduled terminal.
            earliest = max(0, traffic.departure[train] + routes.running_s[origin, terminal])
            arrival = max(earliest, traffic.seconds(decided[name, place]))
        if np.isfinite(arrival):
            options.append((name, _option(traffic, terminal, arrival)))
    return options
