"""Cutting a stretch out of a train's route, and putting a new one in."""

from turnout.kernels import inner_kernel, tiny_kernel
from turnout_timetable.engine.basics import instant, seconds
from turnout_timetable.engine.labels import Router, cap_for, floor_for
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.routing import find_route
from turnout_timetable.engine.schedule import NONE, Schedule, edit_event, edit_run, join
from turnout_timetable.engine.timing import review, review_followers


@inner_kernel
def cut(network: Network, schedule: Schedule, after: int, before: int) -> None:
    """Take out the operations between two on one train's route."""
    events, links, train = schedule.now.events, schedule.now.links, network.ops[after].train
    run = edit_run(schedule, train)
    run.cut_after, run.cut_before, run.resumes = after, before, events[before].start
    op = events[after].next
    while op != before:
        review_followers(network, schedule, op)
        for use in range(network.ops[op].first_use, network.ops[op].end_use):
            behind = network.uses[links[use].after]
            if behind.train == train and behind.op >= before:
                # The train's own later visit now has another train ahead of it.
                review(schedule, behind.op)
            _note_new_leader(network, schedule, links[use].after)
            join(schedule, links[use].before, links[use].after)
        edit_event(network, schedule, op).chosen = 0
        op = events[op].next
    edit_event(network, schedule, after).next = NONE
    edit_event(network, schedule, before).previous = NONE
    review(schedule, after)
    review_followers(network, schedule, after)


@inner_kernel
def mend(network: Network, schedule: Schedule, router: Router, train: int) -> bool:
    """Fill the cut in a train's route, in the router's style. False if no way was found."""
    index = find_route(network, schedule.now, router, train)
    if index == NONE:
        return False
    labels, style = router.labels, router.style[0]
    # Turn the chain of labels round, for a train's uses of one queue must go in in their order.
    labels[index].sibling = NONE
    while index:
        labels[labels[index].parent].sibling = index
        index = labels[index].parent
    while labels[index].sibling != NONE:
        previous, index = labels[index].op, labels[index].sibling
        op = labels[index].op
        edit_event(network, schedule, previous).next = op
        event = edit_event(network, schedule, op)
        event.previous = previous
        if not event.chosen:
            event.chosen, event.start, event.pull = 1, labels[index].start, NONE
            event.floor, event.cap = floor_for(network, style, op), cap_for(network, style, op)
            schedule.marks[op].sweep = 0
            for offset in range(network.ops[op].end_use - network.ops[op].first_use):
                use = network.ops[op].first_use + offset
                gap = router.gaps[labels[index].first_gap + offset]
                join(schedule, schedule.now.links[gap].before, use)
                join(schedule, use, gap)
                _note_new_leader(network, schedule, gap)
    run = edit_run(schedule, train)
    op = run.cut_before
    while op != NONE and op >= run.cut_after:
        review(schedule, op)
        review_followers(network, schedule, op)
        op = schedule.now.events[op].previous
    measure_leads(network, schedule, run.cut_before)
    run.cut_after = run.cut_before = NONE
    return True


@tiny_kernel
def _note_new_leader(network: Network, schedule: Schedule, use: int) -> None:
    """A train that pays for being out of turn must be priced anew, even if its times stay."""
    follower = network.uses[use]
    if follower.op != NONE and network.wishes[follower.op].turn_fee:
        edit_run(schedule, follower.train)


@tiny_kernel
def measure_leads(network: Network, schedule: Schedule, op: int) -> None:
    """Set `priced` and `lead` on the route up to `op`."""
    events = schedule.now.events
    priced, lead = events[op].priced, events[op].lead
    while events[op].previous != NONE:
        op = events[op].previous
        operation = network.ops[op]
        lead += operation.min_duration
        if operation.first_term < operation.end_term:
            term = network.terms[operation.first_term]
            if term.slope > 0 and not term.early:
                priced, lead = op, 0
        if events[op].priced != priced or events[op].lead != lead:
            event = edit_event(network, schedule, op)
            event.priced, event.lead = priced, lead


@inner_kernel
def linger(network: Network, schedule: Schedule, train: int) -> None:
    """Start as late as the train can without arriving later or pushing anyone.

    This is for a train that pays for its time on the way, and so gains by waiting at its origin.
    """
    events, ops, uses = schedule.now.events, network.ops, network.uses
    op = network.trains[train].sink
    end = seconds(events[op].start)
    while events[op].previous != NONE:
        op = events[op].previous
        start = min(end - ops[op].min_duration, ops[op].latest)
        previous = events[op].previous
        if events[op].priced == op or events[op].priced == NONE or previous == NONE:
            start = 0
        else:
            start = min(start, ops[previous].end_by)
            for use in range(ops[previous].first_use, ops[op].end_use):
                ends_now = op if uses[use].momentary else previous
                behind = uses[schedule.now.links[use].after]
                if uses[use].op == ends_now and behind.op != NONE and behind.train != train:
                    start = min(start, seconds(events[behind.op].start) - uses[use].release)
        end = max(start, seconds(events[op].start))
        if instant(end) > events[op].start:
            edit_event(network, schedule, op).floor = end
            review(schedule, op)
