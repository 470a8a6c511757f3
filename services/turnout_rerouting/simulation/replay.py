"""The simulation: a run told as its difference from a traced run.

Every terminal's backlog is followed, which takes a few operations an event. Cars are handled only
on *changed* links and trains. A link changes when it is fed other cars than in the trace, or when
other cars are classified by a cut-off; it falls back in with the trace when its queue is the same
again. Against the blank trace, in which no train carries anything, this is a full simulation.
"""

import math

import numpy as np

from turnout.kernels import inner_kernel, kernel, tiny_kernel
from turnout_rerouting.simulation.classification import pass_in_steps
from turnout_rerouting.simulation.layout import (
    ARRIVAL,
    CHANGED,
    CUTOFF,
    DELIVERED,
    FAR,
    NO_PATH,
    RELOADED,
    UNCHANGED,
    Network,
    State,
    Table,
)


@kernel
def replay_each(network: Network, state: State, choices: Table, results: Table) -> None:
    """For each choice, how its cost and its number of stranded cars differ from the trace's."""
    for row in range(len(choices)):
        _reset(network, state, choices[row])
        _replay(network, state, choices[row])
        results[row, 0] = state.tally[0].cost
        results[row, 1] = state.tally[0].stranded


@inner_kernel
def _reset(network: Network, state: State, choice: Table) -> None:
    for index in range(len(state.changed)):
        state.changed[index] = state.changed_at_start[index]
    for candidate in range(len(choice)):
        if choice[candidate] != state.traced_choice[candidate]:
            train = len(state.links) + network.candidate_trains[candidate]
            state.changed[train] = RELOADED if state.changed[train] == RELOADED else CHANGED
    for index in range(len(state.links)):
        link = state.links[index]
        link.head = link.voided_at = -1
        link.first = link.first_presorted = 0
    state.void_from[:] = FAR
    state.backlog[:] = 0
    state.joined[:] = 0
    state.fresh[0].position = FAR
    tally = state.tally[0]
    tally.cost, tally.stranded, tally.fresh, tally.blocks = 0.0, 0, 1, tally.traced_blocks


@inner_kernel
def _replay(network: Network, state: State, choice: Table) -> None:
    for now in range(len(network.passages)):
        passage, traced = network.passages[now], state.outcomes[now]
        backlog = state.backlog[passage.terminal]
        if backlog <= passage.limit:
            backlog = max(passage.gain * backlog + passage.shift, passage.floor)
        else:
            backlog = pass_in_steps(network, now, backlog)
        joined = state.first_position[now] = state.joined[passage.terminal] + passage.entering
        classified = joined - math.ceil(backlog - 1e-6)

        inflow = traced.inflow
        # One branch for all three tests: most events pass them, whatever their kind.
        if (
            (state.changed[passage.watch] != UNCHANGED)
            | (state.first_position[traced.last_event] + traced.last_offset >= classified)
            | (state.first_position[traced.next_event] + traced.next_offset < classified)
        ):
            kind = network.events[now].kind
            if kind == CUTOFF:
                _load(network, state, now, classified)
            elif kind == ARRIVAL:
                inflow = _arrive(network, state, choice, now)
            else:
                _presort(network, state, now, classified)
        state.backlog[passage.terminal] = backlog + inflow
        state.joined[passage.terminal] = joined + inflow


@tiny_kernel
def is_chosen(network: Network, choice: Table, arrival: int) -> bool:
    event = network.events[arrival]
    return bool(event.candidate < 0 or choice[event.candidate] == event.option)


@tiny_kernel
def leg_after(network: Network, arrival: int, leg: int) -> int:
    """The leg on which cars go on from an arrival."""
    row = network.events[arrival].onward
    if row < 0:
        return int(network.legs[leg].following)
    return int(network.onward[row, network.legs[leg].final])


@tiny_kernel
def cost_of_move(network: Network, arrival: int, shipment: int, leg: int, after: int) -> float:
    """What an arrival adds to a car's cost, every car being charged as undelivered until it is.

    Summing these differences means that no run has to look for the cars left at the end.
    """
    costs, left = network.shipments[shipment], network.legs[leg].left
    on_delivery = max(0.0, network.events[arrival].time - costs.due) - costs.overdue
    legs_gained = left - network.legs[np.uintp(after)].left
    return float((after == DELIVERED) * on_delivery - costs.per_leg * legs_gained)


@tiny_kernel
def _same_block(state: State, one: int, other: int) -> bool:
    a, b = state.blocks[np.uintp(one)], state.blocks[np.uintp(other)]
    return bool((a.shipment == b.shipment) & (a.leg == b.leg) & (a.cars == b.cars))


@tiny_kernel
def _arrive(network: Network, state: State, choice: Table, now: int) -> int:
    """Withdraw what a changed train brought in the trace, and add what it brings now."""
    event = network.events[now]
    consist = state.consists[event.train]
    old, old_end = consist.traced_first, consist.traced_end
    new, new_end = old, old_end
    if state.changed[len(state.links) + event.train] == RELOADED:
        new, new_end = consist.first, consist.end
    if not is_chosen(network, choice, now):
        new_end = new
    if not is_chosen(network, state.traced_choice, now):
        old_end = old
    while old < old_end and new < new_end and _same_block(state, old, new):
        old, new = old + 1, new + 1
    inflow = state.outcomes[now].inflow
    inflow += _unload(network, state, now, old, old_end, -1, 0)
    state.void_from[now] = inflow
    position = state.first_position[now] + inflow
    return int(inflow + _unload(network, state, now, new, new_end, 1, position))


