"""The least delay after which a locomotive could haul an uncovered train.

A delay only starts to help at a moment when a locomotive becomes free at the train's origin, so
those moments are tried in order. For each, the quick repair looks for a plan that hauls the
delayed train and everything that is hauled now.
"""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from turnout.solving import Budget
from turnout_locomotive.network import END, Floats, Ints, Layout, Network, Paths, lay_out
from turnout_locomotive.paths import orders_of, paths_of, usage
from turnout_locomotive.repair import repair

_MOST_TRIED = 24
_MOST_TRAINS = 30
_REPAIR_STEPS = 60


class Remedy(NamedTuple):
    delay_s: int
    locomotive: int
    loses_nothing: bool


def remedies(layout: Layout, paths: Paths, nodes: list[int], budget: Budget) -> dict[int, Remedy]:
    """A remedy for each of the uncovered tasks `nodes` that has one.

    Where no delay is found that loses nothing else, it is the wait for the first able locomotive
    that `paths` bring to the origin.
    """
    network = layout.network
    spare = network.room - usage(network, paths)
    stands = np.array([*_stands(layout, paths, spare)] if nodes else [], np.int64).reshape(-1, 5)
    found = {node: remedy for node in nodes if (remedy := _first_in(network, stands, node))}
    hopeful = [node for node in nodes if not network.barred[:, node].all()]
    hopeful = sorted(hopeful, key=lambda node: -network.importance[node])[:_MOST_TRAINS]
    if hopeful and budget.remaining_s() > 0:
        found |= _confirmed(layout, paths, hopeful, budget)
    return found


def _free_at(layout: Layout, station: int, arrival: int, spare: Floats) -> list[int]:
    """When one that arrives then can leave: first as it is, then after each possible inspection."""
    details = layout.problem.stations[station]
    ready = arrival + details.buffer_s
    lasts = details.depot.inspection_s if details.depot else 0
    shifts = [s for s in layout.depots[station] if arrival < s.end and spare[s.row] >= 1]
    return [ready, *(max(ready, max(arrival, shift.start) + lasts) for shift in shifts)]


def _stands(layout: Layout, paths: Paths, spare: Floats) -> Iterator[tuple[int, ...]]:
    """Wherever a locomotive stands: who and where, when it can leave, when it can after an
    inspection (0 if it can have none), and when it is overdue without."""
    network = layout.network
    for k, path in enumerate(paths.tolist()):
        before, deadline = network.tasks + k, network.first_deadline[k]
        for element in path:
            station = int(network.place[before])
            ready, *inspected = _free_at(layout, station, int(network.arrival[before]), spare)
            yield k, station, ready, inspected[0] if inspected else 0, deadline
            if element >= network.nodes:
                deadline = network.slot_ends[element - network.nodes] + network.interval[k]
            elif element == END or element >= network.tasks:
                break
            else:
                before = element


def _first_in(network: Network, stands: Ints, node: int) -> Remedy | None:
    k, _, ready, inspected, deadline = stands[stands[:, 1] == network.origin[node]].T
    departure = network.departure[node]
    running = network.due[node] - departure
    overdue = np.maximum(ready, departure) + running > deadline
    delay = np.where(overdue, inspected, ready) - departure
    able = np.flatnonzero((delay > 0) & ~network.barred[k, node] & (running <= network.interval[k]))
    if not len(able):
        return None
    first = able[np.argmin(delay[able])]
    return Remedy(int(delay[first]), int(k[first]), False)


def _delays_to_try(layout: Layout, node: int) -> list[int]:
    network = layout.network
    station, departure = int(network.origin[node]), int(network.departure[node])
    arrivals = network.arrival[network.place == station].tolist()
    moments = {t for arrival in arrivals for t in _free_at(layout, station, arrival, network.room)}
    return sorted(moment - departure for moment in moments if moment > departure)[:_MOST_TRIED]


def _confirmed(layout: Layout, paths: Paths, nodes: list[int], budget: Budget) -> dict[int, Remedy]:
    # Each train takes its shortest delay before any takes its second, in case time runs out.
    trials = sorted(
        (turn, node, delay_s)
        for node in nodes
        for turn, delay_s in enumerate(_delays_to_try(layout, node))
    )
    wider = _with_delayed_copies(layout, [trial[1:] for trial in trials])
    network = wider.network
    orders = [orders_of(layout, k, path, {}) for k, path in enumerate(paths)]
    start = paths_of(wider, orders)
    hauled = network.needed & (usage(network, start) > 0)
    # What is hauled now outweighs the delayed train, which outweighs any cost.
    prize = 4 * network.width * (network.dearest + 1)
    worth = np.where(hauled, 10 * prize, 1e-3 * network.needed)
    copies = range(len(layout.tasks), network.tasks)
    worth[copies] = 0

    found: dict[int, Remedy] = {}
    for copy, (_, node, delay_s) in zip(copies, trials, strict=True):
        if budget.remaining_s() <= 0:
            break
        if node not in found:
            trial, offered = start.copy(), worth.copy()
            offered[node], offered[copy] = 0, prize
            repair(network, trial, offered, _REPAIR_STEPS, budget.seed % 2**32)
            haulers = np.flatnonzero((trial == copy).any(axis=1))
            if len(haulers) and usage(network, trial)[hauled].all():
                found[node] = Remedy(delay_s, int(haulers[0]), True)
    return found


def _with_delayed_copies(layout: Layout, delays: list[tuple[int, int]]) -> Layout:
    problem = layout.problem
    copies, pins = [], list(problem.pins)
    longest_id = max((task.id for task in problem.tasks), key=len)
    for number, (node, delay_s) in enumerate(delays):
        task, delay = layout.tasks[node], timedelta(seconds=delay_s)
        name = f"{longest_id}+{number}"
        copies.append(
            task.replace(id=name, departure=task.departure + delay, arrival=task.arrival + delay)
        )
        pins += [pin.replace(task=name) for pin in problem.pins if pin.task == task.id]
    return lay_out(problem.replace(tasks=[*problem.tasks, *copies], pins=pins))
