"""A plan in the making: a route for each train, and a queue of trains for each resource.

Times are not decisions. They follow from the routes and queues (see `timing`), so a change
may push other trains later, or let them run earlier. Every change is journalled, and is either
kept or undone at a cost in proportion to its size.
"""

from typing import NamedTuple

import numpy as np

from turnout.kernels import inner_kernel, tiny_kernel
from turnout_timetable.engine.basics import HEAP, NEVER, RANK_BITS, Record, Table, record_type
from turnout_timetable.engine.network import Network

NONE = -1

EVENT = record_type("start pull previous next floor cap chosen changed priced lead")
"""The start of an operation, if that is `chosen`.

`start` is an instant, and `pull` the earliest that it could be if the train were there. The
search may choose a `floor` under the start and a `cap` on the duration, to make a train wait
somewhere else. `priced` is the next operation on the route with a term, `lead` seconds ahead.
"""
LINK = record_type("before after changed")
"""A use's neighbours in its resource's queue, which is a ring through the queue's head."""
RUN = record_type("cut_after cut_before resumes changed", "cost untidiness")
"""While part of a route is cut out, the rest `resumes` no earlier than it did."""
MARK = record_type("queued sweep order strikes")


class State(NamedTuple):
    events: Table
    links: Table
    runs: Table

    def copy(self) -> "State":
        return State(self.events.copy(), self.links.copy(), self.runs.copy())

    @property
    def cost(self) -> float:
        return float(self.runs["cost"].sum())

    @property
    def untidiness(self) -> float:
        return float(self.runs["untidiness"].sum())


class Schedule(NamedTuple):
    now: State
    kept: State
    journal: State
    """For each table, the rows that differ between the two. Entry 0 is their number."""
    pending: Table
    """A heap of the events whose times may be out of date."""
    marks: Table
    sweep: Table


def empty_state(network: Network) -> State:
    """No train is placed: each is only a source and a sink, with everything between cut out."""
    trains = network.trains
    events = np.zeros(len(network.ops), EVENT)
    events["previous"] = events["next"] = events["priced"] = NONE
    events["cap"] = NEVER
    events["chosen"][trains["source"]] = events["chosen"][trains["sink"]] = 1
    events["floor"] = network.ops["earliest"]
    events["start"] = events["pull"] = events["floor"] << RANK_BITS
    links = np.zeros(len(network.uses), LINK)
    links["before"] = links["after"] = np.arange(len(links))
    runs = np.zeros(len(trains), RUN)
    runs["cut_after"], runs["cut_before"] = trains["source"], trains["sink"]
    return State(events, links, runs)


def new_schedule(state: State) -> Schedule:
    return Schedule(
        state.copy(),
        state.copy(),
        State(*(np.zeros(len(table) + 1, np.int64) for table in state)),
        np.zeros(len(state.events) + 2, HEAP),
        np.zeros(len(state.events), MARK),
        np.ones(1, np.int64),
    )


@tiny_kernel
def _edit(table: Table, journal: Table, row: int) -> Record:
    record = table[row]
    if not record.changed:
        record.changed = 1
        journal[0] += 1
        journal[journal[0]] = row
    return record


@tiny_kernel
def edit_run(schedule: Schedule, train: int) -> Record:
    return _edit(schedule.now.runs, schedule.journal.runs, train)


@tiny_kernel
def edit_event(network: Network, schedule: Schedule, op: int) -> Record:
    edit_run(schedule, network.ops[op].train)
    return _edit(schedule.now.events, schedule.journal.events, op)


@tiny_kernel
def join(schedule: Schedule, first: int, second: int) -> None:
    """Make two uses neighbours in their queue."""
    _edit(schedule.now.links, schedule.journal.links, first).after = second
    _edit(schedule.now.links, schedule.journal.links, second).before = first


@tiny_kernel
def _close(now: Table, kept: Table, journal: Table, keep: bool) -> None:
    for entry in range(1, journal[0] + 1):
        row = journal[entry]
        if keep:
            now[row].changed = 0
            kept[row] = now[row]
        else:
            now[row] = kept[row]
    journal[0] = 0


@inner_kernel
def conclude(schedule: Schedule, keep: bool) -> None:
    """Keep or undo all changes since the last call."""
    now, kept, journal = schedule.now, schedule.kept, schedule.journal
    _close(now.events, kept.events, journal.events, keep)
    _close(now.links, kept.links, journal.links, keep)
    _close(now.runs, kept.runs, journal.runs, keep)
    for entry in range(1, schedule.pending[0].item + 1):
        schedule.marks[schedule.pending[entry].item].queued = 0
    schedule.pending[0].item = 0
    schedule.sweep[0] += 1


@tiny_kernel
def is_placed(network: Network, state: State, train: int) -> bool:
    return bool(state.events[network.trains[train].source].next != NONE)
