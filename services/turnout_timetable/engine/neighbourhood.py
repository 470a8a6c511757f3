"""What to plan anew in one move: a few trains that are in each other's way, over some time."""

from typing import NamedTuple

import numpy as np

from turnout.kernels import inner_kernel, tiny_kernel
from turnout_timetable.engine.basics import NEVER, Table, instant, log_uniform, seconds, uniform
from turnout_timetable.engine.costs import start_untidiness, stay_untidiness
from turnout_timetable.engine.editing import cut
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import NONE, Schedule, State, is_placed
from turnout_timetable.engine.timing import free_from

LARGEST_CREW = 12


class Tuning(NamedTuple):
    """The odds and ranges from which moves are drawn. `labels.STYLE` explains the route prices."""

    any_train: float = 0.1
    """The chance of starting from any train, and not from one that costs more than it must."""
    any_place: float = 0.2
    """The chance of starting anywhere on its route, and not where it waits."""
    trace_back: float = 0.15
    """The chance of going on to the train that it waits for, again and again."""
    one_more: float = 0.5
    """The chance of adding another train to the crew, again and again."""
    fewest_steps: float = 3.0
    most_steps: float = 30.0
    """How many operations either side of the starting place are cut out."""
    from_origin: float = 0.1
    to_end: float = 0.55
    close_up: float = 0.5
    """The chance that the others move up into the room that the crew leaves."""
    leader_first: float = 0.6
    pushing: float = 0.85
    least_reach: float = 100.0
    most_reach: float = 6000.0
    bold: float = 0.6
    caution: float = 40.0
    least_haste: float = 0.01
    most_haste: float = 0.3
    least_push_price: float = 0.2
    most_push_price: float = 2.0
    least_knock_on: float = 0.01
    most_knock_on: float = 1.5
    most_noise: float = 30.0
    taste: float = 0.0
    patience: float = 4.0
    repairs: float = 3.0
    """How many times a move that costs too much may re-plan one of its victims."""
    hopeless: float = 20.0
    """A move that costs this many temperatures too much is not repaired."""
    reckless: float = 1.0
    """While tidying: the chance that a push which costs nothing yet is taken to be nearly free."""
    capped: float = 0.6
    """While tidying: the chance of a limit on untidy waiting."""
    paced: float = 0.9
    """While tidying: the chance that a train keeps near its wished times."""
    in_turn: float = 0.0
    """While tidying: the chance that a train takes the turns that are wished for it."""
    hasty: float = 0.0
    """While tidying: the chance that a train's own time has a price all the same."""
    gentle: float = 0.0
    """The chance that a move of the search is made as if it were tidying."""


@tiny_kernel
def _wait(network: Network, state: State, op: int) -> int:
    """The seconds for which other trains hold this event back."""
    event = state.events[op]
    if not event.chosen or event.previous == NONE:
        return 0
    ready = seconds(state.events[event.previous].start) + network.ops[event.previous].min_duration
    return int(seconds(event.start) - max(ready, network.ops[op].earliest))


@inner_kernel
def pick_train(
    network: Network, schedule: Schedule, dice: Table, tuning: Tuning, tidying: bool
) -> int:
    """A train, likelier the more it has to gain; or, within a move, the more it has just lost."""
    state, repairing = schedule.now, schedule.journal.runs[0] > 0
    anyone = not repairing and uniform(dice) < tuning.any_train
    picked, total = NONE, 0.0
    for train in range(len(network.trains)):
        run, kept = state.runs[train], schedule.kept.runs[train]
        if repairing:
            weight = run.cost - kept.cost + 1e-3 * (run.untidiness - kept.untidiness) * tidying
        else:
            excess = run.cost - network.trains[train].least_cost
            if tidying and not network.trains[train].taste:
                excess = run.untidiness
            weight = 1.0 if anyone else np.sqrt(max(excess, 0.0))
        if weight > 0 and not network.trains[train].rigid and is_placed(network, state, train):
            total += weight
            if uniform(dice) * total < weight:
                picked = train
    return picked


@inner_kernel
def pick_event(
    network: Network, schedule: Schedule, dice: Table, train: int, until: int, tidying: bool
) -> int:
    """An event up to the instant `until`, likelier the longer the train waits for it.

    Within a move, only the waiting that the move has added counts.
    """
    state, repairing = schedule.now, schedule.journal.runs[0] > 0
    picked = op = state.events[network.trains[train].source].next
    total = 0.0
    while op != NONE and state.events[op].start <= until:
        event = state.events[op]
        if tidying and event.next != NONE:
            start, wish = seconds(event.start), network.wishes[op]
            weight = stay_untidiness(wish, start, seconds(state.events[event.next].start))
            weight += start_untidiness(wish, start)
        else:
            weight = float(_wait(network, state, op))
            if repairing:
                weight = max(0.0, weight - _wait(network, schedule.kept, op))
        weight += 1e-3
        total += weight
        if uniform(dice) * total < weight:
            picked = op
        op = event.next
    return int(picked)


