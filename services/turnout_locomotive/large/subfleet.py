"""The network of some locomotives alone, while all the others keep their paths."""

from typing import NamedTuple

import numpy as np

from turnout_locomotive.network import END, Flags, Floats, Indices, Ints, Network, Paths


class Subfleet(NamedTuple):
    """Costs and rules are those of the whole, so a better plan here is a better plan there.

    A handover is numbered by its locomotive, so `members` also holds those whose handover is free
    to be taken. They are not `active`, and can take no path.
    """

    network: Network
    members: Ints
    active: Flags
    """By member."""
    elements: Ints
    rows: Ints
    """For each element and row of `network`, the same in the whole."""

    def narrowed(self, paths: Paths) -> Paths:
        """Paths of the whole network in this one. One that it does not hold comes out empty."""
        found = np.minimum(np.searchsorted(self.elements, paths), len(self.elements) - 1)
        held = ((self.elements[found] == paths) | (paths == END)).all(axis=1, keepdims=True)
        return np.where(held & (paths != END), found, END).astype(np.int32)

    def widened(self, paths: Paths) -> Paths:
        return np.where(paths == END, END, self.elements[paths]).astype(np.int32)

    def merged(self, paths: Paths, whole: Paths) -> Paths:
        """The whole fleet's paths, with the active members on `paths`."""
        merged = whole.copy()
        merged[self.members[self.active]] = self.widened(paths[self.active])
        return merged


def subfleet(whole: Network, chosen: Flags, room: Floats, offered: Flags) -> Subfleet:
    """The `chosen` locomotives, with what the others leave of each row as `room`, and those of the
    `offered` nodes that have any."""
    usable = offered & (room[: whole.nodes] >= 1)
    members = np.flatnonzero(chosen | usable[whole.tasks :])
    tasks = np.flatnonzero(usable[: whole.tasks])
    nodes = np.r_[tasks, whole.tasks + members]
    kept = np.zeros(whole.nodes + 1, np.bool_)
    kept[nodes] = kept[whole.nodes] = True
    number = np.cumsum(kept) - 1
    leaving = number[_next_kept(whole, kept)]

    queued = kept[whole.queue]
    queued_before = np.r_[0, np.cumsum(queued)]
    queue_start = queued_before[whole.queue_start]

    def last_kept(places: Ints, of_nodes: Ints) -> Ints:
        """The last kept place in the queue up to each of these, at its node's station, or -1."""
        place = queued_before[places + 1] - 1
        return np.where(place >= queue_start[whole.origin[of_nodes]], place, -1)

    slot_node = _owners(whole.slot_start)
    slot_last_ready = last_kept(whole.slot_last_ready, slot_node)
    slots = np.flatnonzero(kept[slot_node] & (slot_last_ready >= 0))
    link_node = _owners(whole.link_start)
    links = np.flatnonzero(kept[link_node] & kept[whole.link_from])

    def starts(owners: Ints) -> Indices:
        return np.array(np.searchsorted(owners, np.r_[nodes, whole.nodes]), np.uint32)

    elements = np.r_[nodes, whole.nodes + slots]
    rows = np.r_[nodes, whole.nodes : len(whole.room)]
    needed = whole.needed[rows] & (room[rows] >= 1)
    barred = whole.barred[members][:, elements] | (room[whole.row_of[elements]] < 1)
    barred[~chosen[members]] = True
    network = whole._replace(
        tasks=len(tasks),
        nodes=len(nodes),
        class_of=whole.class_of[members],
        interval=whole.interval[members],
        first_deadline=whole.first_deadline[members],
        origin=whole.origin[nodes],
        departure=whole.departure[nodes],
        due=whole.due[nodes],
        by_departure=number[whole.by_departure[kept[whole.by_departure]]].astype(np.uint32),
        next_departure=leaving[whole.next_departure[nodes]].astype(np.uint32),
        last_ready=last_kept(whole.last_ready[nodes], nodes),
        link_start=starts(link_node[links]),
        slot_start=starts(slot_node[slots]),
        link_from=number[whole.link_from[links]].astype(np.uint32),
        place=whole.place[nodes],
        arrival=whole.arrival[nodes],
        first_departure=leaving[whole.first_departure[nodes]].astype(np.uint32),
        inspection_cost=whole.inspection_cost[nodes],
        queue=number[whole.queue[queued]].astype(np.uint32),
        queue_start=queue_start,
        slot_begins=whole.slot_begins[slots],
        slot_ends=whole.slot_ends[slots],
        slot_last_ready=slot_last_ready[slots],
        swap_cost=np.ascontiguousarray(whole.swap_cost[:, nodes]),
        barred=np.ascontiguousarray(barred),
        row_of=np.searchsorted(rows, whole.row_of[elements]),
        room=room[rows],
        needed=needed,
        importance=whole.importance[rows] * needed,
    )
    return Subfleet(network, members, chosen[members], elements, rows)


def _owners(starts: Indices) -> Ints:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def _next_kept(whole: Network, kept: Flags) -> Ints:
    """For each node, the first kept one to leave its station from then on, or `nodes`."""
    nodes = np.arange(whole.nodes + 1)
    following = np.where(kept, nodes, np.r_[whole.next_departure, whole.nodes])
    while not kept[following].all():
        following = following[following]
    return following