@tiny_kernel
def _unload(
    network: Network, state: State, now: int, first: int, end: int, sign: int, position: int
) -> int:
    """Bring blocks into a yard from `position` on, or with `sign` -1 take them back out."""
    tally, in_time = state.tally[0], network.events[now].time <= network.horizon
    cost, joined = 0.0, 0
    for block in state.blocks[first:end]:
        after = leg_after(network, now, block.leg)
        if after == NO_PATH:
            tally.stranded += sign * block.cars
        elif in_time:
            cost += block.cars * cost_of_move(network, now, block.shipment, block.leg, after)
            if after != DELIVERED:
                next_link = network.legs[np.uintp(after)].link
                state.changed[next_link] = CHANGED
                link = state.links[next_link]
                if sign < 0:
                    link.voided_at = now
                else:
                    fresh = _new_block(state, block.shipment, after, block.cars, position + joined)
                    link.first, link.last = _append(state, link.first, link.last, fresh)
                joined += block.cars
    tally.cost += sign * cost
    return sign * joined


@tiny_kernel
def _presort(network: Network, state: State, now: int, classified: int) -> None:
    """Sorted cars stand behind those that are classified by now, and ahead of all the others."""
    block = network.presorted[network.events[now].block]
    link = state.links[network.legs[block.leg].link]
    fresh = _new_block(state, block.shipment, block.leg, block.cars, classified)
    link.first_presorted, link.last_presorted = _append(
        state, link.first_presorted, link.last_presorted, fresh
    )


@tiny_kernel
def _new_block(state: State, shipment: int, leg: int, cars: int, position: int) -> int:
    index = state.tally[0].fresh
    state.tally[0].fresh = index + 1
    block = state.fresh[index]
    block.shipment, block.leg, block.cars = shipment, leg, cars
    block.position, block.next = position, 0
    return int(index)


@tiny_kernel
def _append(state: State, first: int, last: int, index: int) -> tuple[int, int]:
    # An empty list writes to entry 0, whose `next` nobody reads. That saves a branch.
    state.fresh[np.uintp(last if first else 0)].next = index
    return first if first else index, index


@tiny_kernel
def _load(network: Network, state: State, now: int, classified: int) -> None:
    """Fill a train by merging the link's traced, fresh and presorted blocks by position."""
    event, traced, tally = network.events[now], state.progress[now], state.tally[0]
    link, consist = state.links[event.link], state.consists[event.train]
    head, used = (traced.head, traced.used) if link.head < 0 else (link.head, link.used)
    room, end = event.capacity, tally.blocks
    head, position = _next_traced(state, now, head)
    position += used
    while room > 0:
        fresh, presorted = state.fresh[link.first], state.fresh[link.first_presorted]
        ready = min(classified, presorted.position) - min(position, fresh.position)
        block = state.blocks[np.uintp(end)]
        if ready <= 0:
            if link.first_presorted == 0:
                break
            block.shipment, block.leg = presorted.shipment, presorted.leg
            block.cars = cars = min(room, presorted.cars)
            presorted.cars -= cars
            if presorted.cars == 0:
                link.first_presorted = presorted.next
        elif position < fresh.position:
            queued = state.queues[np.uintp(head)]
            block.shipment, block.leg = queued.shipment, queued.leg
            block.cars = cars = min(room, ready, queued.cars - used)
            used, position = used + cars, position + cars
            if used == queued.cars:
                used = 0
                head, position = _next_traced(state, now, head + 1)
        else:
            block.shipment, block.leg = fresh.shipment, fresh.leg
            block.cars = cars = min(room, ready, fresh.cars)
            if cars == fresh.cars:
                link.first = fresh.next
            else:
                fresh.cars, fresh.position = fresh.cars - cars, fresh.position + cars
        room, end = room - cars, end + 1

    if not _same_consist(state, event.train, tally.blocks, end):
        state.changed[len(state.links) + event.train] = RELOADED
        consist.first, consist.end, tally.blocks = tally.blocks, end, end
    back_on_trace = (
        (link.first == 0)
        & (head == traced.head_after)
        & (used == traced.used_after)
        & (state.queues[head].event > link.voided_at)
        & (not network.always_changed[event.link])
    )
    state.changed[event.link] = UNCHANGED if back_on_trace else CHANGED
    link.head, link.used = -1 if back_on_trace else head, used


@tiny_kernel
def _same_consist(state: State, train: int, first: int, end: int) -> bool:
    consist = state.consists[train]
    same = end - first == consist.traced_end - consist.traced_first
    if same:
        for index in range(end - first):
            same &= _same_block(state, first + index, consist.traced_first + index)
    return bool(same)


@tiny_kernel
def _next_traced(state: State, now: int, head: int) -> tuple[int, int]:
    """The first traced block from `head` on that comes in this run, and its position if it has."""
    queued = state.queues[np.uintp(head)]
    while queued.offset >= state.void_from[queued.event]:
        head += 1
        queued = state.queues[np.uintp(head)]
    position = state.first_position[queued.event] + queued.offset
    return head, position if queued.event <= now else FAR
