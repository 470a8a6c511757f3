"""Why a train has no locomotive. The reason depends on the problem alone, and not on the plan."""

from typing import Literal

import numpy as np

from turnout_locomotive.network import END, Flags, Layout
from turnout_locomotive.paths import empty_paths
from turnout_locomotive.pricing import reprice_batch

Reason = Literal["class", "pin", "out_of_reach", "inspection", "no_handover", "shortage"]

_BATCH = 8

WORDS: dict[Reason, str] = {
    "class": "no locomotive is of a class that may haul it",
    "pin": "it is pinned to a locomotive that cannot take it",
    "out_of_reach": "no locomotive that may haul it can be there in time",
    "inspection": "any locomotive that could take it would run past its inspection limit",
    "no_handover": "no locomotive that could take it would reach a handover afterwards",
    "shortage": "the locomotives or depot places that it needs are taken by other work",
}


def reasons(layout: Layout, nodes: list[int]) -> list[Reason]:
    """The reason for each of the tasks `nodes`."""
    if not nodes:
        return []
    problem, network = layout.problem, layout.network
    fleet = {locomotive.class_ for locomotive in problem.locomotives}
    pinned = {pin.task for pin in problem.pins if pin.locomotive in layout.number_of_locomotive}
    possible = _hauled_by_some_path(layout, nodes)
    reached = finished = np.zeros(network.barred.shape, np.bool_)
    if not possible[nodes].all():
        reached, finished = reach_ignoring_inspections(layout)

    def reason(node: int) -> Reason:
        task = layout.tasks[node]
        if not fleet.intersection(fleet if task.classes is None else task.classes):
            return "class"
        if task.id in pinned:
            return "pin"
        if possible[node]:
            return "shortage"
        if not reached[:, node].any():
            return "out_of_reach"
        return "inspection" if (reached[:, node] & finished[:, node]).any() else "no_handover"

    return [reason(node) for node in nodes]


def _hauled_by_some_path(layout: Layout, nodes: list[int]) -> Flags:
    """Which of `nodes` a locomotive could haul if nothing else needed hauling."""
    network = layout.network
    paths, none = empty_paths(network), np.empty((0, 2), np.int64)
    costs, values = np.empty(len(paths)), np.empty(len(paths))
    prices, hauled = np.zeros(len(network.row_of)), np.zeros(len(network.row_of), np.bool_)
    prices[nodes] = -1
    # A few locomotives settle most of the nodes, which leaves the others little to look for.
    batches, barred = len(paths) // _BATCH + 1, network.barred
    for batch in range(batches):
        while prices.any():
            reprice_batch(network, prices, 0.0, barred, none, paths, costs, values, batch, batches)
            if not values[batch::batches].any():
                break
            found = paths[batch::batches]
            hauled[found[found != END]] = True
            prices[hauled] = 0
    return hauled


def reach_ignoring_inspections(layout: Layout) -> tuple[Flags, Flags]:
    """By locomotive and node: whether it can get to the node, and from there to a handover."""
    network = layout.network
    fleet = np.arange(len(network.class_of))
    allowed = ~network.barred[:, : network.nodes].T

    waits_for = np.zeros((network.nodes + 1, len(fleet)), np.bool_)
    waits_for[network.first_departure[network.tasks :], fleet] = True
    for node in network.by_departure.tolist():
        waits_for[network.next_departure[node]] |= waits_for[node]
        if node < network.tasks:
            waits_for[network.first_departure[node]] |= waits_for[node] & allowed[node]

    finishes, finishes_by_waiting = allowed.copy(), np.zeros_like(waits_for)
    for node in network.by_departure[::-1].tolist():
        if node < network.tasks:
            finishes[node] &= finishes_by_waiting[network.first_departure[node]]
        later = finishes_by_waiting[network.next_departure[node]]
        finishes_by_waiting[node] = finishes[node] | later
    return (waits_for[:-1] & allowed).T, finishes.T
