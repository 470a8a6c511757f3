"""A locomotive's cheapest path under given prices: label setting with the inspection limit.

A label is a partial path with its value and its *deadline*, the time at which the locomotive
becomes overdue. A backward pass that ignores inspections gives each node a lower bound on the
value still to come. The forward pass drops every label that this bound shows cannot beat the path
already in hand, which leaves very few for a locomotive that the disruption does not touch.
"""

from typing import NamedTuple

import numpy as np

from turnout.kernels import inner_kernel, kernel, tiny_kernel
from turnout_locomotive.network import END, Flags, Floats, Ints, Network, Paths

_NONE = -1
_TOLERANCE = 1e-7


class Workspace(NamedTuple):
    """Scratch arrays, reused from one locomotive to the next."""

    labels_per_node: int
    # node
    to_go: Floats
    via_link: Floats
    waiting: Floats
    # predecessor: the range of its labels, cheapest last
    first_label: Ints
    end_label: Ints
    # place in the queue: the best label up to there to be inspected next
    inspect_value: Floats
    inspect_label: Ints
    # station: the least value of any label that ends there
    lowest: Floats
    # station: the labels that wait there and that no other dominates
    admitted: Ints
    front_size: Ints
    front: Ints
    # label
    value: Floats
    deadline: Ints
    node: Ints
    slot: Ints
    parent: Ints


@kernel
def workspace(network: Network, labels_per_node: int | np.int64) -> Workspace:
    nodes, stations = network.nodes + 1, network.stations
    labels = labels_per_node * nodes
    return Workspace(
        int(labels_per_node),
        np.empty(nodes),
        np.empty(nodes),
        np.empty(nodes),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes),
        np.empty(nodes, np.int64),
        np.empty(stations),
        np.empty(stations, np.int64),
        np.empty(stations, np.int64),
        np.empty((stations, 4 * labels_per_node), np.int64),
        np.empty(labels),
        np.empty(labels, np.int64),
        np.empty(labels, np.int64),
        np.empty(labels, np.int64),
        np.empty(labels, np.int64),
    )


@inner_kernel
def improve(
    network: Network,
    space: Workspace,
    k: int,
    prices: Floats,
    cost_weight: float,
    barred: Flags,
    slot_rewards: float,
    to_beat: float,
    path: Paths,
) -> bool:
    """Overwrite `path` with `k`'s best, if that has a value below `to_beat`.

    `slot_rewards` is the most that negative prices of slots can take off a path. False if the
    workspace is too small.
    """
    least = _look_back(network, space, k, prices, cost_weight, barred) - slot_rewards
    if least >= to_beat - _TOLERANCE:
        return True
    return _label(network, space, k, prices, cost_weight, barred, slot_rewards, to_beat, path)


@inner_kernel
def _look_back(
    network: Network, space: Workspace, k: int, prices: Floats, cost_weight: float, barred: Flags
) -> float:
    """Fill `to_go`: the least value from taking each node to the end, without inspections."""
    to_go, via_link, waiting = space.to_go, space.via_link, space.waiting
    swap_cost = network.swap_cost[network.class_of[k]]
    start = network.tasks + k
    via_link[:] = np.inf
    waiting[network.nodes] = np.inf
    for position in range(network.nodes - 1, -1, -1):
        node = network.by_departure[position]
        if barred[node]:
            value = np.inf
        elif node < network.tasks:
            value = prices[node] + min(via_link[node], waiting[network.first_departure[node]])
        else:
            value = prices[node] + (0.0 if node == start else cost_weight * network.other_handover)
        to_go[node] = value
        later = waiting[network.next_departure[node]]
        waiting[node] = min(later, value + cost_weight * swap_cost[node])
        for link in range(network.link_start[node], network.link_start[node + 1]):
            before = network.link_from[link]
            via_link[before] = min(via_link[before], value)
    return float(min(via_link[start], waiting[network.first_departure[start]]))


