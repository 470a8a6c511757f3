"""The working memory of a search for one train's route."""

from typing import NamedTuple

import numpy as np

from turnout.kernels import tiny_kernel
from turnout_timetable.engine.basics import HEAP, NEVER, Record, Table, record_type
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import Schedule

STYLE = record_type(
    "reach jumps in_turn caution patience advance allowance steady salt",
    "push_price knock_on spread haste noise taste",
)
"""How one search behaves. The neighbourhood search draws a new style each time.

reach       the most seconds by which another train may be pushed
jumps       whether the train may go ahead of one that would otherwise be there first
in_turn     whether it takes the places in the queues that the wishes' turns give it
caution     how many events to look through before a push is taken to be free of deadlock;
            with none, only pushes that cannot deadlock are made
patience    how many ways to reach one operation are followed up
advance     how far ahead of its wished times the train may run
allowance   how long it may wait where waiting is untidy
steady      whether it must keep moving where a stop would be untidy
push_price  the weight of others' delay against the train's own
knock_on    the price of a second's push that the pushed train itself can absorb
spread      how much the price of a push varies, at random, between trains
haste       the price of a second of the train's own time, late or not
noise       the largest random fee on an operation
taste       the weight of untidiness
"""

LABEL = record_type(
    "op parent start leave_by waited first_gap sibling beaten victim other_victim pushed_op push "
    "passed_by passing",
    "own_cost side_cost victim_charge other_charge",
)
"""One way to reach an operation.

It stands in each queue just before the use given in `Router.gaps`. It can stay until `leave_by`
without pushing anyone. `waited` is the latest event of another train that it has followed. The
last two trains that it pushed are remembered, so that it pays for each only once, and so
are the trains that it is out of turn with.
"""
REACHED = record_type("search label followed")


class Router(NamedTuple):
    style: Table
    kept: Table
    """The events as they were before the present move."""
    labels: Table
    gaps: Table
    open: Table
    reached: Table
    """By operation: its list of labels, if it is from this search."""
    hints: Table
    """By use: where in the queue the last search found its place."""
    counts: Table
    seen: Table
    trail: Table
    """The marks and the stack of a walk back through events, in search of a deadlock."""


COUNTS = record_type("search labels gaps walk")


def new_router(network: Network, schedule: Schedule) -> Router:
    ops, trains = network.ops, network.trains
    longest = int((trains["sink"] - trains["source"]).max(initial=0))
    widest = int((ops["end_use"] - ops["first_use"]).max(initial=0))
    room = 50_000 + 20 * longest
    return Router(
        np.zeros(1, STYLE),
        schedule.kept.events,
        np.zeros(room, LABEL),
        np.zeros(room * min(widest + 1, 8) + widest, np.int64),
        np.zeros(room + 2, HEAP),
        np.zeros(len(ops), REACHED),
        network.uses["resource"].copy(),
        np.zeros(1, COUNTS),
        np.zeros(len(ops), np.int64),
        np.zeros(len(ops) + 1, np.int64),
    )


@tiny_kernel
def floor_for(network: Network, style: Record, op: int) -> int:
    operation = network.ops[op]
    paced = min(network.wishes[op].start - style.advance, operation.latest)
    return int(max(operation.earliest, paced))


@tiny_kernel
def cap_for(network: Network, style: Record, op: int) -> int:
    operation, wish = network.ops[op], network.wishes[op]
    cap: int = operation.max_duration
    if operation.earliest < operation.latest:
        if style.allowance < NEVER and wish.wait_price > 0:
            cap = min(cap, wish.stay + style.allowance)
        if style.steady and wish.wait_fee > 0:
            cap = min(cap, wish.stay)
    return cap
