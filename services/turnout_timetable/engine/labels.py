"""The parts of a search for one train's route: its labels, and what pushing others costs."""

from typing import NamedTuple

import numpy as np

from turnout.kernels import tiny_kernel
from turnout_timetable.engine.basics import HEAP, later, scatter, seconds
from turnout_timetable.engine.costs import slack
from turnout_timetable.engine.graph import NEVER
from turnout_timetable.engine.network import Network, Record, Table, record_type
from turnout_timetable.engine.schedule import NONE, State
from turnout_timetable.engine.timing import releasing_event

STYLE = record_type(
    "reach bold patience advance allowance salt",
    "push_price knock_on spread haste noise taste",
)
"""How one search behaves. The neighbourhood search draws a new style each time.

reach       the most seconds by which another train may be pushed
bold        take pushes that might deadlock, and not only those that cannot
patience    how many ways to reach one operation are followed up
advance     how far ahead of its wished times the train may run
allowance   how long it may wait where waiting is untidy
push_price  the weight of others' delay against the train's own
knock_on    the price of a second's push that the pushed train itself can absorb
spread      how much the price of a push varies, at random, between trains
haste       the price of a second of the train's own time, late or not
noise       the largest random fee on an operation
taste       the weight of untidiness
"""

LABEL = record_type(
    "op parent start leave_by waited first_gap sibling beaten victim other_victim pushed_op push",
    "own_cost side_cost victim_charge other_charge",
)
"""One way to reach an operation.

It stands in each queue just before the use given in `Router.gaps`. It can stay until `leave_by`
without pushing anyone. `waited` is the latest event of another train that it has followed. The
last two trains that it pushed are remembered, so that it pays for each only once.
"""
REACHED = record_type("search label followed")


class Router(NamedTuple):
    style: Table
    labels: Table
    gaps: Table
    open: Table
    reached: Table
    """By operation: its list of labels, if it is from this search."""
    hints: Table
    """By use: where in the queue the last search found its place."""
    counts: Table


COUNTS = record_type("search labels gaps")


def new_router(network: Network) -> Router:
    ops, trains = network.ops, network.trains
    longest = int((trains["sink"] - trains["source"]).max(initial=0))
    widest = int((ops["end_use"] - ops["first_use"]).max(initial=0))
    room = 50_000 + 20 * longest
    return Router(
        np.zeros(1, STYLE),
        np.zeros(room, LABEL),
        np.zeros(room * min(widest + 1, 8) + widest, np.int64),
        np.zeros(room + 2, HEAP),
        np.zeros(len(ops), REACHED),
        network.uses["resource"].copy(),
        np.zeros(1, COUNTS),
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
    if style.allowance < NEVER and wish.wait_price > 0 and operation.earliest < operation.latest:
        cap = min(cap, max(wish.stay, operation.min_duration) + style.allowance)
    return cap


@tiny_kernel
def pay_for_push(
    network: Network, state: State, style: Record, label: Record, use: int, gap: int, end: int
) -> bool:
    """Charge `label` for ending `use` at the instant `end`, ahead of the use `gap`.

    False if the train behind cannot be pushed that far.
    """
    op, train = network.uses[gap].op, network.uses[gap].train
    if op == NONE or train == network.uses[use].train:
        return True
    free = seconds(later(end, network.uses[use].release))
    push = free - seconds(state.events[op].start)
    if push <= 0:
        return True
    if push > style.reach or free > network.ops[op].latest:
        return False
    lateness = max(0, push - slack(network, state, op))
    price = style.push_price * (1.0 - style.spread * scatter(style.salt - train))
    charge = price * (style.knock_on * push + network.trains[train].rate * lateness)
    if train != label.victim:
        paid = label.other_charge if train == label.other_victim else 0.0
        label.other_victim, label.other_charge = label.victim, label.victim_charge
        label.victim, label.victim_charge = train, paid
    if charge > label.victim_charge:
        label.side_cost += charge - label.victim_charge
        label.victim_charge = charge
    label.pushed_op, label.push = op, push
    return True


@tiny_kernel
def would_deadlock(network: Network, state: State, router: Router, index: int, gap: int) -> bool:
    """Whether a train that has come by label `index` must not go ahead of the use `gap`.

    It is safe if that use starts after every event for which the train has waited. If not, a bold
    search still tries, unless the train has waited for a later move of the very same train.
    """
    uses, op = network.uses, network.uses[gap].op
    label = router.labels[index]
    if op == NONE or uses[gap].train == network.ops[label.op].train:
        return False
    start = state.events[op].start
    if label.waited >= start and not router.style[0].bold:
        return True
    while index != NONE and router.labels[index].waited >= start:
        label = router.labels[index]
        operation = network.ops[label.op]
        for offset in range(operation.end_use - operation.first_use):
            leader = state.links[router.gaps[label.first_gap + offset]].before
            if uses[leader].train == uses[gap].train and (
                uses[leader].op >= op or releasing_event(network, state, leader) >= op
            ):
                return True
        index = label.parent
    return False
