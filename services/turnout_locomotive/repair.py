"""The quick repair: take a few locomotives near the trouble off their paths and route them anew.

Every step leaves a valid plan, so the search can stop at any time. It proves nothing.
"""

import numpy as np

from turnout.kernels import inner_kernel, kernel
from turnout_locomotive.labels import improve, workspace
from turnout_locomotive.network import END, Flags, Floats, Ints, Network, Paths
from turnout_locomotive.pricing import path_cost

_LARGEST_GROUP = 4
_NEAR_S = 3 * 3600
"""A locomotive is near a departure if it stands at that station within this time of it."""


@kernel
def pack(network: Network, owners: Ints, offered: Paths, paths: Paths) -> None:
    """Fill the empty `paths` with each offer in turn whose locomotive and rows are still free."""
    room = network.room.copy()
    for offer in range(len(owners)):
        if paths[owners[offer], 0] == END:
            if _take(network, offered[offer], room, 1.0):
                _copy(offered[offer], paths[owners[offer]])
            else:
                _take(network, offered[offer], room, -1.0)


@kernel
def repair(network: Network, paths: Paths, worth: Floats, steps: int, seed: int) -> None:
    """Improve `paths` in place, lowering their cost plus the `worth` of the rows left uncovered.

    Only nodes that have some `worth`, or need no locomotive, are taken.
    """
    np.random.seed(seed)
    fleet = len(paths)
    room = network.room.copy()
    for path in paths:
        _take(network, path, room, 1.0)
    space = workspace(network, np.int64(8))
    prices, barred = np.zeros(len(network.row_of)), np.zeros(len(network.row_of), np.bool_)
    group = np.empty(_LARGEST_GROUP, np.int64)
    saved = np.empty((_LARGEST_GROUP, network.width), np.int32)

    # First each locomotive alone may take what is left over; without `steps`, only an idle one.
    for step in range(-fleet, steps):
        if step >= 0:
            size = _choose_group(network, paths, room, worth, group)
            if not size:
                return
        else:
            group[0] = step + fleet
            size = 1 if steps or paths[group[0], 0] == END else 0
        before = 0.0
        for member in range(size):
            _copy(paths[group[member]], saved[member])
            before += _worth_less_cost(network, group[member], saved[member], worth)
            _take(network, saved[member], room, -1.0)
        after = 0.0
        for member in range(size):
            k = group[member]
            # Noise keeps the first of a group from always taking the same trains from the others.
            _offer_rest(network, k, room, worth, member < size - 1, prices, barred)
            paths[k] = END
            while not improve(network, space, k, prices, 1.0, barred, 0.0, 0.0, paths[k]):
                space = workspace(network, 4 * space.labels_per_node)
            # A path with two inspections in one shift may need more places than are left.
            if not _take(network, paths[k], room, 1.0):
                _take(network, paths[k], room, -1.0)
                paths[k] = END
            after += _worth_less_cost(network, k, paths[k], worth)
        if after <= before + 1e-6:
            for member in range(size):
                _take(network, paths[group[member]], room, -1.0)
                _take(network, saved[member], room, 1.0)
                _copy(saved[member], paths[group[member]])


@inner_kernel
def _copy(source: Paths, target: Paths) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inner_kernel
def _take(network: Network, path: Paths, room: Floats, times: float) -> bool:
    """Take a path's rows out of `room`, or give them back. False if that overdraws one."""
    fits = True
    for element in path:
        if element == END:
            break
        room[network.row_of[element]] -= times
        fits &= room[network.row_of[element]] >= 0
    return fits


@inner_kernel
def _worth_less_cost(network: Network, k: int, path: Paths, worth: Floats) -> float:
    total = -path_cost(network, k, path)
    for element in path:
        if element == END:
            break
        total += worth[network.row_of[element]]
    return total


@inner_kernel
def _offer_rest(
    network: Network,
    k: int,
    room: Floats,
    worth: Floats,
    noisy: bool,
    prices: Floats,
    barred: Flags,
) -> None:
    for element in range(len(barred)):
        barred[element] = network.barred[k, element] | (room[network.row_of[element]] < 1)
    for node in range(network.nodes):
        if not barred[node]:
            barred[node] = network.needed[node] and not worth[node]
            prices[node] = -worth[node] * (np.random.random() if noisy else 1.0)


@inner_kernel
def _choose_group(network: Network, paths: Paths, room: Floats, worth: Floats, group: Ints) -> int:
    """Pick locomotives that meet one another, starting at an uncovered node or a costly path."""
    node, seen = END, 0
    for candidate in range(network.nodes):
        if worth[candidate] and room[candidate] >= 1:
            seen += 1
            node = candidate if _below(seen) == 0 else node
    size = 0
    if node == END or np.random.random() < 0.4:
        seen = 0
        for k in range(len(paths)):
            if paths[k, 0] == END or path_cost(network, k, paths[k]) > 0:
                seen += 1
                group[0] = k if _below(seen) == 0 else group[0]
        size = min(seen, 1)
    if not size and node == END:
        return 0

    for _ in range(size, 2 + _below(_LARGEST_GROUP - 1)):
        if size and (node == END or np.random.random() < 0.7):
            member = group[_below(size)]
            node = _some_node(network, member, paths[member])
        seen = 0
        for k in range(len(paths)):
            near = _is_near(network, k, paths[k], node)
            for member in range(size):
                near &= group[member] != k
            if near:
                seen += 1
                group[size] = k if _below(seen) == 0 else group[size]
        size += min(seen, 1)
    for member in range(1, size):
        other = _below(member + 1)
        group[member], group[other] = group[other], group[member]
    if not size:
        group[0] = _below(len(paths))
    return max(size, 1)


@inner_kernel
def _some_node(network: Network, k: int, path: Paths) -> int:
    if path[0] == END:
        return int(min(network.first_departure[network.tasks + k], network.nodes - 1))
    length = 0
    while path[length] != END:
        length += 1
    position = _below(length)
    return int(path[position] if path[position] < network.nodes else path[position + 1])


@inner_kernel
def _is_near(network: Network, k: int, path: Paths, node: int) -> bool:
    station, time = network.origin[node], network.departure[node]
    before = network.tasks + k
    near = path[0] == END and network.place[before] == station
    for element in path:
        if element == END or network.arrival[before] > time + _NEAR_S:
            break
        if element < network.nodes:
            here = network.place[before] == station
            near |= here and network.departure[element] >= time - _NEAR_S
            before = element
    return bool(near)


@inner_kernel
def _below(count: int) -> int:
    return int(np.random.random() * count)
