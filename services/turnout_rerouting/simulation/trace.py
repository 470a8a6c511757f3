"""Keeping a finished run as the trace from which later runs differ."""

import numpy as np

from turnout.kernels import inner_kernel, kernel, tiny_kernel
from turnout_rerouting.simulation.layout import (
    ARRIVAL,
    CUTOFF,
    DELIVERED,
    FAR,
    NO_PATH,
    Network,
    State,
    Table,
)
from turnout_rerouting.simulation.replay import cost_of_move, is_chosen, leg_after


@kernel
def index_trace(network: Network, state: State) -> None:
    """Derive every link's queue, and each event's outcome, from the trains' traced consists."""
    sizes = np.ones(len(state.links), np.int64)
    _count_queued(network, state, sizes)
    heads = np.cumsum(sizes) - sizes
    _fill_queues(network, state, heads.copy())
    _follow_cutoffs(network, state, heads, np.zeros_like(heads))


@inner_kernel
def _count_queued(network: Network, state: State, sizes: Table) -> None:
    for entry in network.entries:
        sizes[network.legs[entry.leg].link] += 1
    for now in range(len(network.events)):
        first, end = arriving_blocks(network, state, now)
        for index in range(first, end):
            after = leg_after(network, now, state.blocks[index].leg)
            if after > DELIVERED:
                sizes[network.legs[after].link] += 1


@tiny_kernel
def arriving_blocks(network: Network, state: State, now: int) -> tuple[int, int]:
    """The span of `state.blocks` that this event brings to a terminal in the trace."""
    event = network.events[now]
    if event.kind != ARRIVAL or event.time > network.horizon:
        return 0, 0
    if not is_chosen(network, state.traced_choice, now):
        return 0, 0
    consist = state.consists[event.train]
    return int(consist.traced_first), int(consist.traced_end)


@inner_kernel
def _fill_queues(network: Network, state: State, tails: Table) -> None:
    entry = 0
    for now in range(len(network.events)):
        while entry < len(network.entries) and network.entries[entry].event == now:
            link = network.legs[network.entries[entry].leg].link
            state.queues[tails[link]] = network.entries[entry]
            tails[link] += 1
            entry += 1
        inflow = 0
        first, end = arriving_blocks(network, state, now)
        for index in range(first, end):
            block = state.blocks[index]
            after = leg_after(network, now, block.leg)
            if after > DELIVERED:
                queued = state.queues[tails[network.legs[after].link]]
                tails[network.legs[after].link] += 1
                queued.shipment, queued.leg, queued.cars = block.shipment, after, block.cars
                queued.event, queued.offset = now, inflow
                inflow += block.cars
        state.outcomes[now].inflow = inflow
    for tail in tails:
        never = state.queues[tail]
        never.event, never.offset, never.cars = len(network.events), 0, FAR


@inner_kernel
def _follow_cutoffs(network: Network, state: State, heads: Table, used: Table) -> None:
    for now in range(len(network.events)):
        event, outcome, progress = network.events[now], state.outcomes[now], state.progress[now]
        # Tests that always pass, for an event that takes no car or leaves none.
        outcome.last_event, outcome.last_offset = now, -FAR
        outcome.next_event, outcome.next_offset = now, FAR
        if event.kind != CUTOFF:
            continue
        head, room = heads[event.link], event.capacity
        progress.head, progress.used = head, used[event.link]
        if network.always_changed[event.link]:
            continue
        consist = state.consists[event.train]
        for index in range(consist.traced_first, consist.traced_end):
            queued, cars = state.queues[head], state.blocks[index].cars
            room -= cars
            used[event.link] += cars
            outcome.last_event = queued.event
            outcome.last_offset = queued.offset + used[event.link] - 1
            if used[event.link] == queued.cars:
                head, used[event.link] = head + 1, 0
        heads[event.link] = progress.head_after = head
        progress.used_after = used[event.link]
        queued = state.queues[head]
        if room > 0 and queued.event <= now:
            outcome.next_event, outcome.next_offset = queued.event, queued.offset + used[event.link]


@kernel
def add_moves(network: Network, state: State, costs: Table) -> None:
    """Add to each shipment's cost what its moves in the trace change."""
    for now in range(len(network.events)):
        first, end = arriving_blocks(network, state, now)
        for index in range(first, end):
            block = state.blocks[index]
            after = leg_after(network, now, block.leg)
            if after != NO_PATH:
                move = cost_of_move(network, now, block.shipment, block.leg, after)
                costs[block.shipment] += block.cars * move
