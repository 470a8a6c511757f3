"""Between a plan's duties and paths through the network."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from turnout.contracts.locomotive import Duty, InspectionDuty, TaskDuty
from turnout_locomotive.network import END, Floats, Layout, Network, Paths
from turnout_locomotive.pricing import path_costs
from turnout_locomotive.timeline import seconds

Orders = tuple[Sequence[Duty], str | None]
"""A locomotive's duties, and whose handover it ends on."""
Booked = dict[int, list[datetime]]
"""Starts of inspections, by the predecessor that they follow."""


class Assignment(NamedTuple):
    """A path for each locomotive, which together keep every rule."""

    paths: Paths
    lost: float
    cost: float


def empty_paths(network: Network) -> Paths:
    return np.full((len(network.class_of), network.width), END, dtype=np.int32)


def usage(network: Network, paths: Paths) -> Floats:
    """How many of `paths` use each row."""
    rows = network.row_of[paths[paths != END]]
    return np.bincount(rows, minlength=len(network.room)).astype(float)


def assess(network: Network, paths: Paths) -> Assignment:
    lost = math.fsum(network.importance[usage(network, paths) == 0])
    cost = math.fsum(path_costs(network, paths))
    return Assignment(paths, round(lost, 9), round(cost, 9))


def standing_orders(layout: Layout) -> list[Orders]:
    """Each locomotive's duties and handover in the plan in force or, failing that, its roster."""
    previous = layout.problem.previous
    entries = {entry.id: entry for entry in previous.locomotives} if previous else {}
    orders: list[Orders] = []
    for locomotive in layout.problem.locomotives:
        if (entry := entries.get(locomotive.id)) is None:
            orders.append((locomotive.roster, locomotive.id))
            continue
        # What has been done since that plan was made is no longer in the problem.
        ahead = [
            duty
            for duty in entry.duties
            if (isinstance(duty, TaskDuty) and duty.task in layout.node_of_task)
            or (isinstance(duty, InspectionDuty) and duty.inspection >= locomotive.ready)
        ]
        orders.append((ahead, entry.handover))
    return orders


def rosters(layout: Layout) -> list[Orders]:
    return [(locomotive.roster, locomotive.id) for locomotive in layout.problem.locomotives]


def paths_of(layout: Layout, orders: list[Orders]) -> Paths:
    """The paths of those locomotives that can still follow their orders; the rest stay empty."""
    paths = empty_paths(layout.network)
    for k, (duties, handover) in enumerate(orders):
        elements, complete = follow(layout, k, duties, handover)
        if complete:
            paths[k, : len(elements)] = elements
    return paths


def follow(
    layout: Layout, k: int, duties: Sequence[Duty], handover: str | None
) -> tuple[list[int], bool]:
    """The elements of `duties` for as long as they keep the rules, and whether that is to the end.

    An inspection whose time no longer works is moved within the same stay.
    """
    network = layout.network
    owner = layout.number_of_locomotive.get(handover or "")
    steps: list[int | datetime | None] = [
        layout.node_of_task.get(duty.task) if isinstance(duty, TaskDuty) else duty.inspection
        for duty in duties
    ]
    elements: list[int] = []
    before, deadline, wanted = network.tasks + k, network.first_deadline[k], None
    for step in [*steps, None if owner is None else network.tasks + owner]:
        if isinstance(step, datetime):
            wanted = seconds(step)
            continue
        if step is None or network.barred[k, step] or not _connects(network, before, step):
            return elements, False
        slot = None if wanted is None else _slot(layout, before, step, wanted)
        if slot is not None:
            deadline = network.slot_ends[slot] + network.interval[k]
        if deadline < network.due[step]:
            return elements, False
        elements += [step] if slot is None else [network.nodes + slot, step]
        before, wanted = step, None
    return elements, True


def _connects(network: Network, before: int, node: int) -> bool:
    first = network.first_departure[before]
    if first == network.nodes or network.origin[first] != network.origin[node]:
        return False
    return bool(network.departure[first] <= network.departure[node])


def _slot(layout: Layout, before: int, node: int, wanted: int) -> int | None:
    """The slot in the shift of the `wanted` start or, if that is out of reach, the latest."""
    network = layout.network
    slots = range(network.slot_start[node], network.slot_start[node + 1])
    reachable = [slot for slot in slots if network.arrival[before] <= network.slot_begins[slot]]
    for slot in reachable:
        shift = layout.shift_of(network.nodes + slot)
        if shift.start <= wanted < shift.end:
            return slot
    return reachable[0] if reachable else None


def orders_of(layout: Layout, k: int, path: Paths, booked: Booked) -> Orders:
    """The orders for `path`. An inspection keeps a time `booked` for it where that still works.

    Any other starts as early as the inspection interval allows, which leaves room for delay.
    """
    network = layout.network
    zone = layout.problem.locomotives[k].ready.tzinfo
    elements = path[path != END].tolist()
    duties: list[Duty] = []
    needed_until = 0  # the latest `due` from here to the next inspection
    for position in reversed(range(len(elements))):
        element = elements[position]
        if element < network.nodes:
            needed_until = max(needed_until, network.due[element])
            if element < network.tasks:
                duties.append(TaskDuty(task=layout.tasks[element].id))
            continue
        slot = element - network.nodes
        latest = network.slot_begins[slot]
        before = elements[position - 1] if position else network.tasks + k
        earliest = max(
            network.arrival[before],
            layout.shift_of(element).start,
            needed_until - network.interval[k] - (network.slot_ends[slot] - latest),
        )
        times = booked.get(before, [])
        start = next((time for time in times if earliest <= seconds(time) <= latest), None)
        duties.append(InspectionDuty(inspection=start or datetime.fromtimestamp(earliest, zone)))
        needed_until = 0
    owner = layout.problem.locomotives[elements[-1] - network.tasks].id if elements else None
    return duties[::-1], owner


def bookings(layout: Layout, orders: list[Orders], booked: Booked | None = None) -> Booked:
    """`booked`, followed by the inspections of `orders`."""
    booked = {before: [*times] for before, times in (booked or {}).items()}
    for k, (duties, _) in enumerate(orders):
        before = layout.network.tasks + k
        for duty in duties:
            if isinstance(duty, TaskDuty):
                before = layout.node_of_task.get(duty.task, END)
            else:
                booked.setdefault(before, []).append(duty.inspection)
    return booked