@inner_kernel
def blocker(network: Network, state: State, op: int) -> int:
    """The operation of another train for which this event waits, or NONE."""
    while op != NONE:
        event, operation = state.events[op], network.ops[op]
        for use in range(operation.first_use, operation.end_use):
            leader = state.links[use].before
            other = network.uses[leader].train != operation.train
            if other and seconds(free_from(network, state, leader)) == seconds(event.start):
                return int(network.uses[leader].op)
        op = event.next if event.cap != NEVER else NONE
    return NONE


@inner_kernel
def walk(state: State, op: int, steps: int) -> int:
    """The operation so many steps along the route, or the end of the route if that is nearer."""
    for _ in range(abs(steps)):
        neighbour = state.events[op].next if steps > 0 else state.events[op].previous
        if neighbour == NONE:
            break
        op = neighbour
    return op


@tiny_kernel
def _neighbour(network: Network, state: State, dice: Table, op: int) -> int:
    """An operation just before or after this one in one of its queues; the nearer, the likelier."""
    operation, event = network.ops[op], state.events[op]
    if operation.first_use == operation.end_use:
        return NONE
    use = operation.first_use + int(uniform(dice) * (operation.end_use - operation.first_use))
    ahead = behind = use
    for _ in range(1 + int(uniform(dice) < 0.3)):
        ahead, behind = state.links[ahead].before, state.links[behind].after
    one, other = network.uses[ahead].op, network.uses[behind].op
    if one == NONE or other == NONE:
        return int(max(one, other))
    to_one = abs(event.start - state.events[one].start)
    to_other = abs(state.events[other].start - event.start)
    return int(one if uniform(dice) * (to_one + to_other) < to_other else other)


@inner_kernel
def cut_crew(
    network: Network, schedule: Schedule, dice: Table, tuning: Tuning, crew: Table, op: int
) -> tuple[int, int]:
    """Cut the routes of the train of `op`, and of some near it, over one window of time.

    Fills `crew` with the trains, and returns their number and the window's last instant.
    """
    state, ops = schedule.now, network.ops
    reach = log_uniform(dice, tuning.fewest_steps, tuning.most_steps)
    steps = int(reach * (0.5 + uniform(dice)))
    opens = state.events[walk(state, op, -steps)].start
    last = walk(state, op, int(reach * (0.5 + uniform(dice))))
    closes = state.events[last].start
    if opens == 0:
        first = state.events[network.trains[ops[op].train].source].next
        opens = state.events[first].start - instant(int(log_uniform(dice, 100.0, 5000.0)))
    if state.events[last].next == NONE:
        closes += instant(int(log_uniform(dice, 100.0, 5000.0)))
    if uniform(dice) < tuning.from_origin:
        opens = 0
    if uniform(dice) < tuning.to_end:
        closes = instant(NEVER)

    wanted = size = 1
    while wanted < len(crew) and uniform(dice) < tuning.one_more:
        wanted += 1
    crew[0] = op
    for attempt in range(5 * (wanted - 1)):
        near = crew[int(uniform(dice) ** 2 * size)]
        if attempt:
            near = walk(state, near, int((2 * uniform(dice) - 1) * (steps + 1)))
        found = blocker(network, state, near) if uniform(dice) < 0.8 else NONE
        if found == NONE:
            found = _neighbour(network, state, dice, near)
        fresh = found != NONE and not network.trains[ops[found].train].rigid
        for member in range(size):
            fresh = fresh and ops[crew[member]].train != ops[found].train
        if fresh:
            crew[size] = found
            size += 1
            if size == wanted:
                break

    until = 0
    for member in range(size):
        after = walk(state, crew[member], -1 - int(3 * uniform(dice)))
        before = walk(state, crew[member], 1 + int(3 * uniform(dice)))
        while state.events[after].start > opens and state.events[after].previous != NONE:
            after = state.events[after].previous
        while state.events[before].start < closes and state.events[before].next != NONE:
            before = state.events[before].next
        until = max(until, state.events[before].start)
        cut(network, schedule, after, before)
        crew[member] = ops[after].train
    return size, until
