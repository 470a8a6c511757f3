"""The places that a train can take in the queues of an operation, from the foremost backwards."""

from turnout.kernels import tiny_kernel
from turnout_timetable.engine.basics import FIRST, NEVER, SECOND, Record, instant, seconds
from turnout_timetable.engine.labels import Router
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.pushing import usual_start
from turnout_timetable.engine.schedule import NONE, State


@tiny_kernel
def _held_gap(network: Network, router: Router, parent: Record, use: int) -> int:
    """The train's place in this use's queue if it holds the resource already, or NONE."""
    before = network.ops[parent.op]
    gap = NONE
    for held in range(before.first_use, before.end_use):
        same = network.uses[held].resource == network.uses[use].resource
        if same and not network.uses[held].momentary:
            gap = router.gaps[parent.first_gap + held - before.first_use]
    return gap


@tiny_kernel
def first_gaps(
    network: Network, state: State, router: Router, parent: Record, op: int, ready: int
) -> bool:
    """Write the foremost places within reach at the end of `router.gaps`."""
    operation, uses, links = network.ops[op], network.uses, state.links
    target = state.runs[operation.train].cut_before
    # A rank of 0 lets the train go first among events of the same second.
    since = instant(seconds(ready) - router.style[0].reach * router.style[0].jumps)
    for use in range(operation.first_use, operation.end_use):
        gap = _held_gap(network, router, parent, use)
        if op == target:
            if gap != NONE and gap != use:
                return False
            gap = use
        elif gap == NONE:
            gap = router.hints[use]
            if uses[gap].op != NONE and not state.events[uses[gap].op].chosen:
                gap = uses[use].resource
            while _may_precede(network, state, router, use, links[gap].before, since):
                gap = links[gap].before
            while uses[gap].op != NONE and not _may_precede(
                network, state, router, use, gap, since
            ):
                gap = links[gap].after
            router.hints[use] = gap
        router.gaps[router.counts[0].gaps + use - operation.first_use] = gap
    return True


@tiny_kernel
def _may_precede(
    network: Network, state: State, router: Router, use: int, other: int, since: int
) -> bool:
    mine, theirs = network.uses[use], network.uses[other]
    if theirs.op == NONE or (mine.turn == SECOND and theirs.turn == FIRST):
        return False
    if theirs.train == mine.train:
        return bool(theirs.op > mine.op)
    if router.style[0].in_turn and not mine.turn and not network.trains[theirs.train].rigid:
        lead = network.wishes[theirs.op].turn - network.wishes[mine.op].turn
        return bool(lead > 0 or (lead == 0 and mine.release == 0))
    return bool(usual_start(state, router, theirs.op) >= since or mine.turn == FIRST)


@tiny_kernel
def next_gaps(network: Network, state: State, router: Router, parent: Record, op: int) -> bool:
    """Let the first of the trains behind go ahead. False if none is left, or it may not."""
    operation, uses = network.ops[op], network.uses
    slots = router.counts[0].gaps - operation.first_use
    first, first_start = NONE, instant(NEVER)
    for use in range(operation.first_use, operation.end_use):
        behind = uses[router.gaps[slots + use]]
        if behind.op == NONE or behind.train == operation.train or uses[use].turn == FIRST:
            continue
        if router.style[0].in_turn and not network.trains[behind.train].rigid:
            continue
        start = state.events[behind.op].start
        if start < first_start and _held_gap(network, router, parent, use) == NONE:
            first, first_start = use, start
    if first != NONE:
        gap = state.links[router.gaps[slots + first]].after
        # A train that comes back to a resource stays behind its own earlier visits.
        while uses[gap].train == operation.train and uses[gap].op < op:
            gap = state.links[gap].after
        router.gaps[slots + first] = gap
    return first != NONE
