"""The earliest times that a schedule's routes and queues allow, kept up to date incrementally."""

from turnout.kernels import inner_kernel, tiny_kernel
from turnout_timetable.engine.basics import NEVER, heap_pop, heap_push, instant, later, seconds
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import NONE, Schedule, State, edit_event

_MOST_STRIKES = 40
_STRIKES_FOR_A_RISE = 6
"""Events are updated in the order of their old times, so nearly all settle at once, while those
of a deadlock rise without end. Caps make honest events move several times, and count less."""


@tiny_kernel
def releasing_event(network: Network, state: State, use: int) -> int:
    """The operation whose start ends this use, or NONE where the route is cut."""
    op: int = network.uses[use].op
    return op if network.uses[use].momentary else state.events[op].next


@tiny_kernel
def free_from(network: Network, state: State, use: int) -> int:
    """The first instant at which another train may follow this use in its queue."""
    uses, train = network.uses, network.uses[use].train
    free = 0
    # A train's earlier use, with a longer release, can outlast its later one.
    while train != NONE and uses[use].train == train:
        op, ending = uses[use].op, releasing_event(network, state, use)
        if ending == NONE:
            end = later(state.events[op].start, network.ops[op].min_duration)
        else:
            end = state.events[ending].start
        if uses[use].turn:
            free = max(free, instant(seconds(end) + uses[use].release))
        else:
            free = max(free, later(end, uses[use].release))
        use = state.links[use].before
    return free


@tiny_kernel
def review(schedule: Schedule, op: int) -> None:
    """Note that this event's time may be out of date."""
    mark = schedule.marks[op]
    if not mark.queued:
        if mark.sweep != schedule.sweep[0]:
            mark.sweep = schedule.sweep[0]
            mark.order = schedule.now.events[op].start
            mark.strikes = 0
        mark.queued = 1
        heap_push(schedule.pending, float(mark.order), op)


@tiny_kernel
def review_followers(network: Network, schedule: Schedule, op: int) -> None:
    """Review the next other train in each queue in which `op` stands."""
    uses, links = network.uses, schedule.now.links
    for use in range(network.ops[op].first_use, network.ops[op].end_use):
        follower = links[use].after
        while uses[follower].train == uses[use].train:
            follower = links[follower].after
        if uses[follower].op != NONE:
            review(schedule, uses[follower].op)


@tiny_kernel
def _pull(network: Network, state: State, op: int) -> int:
    """The earliest start by everything but the train's own arrival.

    A cap ties an event to the next one's pull and not to its start, or the two would hold each
    other up for ever once the cause had gone.
    """
    event, operation = state.events[op], network.ops[op]
    pull = instant(event.floor)
    for use in range(operation.first_use, operation.end_use):
        leader = state.links[use].before
        if network.uses[leader].train != operation.train:
            pull = max(pull, free_from(network, state, leader))
    if event.cap != NEVER and event.next != NONE:
        pull = max(pull, instant(seconds(state.events[event.next].pull) - event.cap))
    return pull


@inner_kernel
def settle(network: Network, schedule: Schedule, until: float) -> bool:
    """Bring events up to date as far as the instant `until`. False if trains are deadlocked."""
    state, pending, ops = schedule.now, schedule.pending, network.ops
    while pending[0].item and pending[1].key <= until:
        op = heap_pop(pending)
        mark, event = schedule.marks[op], state.events[op]
        mark.queued = 0
        if not event.chosen:
            continue
        previous = event.previous
        start = pull = _pull(network, state, op)
        tied = False
        if previous != NONE:
            start = max(pull, later(state.events[previous].start, ops[previous].min_duration))
            tied = state.events[previous].cap != NEVER
        elif op == state.runs[ops[op].train].cut_before:
            start = max(pull, state.runs[ops[op].train].resumes)
        if pull != event.pull:
            edit_event(network, schedule, op).pull = pull
            if tied:
                review(schedule, previous)
        if start == event.start:
            continue
        suspect = start > event.start and not tied and event.cap == NEVER
        mark.strikes += _STRIKES_FOR_A_RISE if suspect else 1
        if mark.strikes > _MOST_STRIKES or seconds(start) >= NEVER:
            return False
        edit_event(network, schedule, op).start = start
        if previous != NONE:
            review_followers(network, schedule, previous)
        if event.next != NONE:
            review(schedule, event.next)
        if event.next == NONE or _holds_a_moment(network, op):
            review_followers(network, schedule, op)
    schedule.sweep[0] += 1
    return True


@tiny_kernel
def _holds_a_moment(network: Network, op: int) -> bool:
    found = False
    for use in range(network.ops[op].first_use, network.ops[op].end_use):
        found |= network.uses[use].momentary != 0
    return found


@inner_kernel
def within_windows(network: Network, schedule: Schedule) -> bool:
    """Whether every event that has changed keeps its hard limits."""
    journal, events, ops = schedule.journal.events, schedule.now.events, network.ops
    for entry in range(1, journal[0] + 1):
        op = journal[entry]
        event = events[op]
        if event.chosen and event.previous != NONE:
            start = seconds(event.start)
            if start > ops[op].latest or start > ops[event.previous].end_by:
                return False
    return True