@inner_kernel
def _label(
    network: Network,
    space: Workspace,
    k: int,
    prices: Floats,
    cost_weight: float,
    barred: Flags,
    slot_rewards: float,
    to_beat: float,
    path: Paths,
) -> bool:
    """The forward pass. False if the workspace is too small."""
    value, deadline, front, front_size = space.value, space.deadline, space.front, space.front_size
    first_label, end_label = space.first_label, space.end_label
    inspect_value, inspect_label = space.inspect_value, space.inspect_label
    swap_cost = network.swap_cost[network.class_of[k]]
    start = network.tasks + k
    first_label[:] = 0
    end_label[:] = 0
    front_size[:] = 0
    space.lowest[:] = np.inf
    space.lowest[network.place[start]] = 0.0
    for station in range(network.stations):
        space.admitted[station] = network.queue_start[station]
    value[0], deadline[0], space.parent[0] = 0.0, network.first_deadline[k], _NONE
    end_label[start] = labels = 1
    best, best_value = _NONE, to_beat - _TOLERANCE

    for node in network.by_departure:
        affordable = best_value + slot_rewards - space.to_go[node]
        station = network.origin[node]
        if space.lowest[station] - slot_rewards >= affordable:
            continue
        while space.admitted[station] <= network.last_ready[node]:
            if not _admit(network, space, station, cost_weight):
                return False

        # Each way in offers labels at `labels` and on; the front among them is kept.
        first, swap, due = labels, cost_weight * swap_cost[node], network.due[node]
        links = range(network.link_start[node], network.link_start[node + 1])
        offers = front_size[station] + network.slot_start[node + 1] - network.slot_start[node]
        for link in links:
            offers += end_label[network.link_from[link]] - first_label[network.link_from[link]]
        if labels + offers > len(value):
            return False
        for link in links:
            before = network.link_from[link]
            for label in range(first_label[before], end_label[before]):
                if value[label] < affordable and deadline[label] >= due:
                    labels = _offer(
                        space, first, labels, value[label], deadline[label], label, _NONE
                    )
        for position in range(front_size[station]):
            label = front[station, position]
            if value[label] + swap < affordable and deadline[label] >= due:
                labels = _offer(
                    space, first, labels, value[label] + swap, deadline[label], label, _NONE
                )
        for slot in range(network.slot_start[node], network.slot_start[node + 1]):
            renewed = network.slot_ends[slot] + network.interval[k]
            if renewed < due or barred[network.nodes + slot]:
                continue
            place = network.slot_last_ready[slot]
            cheapest, label = inspect_value[place] + swap, inspect_label[place]
            for link in links:
                before = network.link_from[link]
                in_time = network.arrival[before] <= network.slot_begins[slot]
                if in_time and end_label[before] > first_label[before]:
                    inspection = cost_weight * network.inspection_cost[before]
                    if value[end_label[before] - 1] + inspection <= cheapest:
                        label = end_label[before] - 1
                        cheapest = value[label] + inspection
            cheapest += prices[network.nodes + slot]
            if cheapest < affordable:
                labels = _offer(space, first, labels, cheapest, renewed, label, slot)

        price = prices[node] if node < network.tasks else space.to_go[node]
        for label in range(first, labels):
            value[label] += price
            space.node[label] = node
        if labels == first:
            continue
        if node < network.tasks:
            first_label[node], end_label[node] = first, labels
            arrives = network.place[node]
            space.lowest[arrives] = min(space.lowest[arrives], value[labels - 1])
        elif value[labels - 1] < best_value:
            best = labels - 1
            best_value = value[best]

    if best != _NONE:
        _trace(network, space, best, path)
    return True


@tiny_kernel
def _admit(network: Network, space: Workspace, station: int, cost_weight: float) -> bool:
    """Let the station's next arrival join those that wait there. False if there is no room."""
    place = space.admitted[station]
    space.admitted[station] += 1
    before = network.queue[place]
    cheapest, chosen = np.inf, _NONE
    if place > network.queue_start[station]:
        cheapest, chosen = space.inspect_value[place - 1], space.inspect_label[place - 1]
    size = space.front_size[station]
    first, end = space.first_label[before], space.end_label[before]
    fits = size + end - first <= space.front.shape[1]
    for label in range(first, end if fits else first):
        value, deadline = space.value[label], space.deadline[label]
        if value + cost_weight * network.inspection_cost[before] <= cheapest:
            cheapest, chosen = value + cost_weight * network.inspection_cost[before], label
        kept, dominated = 0, False
        for position in range(size):
            other = space.front[station, position]
            if value > space.value[other] or deadline < space.deadline[other]:
                dominated |= space.value[other] <= value and space.deadline[other] >= deadline
                space.front[station, kept] = other
                kept += 1
        space.front[station, kept] = label
        size = kept if dominated else kept + 1
    space.front_size[station] = size
    space.inspect_value[place], space.inspect_label[place] = cheapest, chosen
    return bool(fits)


@tiny_kernel
def _offer(
    space: Workspace, first: int, end: int, value: float, deadline: int, parent: int, slot: int
) -> int:
    """Add a label to the front in [`first`, `end`), cheapest last. Returns the new end."""
    for other in range(first, end):
        if space.value[other] <= value and space.deadline[other] >= deadline:
            return end
    kept = first
    for other in range(first, end):
        if space.value[other] < value or space.deadline[other] > deadline:
            _move(space, other, kept)
            kept += 1
    place = kept
    if kept > first and space.value[kept - 1] < value:
        place -= 1
        _move(space, place, kept)
    space.value[place], space.deadline[place] = value, deadline
    space.parent[place], space.slot[place] = parent, slot
    return kept + 1


@tiny_kernel
def _move(space: Workspace, source: int, target: int) -> None:
    space.value[target], space.deadline[target] = space.value[source], space.deadline[source]
    space.parent[target], space.slot[target] = space.parent[source], space.slot[source]


@inner_kernel
def _trace(network: Network, space: Workspace, last: int, path: Paths) -> None:
    length, label = 0, last
    while space.parent[label] != _NONE:
        length += 1 if space.slot[label] == _NONE else 2
        label = space.parent[label]
    path[:] = END
    label = last
    while length:
        length -= 1
        path[length] = space.node[label]
        if space.slot[label] != _NONE:
            length -= 1
            path[length] = network.nodes + space.slot[label]
        label = space.parent[label]
