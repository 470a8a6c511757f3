"""A first plan: trains are placed one at a time, each on its best way through those before it.

A train that finds no way pushes others; if that fails too, it throws some of them out, and they
take their turn again. Whatever is placed is always free of conflicts and deadlocks.
"""

import numpy as np

from turnout.kernels import inner_kernel, kernel
from turnout_timetable.engine.basics import NEVER, Table, log_uniform, seconds, uniform
from turnout_timetable.engine.costs import appraise
from turnout_timetable.engine.editing import cut, measure_leads, mend
from turnout_timetable.engine.labels import Router
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import NONE, Schedule, conclude, edit_run, is_placed
from turnout_timetable.engine.timing import review, settle, within_windows

IN_TURN, FIRST_COME, YIELDING, _NUDGING, _PUSHING, _RANDOM = range(6)
_THROWING_OUT, _TRIES = 7, 18
"""The attempts at placing a train, by the number at which each kind begins."""
_REACH = 10**8, 36_000, 0, 600, 3600
"""By attempt: the most seconds by which another train is pushed."""
_ALLOWANCE, _PATIENCE = 10, 24
"""Where untidiness is a part of the cost, which gives each operation many more labels."""
NOTABLE = 100.0
"""A train with less untidiness than this is as good as tidy."""


@kernel
def place_trains(
    network: Network,
    schedule: Schedule,
    router: Router,
    dice: Table,
    order: Table,
    rounds: int,
    manner: int,
) -> int:
    """Place the unplaced trains of `order`. Returns the one at which `rounds` ran out, or NONE.

    `IN_TURN`, a train takes the turns that the wishes give it, or else stays out. `FIRST_COME`, it
    goes ahead of those that it is ahead of, whatever that costs them. `YIELDING`, it takes the
    cheapest of a few plain ways.
    """
    position = 0
    while position < len(order):
        train = order[position]
        if is_placed(network, schedule.now, train):
            position += 1
            continue
        if manner == IN_TURN:
            conclude(schedule, _try(network, schedule, router, dice, train, manner) < np.inf)
            position += 1
            continue
        if rounds <= 0:
            return int(train)
        rounds -= 1
        first, least = manner, np.inf
        for attempt in range(manner, _RANDOM if manner == YIELDING else manner):
            rise = _try(network, schedule, router, dice, train, attempt)
            conclude(schedule, rise < 0)
            if rise < least:
                first, least = attempt, rise
            if rise <= network.trains[train].least_cost + NOTABLE * network.trains[train].taste:
                break
        for attempt in range(first, _TRIES):
            if is_placed(network, schedule.now, train):
                break
            for _ in range(attempt - _THROWING_OUT + 1):
                _throw_out_a_rival(network, schedule, dice, train)
                position = 0
            conclude(schedule, _try(network, schedule, router, dice, train, attempt) < np.inf)
    return NONE


@inner_kernel
def _try(
    network: Network, schedule: Schedule, router: Router, dice: Table, train: int, attempt: int
) -> float:
    """Place a train, and return the rise in cost. Later attempts are ever more free."""
    style = router.style[0]
    style.jumps, style.in_turn = attempt > FIRST_COME, attempt == IN_TURN
    style.caution, style.patience = (0, 1000) if attempt == YIELDING else (100, 8)
    style.advance, style.allowance, style.steady, style.salt = 0, NEVER, 0, dice[0] << 20
    style.knock_on, style.haste, style.taste = 0.5, 1e-3, 1e-3
    if network.trains[train].taste:
        style.taste, style.patience = network.trains[train].taste, min(style.patience, _PATIENCE)
        style.allowance = _ALLOWANCE if attempt < _PUSHING else NEVER
    if attempt < _RANDOM:
        style.reach, style.push_price = _REACH[attempt], 1.0 if style.jumps else 1e-3
        style.spread = style.noise = 0.0
    else:
        style.reach, style.patience = int(log_uniform(dice, 3e3, 3e5)), 30
        style.advance = 0 if uniform(dice) < 0.3 else NEVER
        style.push_price, style.spread = log_uniform(dice, 0.1, 10.0), uniform(dice)
        style.noise = log_uniform(dice, 0.1, 300.0)
    placed = (
        settle(network, schedule, np.inf)
        and mend(network, schedule, router, train)
        and settle(network, schedule, np.inf)
        and within_windows(network, schedule)
    )
    return appraise(network, schedule, placed)[0] if placed else np.inf


@inner_kernel
def _throw_out_a_rival(network: Network, schedule: Schedule, dice: Table, train: int) -> None:
    """Remove a train that is near, in time, to somewhere that this one may have to be."""
    source, sink = network.trains[train].source, network.trains[train].sink
    state = schedule.now
    # A train is most often stuck where it stands, or else where it has a deadline.
    offset = int(log_uniform(dice, 1.0, float(sink - source)))
    has_deadline = network.ops[source + offset].latest < NEVER // 2
    op = network.ops[sink - offset if has_deadline and uniform(dice) < 0.4 else source + offset]
    if op.first_use == op.end_use or op.earliest > op.latest:
        return
    use = op.first_use + int(uniform(dice) * (op.end_use - op.first_use))
    time = op.earliest + uniform(dice) * min(op.latest - op.earliest, log_uniform(dice, 10.0, 2e4))
    rival, least = NONE, np.inf
    other = state.links[network.uses[use].resource].after
    while network.uses[other].op != NONE:
        event = state.events[network.uses[other].op]
        apart = max(seconds(event.start) - time, time - seconds(state.events[event.next].start))
        apart = (max(apart, 0.0) + 60) * log_uniform(dice, 1.0, 10.0)
        if apart < least and not network.trains[network.uses[other].train].rigid:
            rival, least = network.uses[other].train, apart
        other = state.links[other].after
    if rival != NONE:
        cut(network, schedule, network.trains[rival].source, network.trains[rival].sink)


@kernel
def revise(network: Network, schedule: Schedule, leaving: Table) -> bool:
    """Take the trains `leaving` out, and work out all times and costs afresh.

    False, with nothing changed, if the queues hold a deadlock or break a time window.
    """
    for train in leaving:
        if is_placed(network, schedule.now, train):
            cut(network, schedule, network.trains[train].source, network.trains[train].sink)
    for train in range(len(network.trains)):
        edit_run(schedule, train)
        op = network.trains[train].source
        while op != NONE:
            review(schedule, op)
            op = schedule.now.events[op].next
        measure_leads(network, schedule, network.trains[train].sink)
    sound = settle(network, schedule, np.inf) and within_windows(network, schedule)
    appraise(network, schedule, sound)
    conclude(schedule, sound)
    return sound
