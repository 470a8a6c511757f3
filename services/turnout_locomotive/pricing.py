"""What paths cost, and the pricing of the whole fleet."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from turnout.kernels import inner_kernel, kernel
from turnout_locomotive.labels import improve, workspace
from turnout_locomotive.network import END, Flags, Floats, Ints, Network, Paths

_BATCHES = 8


@kernel
def path_costs(network: Network, paths: Paths) -> Floats:
    """The cost of each locomotive's path."""
    costs = np.empty(len(paths))
    for k in range(len(paths)):
        costs[k] = path_cost(network, k, paths[k])
    return costs


@inner_kernel
def path_cost(network: Network, k: int, path: Paths) -> float:
    """What it costs for locomotive `k` to follow `path`."""
    cost = 0.0
    before = network.tasks + k
    for element in path:
        if element == END:
            break
        if element >= network.nodes:
            cost += network.inspection_cost[before]
        elif element >= network.tasks:
            cost += 0.0 if element == network.tasks + k else network.other_handover
        else:
            swap = network.swap_cost[network.class_of[k], element]
            for link in range(network.link_start[element], network.link_start[element + 1]):
                if network.link_from[link] == before:
                    swap = 0.0
            cost += swap
            before = element
    return cost


def reprice(
    network: Network,
    prices: Floats,
    cost_weight: float,
    barred: Flags,
    required: Ints,
    paths: Paths,
    costs: Floats,
    values: Floats,
    workers: Executor | None = None,
) -> None:
    """Replace each locomotive's path by one of least value: weighted cost plus elements' prices.

    `required` lists (locomotive, element) pairs. A locomotive that cannot meet its own gets an
    infinite value. Any other may also stay where it is, with an empty path of value 0.
    """
    price = partial(
        reprice_batch, network, prices, cost_weight, barred, required, paths, costs, values
    )
    if workers is None:
        price(0, 1)
    else:
        list(workers.map(price, range(_BATCHES), [_BATCHES] * _BATCHES))


@kernel
def reprice_batch(
    network: Network,
    prices: Floats,
    cost_weight: float,
    barred: Flags,
    required: Ints,
    paths: Paths,
    costs: Floats,
    values: Floats,
    batch: int,
    batches: int,
) -> None:
    """`reprice` for the locomotives whose number leaves `batch` when divided by `batches`."""
    space = workspace(network, np.int64(8))
    own = prices.copy()
    # No difference between two paths outweighs this reward for a required element.
    reward = 0.0
    for price in prices:
        reward = max(reward, 1 + 2 * network.width * (abs(price) + cost_weight * network.dearest))
    for k in range(batch, len(paths), batches):
        path, rewards, slot_rewards = paths[k], 0, 0.0
        for pair in range(len(required)):
            if required[pair, 0] == k:
                own[required[pair, 1]] -= reward
                rewards += 1
                slot_rewards += reward if required[pair, 1] >= network.nodes else 0.0

        in_hand = cost_weight * path_cost(network, k, path)
        for element in path:
            if element == END:
                break
            in_hand += np.inf if barred[k, element] else own[element]
        if in_hand > 0:
            in_hand = 0.0
            path[:] = END
        while not improve(
            network, space, k, own, cost_weight, barred[k], slot_rewards, in_hand, path
        ):
            space = workspace(network, 4 * space.labels_per_node)

        costs[k] = path_cost(network, k, path)
        values[k] = cost_weight * costs[k]
        for element in path:
            if element == END:
                break
            values[k] += prices[element]
            rewards -= own[element] != prices[element]
        if rewards:
            values[k] = np.inf
        for pair in range(len(required)):
            own[required[pair, 1]] = prices[required[pair, 1]]
