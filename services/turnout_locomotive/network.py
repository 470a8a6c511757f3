"""A problem as arrays: what a locomotive can do next, and at what cost.

A *node* is a task that runs or, after those, a handover. A *predecessor* is a task or, after
those, a locomotive's start; so `tasks + k` is locomotive k's handover as a node and its start as a
predecessor. A *slot* is an inspection in one shift just before one node. A *path* lists *elements*:
nodes, and slots numbered on from the nodes, padded with `END`. Each element uses a *row*: a node
its own, a slot its shift's.

Connections are not listed, bar the rostered ones. Any predecessor connects to any later departure
from its station at that departure's swap cost, so a queue per station stands for them all.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnout.contracts.locomotive import HaulageTask, LocomotiveProblem, TaskDuty
from turnout_locomotive.timeline import Shift, Slot, Timeline, seconds

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Paths = NDArray[np.int32]
Indices = NDArray[np.uint32]
"""Unsigned, which spares a kernel the test for a negative index at every use."""

END = -1


class Network(NamedTuple):
    """Times are seconds since 1970. Each comment says what the arrays below it are indexed by."""

    tasks: int
    nodes: int
    stations: int
    width: int
    """The length of a padded path; every path ends with at least one `END`."""
    other_handover: float
    dearest: float
    """The most that one element can cost."""
    # locomotive
    class_of: Ints
    interval: Ints
    first_deadline: Ints
    # node
    origin: Indices
    departure: Ints
    due: Ints
    """Until when a locomotive that takes the node must be able to run without inspection."""
    by_departure: Indices
    next_departure: Indices
    """The next node to leave the same station, or `nodes`."""
    last_ready: Ints
    """The last place in `queue` from which the node is reached, or -1."""
    link_start: Indices
    slot_start: Indices
    # rostered connection in time for its node, between `link_start`s
    link_from: Indices
    # predecessor
    place: Indices
    arrival: Ints
    first_departure: Indices
    """The first node that it connects to, or `nodes`."""
    inspection_cost: Floats
    # place in the queue of predecessors, which is sorted by station and arrival
    queue: Indices
    # station
    queue_start: Ints
    # slot, between `slot_start`s, latest first
    slot_begins: Ints
    """The latest start, which is the best for the inspection interval."""
    slot_ends: Ints
    slot_last_ready: Ints
    # class and node
    swap_cost: Floats
    # locomotive and element
    barred: Flags
    # element
    row_of: Ints
    # row
    room: Floats
    """How many paths may use it."""
    needed: Flags
    """Whether it is uncovered without one."""
    importance: Floats


@dataclass(frozen=True)
class Layout:
    """A network, with what ties it to the names of its problem."""

    problem: LocomotiveProblem
    network: Network
    tasks: list[HaulageTask]
    """The task of each node below `network.tasks`."""
    node_of_task: dict[str, int]
    number_of_locomotive: dict[str, int]
    depots: list[list[Shift]]
    """By station."""
    shifts: list[Shift]
    """In the order of their rows."""

    def shift_of(self, element: int) -> Shift:
        return self.shifts[int(self.network.row_of[element]) - self.network.nodes]


def lay_out(problem: LocomotiveProblem) -> Layout:
    """Build the network of `problem`."""
    fleet, costs = problem.locomotives, problem.costs
    tasks = [task for task in problem.tasks if not task.cancelled]
    handovers = [locomotive.handover for locomotive in fleet]
    node_of_task = {task.id: node for node, task in enumerate(tasks)}
    number = {locomotive.id: k for k, locomotive in enumerate(fleet)}
    station = {station.id: s for s, station in enumerate(problem.stations)}
    classes = {class_.id: c for c, class_ in enumerate(problem.classes)}
    class_of = _ints([classes[locomotive.class_] for locomotive in fleet])
    intervals = [math.floor(round(c.inspection_interval_h * 3600, 6)) for c in problem.classes]
    interval = _ints(intervals)[class_of]

    arrivals = [seconds(task.arrival) for task in tasks]
    due = arrivals + [seconds(handover.next_inspection) for handover in handovers]
    timeline = Timeline(
        problem,
        origin=[station[t.origin] for t in tasks] + [station[h.station] for h in handovers],
        departure=[seconds(t.departure) for t in tasks] + [seconds(h.time) for h in handovers],
        place=[station[t.destination] for t in tasks] + [station[k.station] for k in fleet],
        arrival=arrivals + [seconds(locomotive.ready) for locomotive in fleet],
    )
    nodes = len(due)
    shifts = [shift for depot in timeline.depots for shift in depot]
    capacity = [shift.capacity for shift in shifts]
    slots_of = [timeline.slots(n, due[n] - max(intervals, default=0)) for n in range(nodes)]
    slots = [slot for group in slots_of for slot in group]
    rosters = _Rosters(problem, node_of_task)
    links = [
        sorted(p for p in rosters.predecessors[node] if timeline.connects(p, node))
        for node in range(nodes)
    ]

    swap_cost = np.zeros((len(classes), nodes))
    admitted = np.ones((len(classes), nodes + len(slots)), dtype=np.bool_)
    for node, task in enumerate(tasks):
        for name, c in classes.items():
            foreign = bool(rosters.classes[node]) and name not in rosters.classes[node]
            swap = problem.stations[timeline.origin[node]].swap_cost
            swap_cost[c, node] = swap + foreign * costs.other_class
            admitted[c, node] = task.classes is None or name in task.classes
    admitted[:, len(tasks) : nodes] = np.arange(len(classes))[:, None] == class_of
    barred = ~admitted[class_of]
    for pin in problem.pins:
        if pin.task in node_of_task and pin.locomotive in number:
            barred[np.arange(len(fleet)) != number[pin.locomotive], node_of_task[pin.task]] = True

    inspection_cost = np.full(nodes, float(costs.extra_inspection))
    inspection_cost[sorted(rosters.inspected_after)] = 0
    needed = [not task.deadhead for task in tasks] + [True] * len(fleet) + [False] * len(shifts)
    importance = [t.importance for t in tasks] + [h.importance for h in handovers]
    begins, ends, last_ready, slot_row = _ints(slots).reshape(-1, 4).T.copy()
    network = Network(
        tasks=len(tasks),
        nodes=nodes,
        stations=len(station),
        width=2 * timeline.longest_chain(len(tasks)) + 1,
        other_handover=float(costs.other_handover),
        dearest=float(swap_cost.max(initial=max(costs.extra_inspection, costs.other_handover))),
        class_of=class_of,
        interval=interval,
        first_deadline=_ints([seconds(k.last_inspection) for k in fleet]) + interval,
        origin=_indices(timeline.origin),
        departure=_ints(timeline.departure),
        due=_ints(due),
        by_departure=_indices(timeline.by_departure),
        next_departure=_indices(timeline.next_departure),
        last_ready=_ints([timeline.last_arrived(node) for node in range(nodes)]),
        link_start=np.cumsum([0, *map(len, links)], dtype=np.uint32),
        slot_start=np.cumsum([0, *map(len, slots_of)], dtype=np.uint32),
        link_from=_indices([predecessor for link in links for predecessor in link]),
        place=_indices(timeline.place),
        arrival=_ints(timeline.arrival),
        first_departure=_indices(timeline.first_departure),
        inspection_cost=inspection_cost,
        queue=_indices(timeline.queue),
        queue_start=_ints(timeline.queue_start),
        slot_begins=begins,
        slot_ends=ends,
        slot_last_ready=last_ready,
        swap_cost=swap_cost,
        barred=barred,
        row_of=np.concatenate([np.arange(nodes, dtype=np.int64), slot_row]),
        room=np.array([1 + t.deadhead for t in tasks] + [1] * len(fleet) + capacity, dtype=float),
        needed=np.array(needed, dtype=np.bool_),
        importance=np.where(needed, importance + [0.0] * len(shifts), 0.0),
    )
    return Layout(problem, network, tasks, node_of_task, number, timeline.depots, shifts)


def _ints(values: Sequence[int] | Sequence[Slot]) -> Ints:
    return np.array(values, dtype=np.int64)


def _indices(values: Sequence[int]) -> Indices:
    return np.array(values, dtype=np.uint32)


class _Rosters:
    """What the old rosters make free of cost."""

    def __init__(self, problem: LocomotiveProblem, node_of_task: dict[str, int]) -> None:
        self.predecessors: dict[int, set[int]] = defaultdict(set)
        self.classes: dict[int, set[str]] = defaultdict(set)
        self.inspected_after: set[int] = set()
        for k, locomotive in enumerate(problem.locomotives):
            before: int | None = len(node_of_task) + k  # None after a cancelled task
            for duty in locomotive.roster:
                if isinstance(duty, TaskDuty):
                    node = node_of_task.get(duty.task)
                    if node is not None:
                        self.classes[node].add(locomotive.class_)
                        if before is not None:
                            self.predecessors[node].add(before)
                    before = node
                elif before is not None:
                    self.inspected_after.add(before)
