"""Whether a train would close a circle of trains that each wait for the next."""

from turnout.kernels import inner_kernel, tiny_kernel
from turnout_timetable.engine.labels import Router
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import NONE, State
from turnout_timetable.engine.timing import releasing_event


@tiny_kernel
def would_deadlock(network: Network, state: State, router: Router, op: int) -> bool:
    """Whether a train that has come by the newest label must not go ahead of another's event.

    It must not if it has waited for anything that waits for that event. That cannot be so if the
    event is later than all for which it has waited, which settles most cases at once.
    """
    index = router.counts[0].labels
    label = router.labels[index]
    if op == NONE or network.ops[op].train == network.ops[label.op].train:
        return False
    if label.waited < state.events[op].start:
        return False
    return router.style[0].caution == 0 or _has_waited_for(network, state, router, index, op)


@inner_kernel
def _has_waited_for(network: Network, state: State, router: Router, index: int, op: int) -> bool:
    """Walk back from the events that the label has waited for, as far as the start of `op`."""
    ops, events, trail = network.ops, state.events, router.trail
    since, own = events[op].start, ops[router.labels[index].op].train
    router.counts[0].walk += 1
    trail[0] = 0
    while index != NONE and router.labels[index].waited >= since:
        label = router.labels[index]
        for offset in range(ops[label.op].end_use - ops[label.op].first_use):
            leader = state.links[router.gaps[label.first_gap + offset]].before
            _note(state, router, _cause(network, state, leader, own), since)
        index = label.parent
    for looked in range(1, router.style[0].caution + 1):
        if looked > trail[0]:
            break
        event = trail[looked]
        if ops[event].train == ops[op].train and event >= op:
            return True
        _note(state, router, events[event].previous, since)
        for use in range(ops[event].first_use, ops[event].end_use):
            leader = state.links[use].before
            _note(state, router, _cause(network, state, leader, ops[event].train), since)
    return False


@tiny_kernel
def _cause(network: Network, state: State, leader: int, train: int) -> int:
    """The event for which `train` waits if it stands behind the use `leader`, or NONE.

    A rigid train counts as none, since nothing can make it later.
    """
    use = network.uses[leader]
    if use.op == NONE or use.train == train or network.trains[use.train].rigid:
        return NONE
    return int(max(use.op, releasing_event(network, state, leader)))


@tiny_kernel
def _note(state: State, router: Router, event: int, since: int) -> None:
    walk = router.counts[0].walk
    if event != NONE and router.seen[event] != walk and state.events[event].start >= since:
        router.seen[event] = walk
        router.trail[0] += 1
        router.trail[router.trail[0]] = event
