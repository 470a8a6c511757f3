"""The best way for one train through the queues of the others.

This is A* over (operation, place in its queues), as in safe-interval path planning, except that
the train may also go ahead of others and push them later, for an estimated price. The estimate
only steers the search: `timing` works out what the route really does.
"""

from turnout.kernels import inner_kernel, tiny_kernel
from turnout_timetable.engine.basics import (
    NEVER,
    Record,
    heap_pop,
    heap_push,
    instant,
    later,
    scatter,
    seconds,
)
from turnout_timetable.engine.costs import start_untidiness, term_cost
from turnout_timetable.engine.deadlock import would_deadlock
from turnout_timetable.engine.gaps import first_gaps, next_gaps
from turnout_timetable.engine.labels import (
    Router,
    cap_for,
    floor_for,
)
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.pushing import go_ahead
from turnout_timetable.engine.schedule import NONE, State
from turnout_timetable.engine.taste import out_of_turn, waiting
from turnout_timetable.engine.timing import free_from, releasing_event


@inner_kernel
def find_route(network: Network, state: State, router: Router, train: int) -> int:
    """Bridge the cut in a train's route. Returns the last label of the way, or NONE."""
    run, counts = state.runs[train], router.counts[0]
    _plant_root(network, state, router, run.cut_after)
    while router.open[0].item:
        index = heap_pop(router.open)
        label = router.labels[index]
        if label.beaten:
            continue
        if label.op == run.cut_before:
            return index
        reached = router.reached[label.op]
        reached.followed += 1
        if index and reached.followed > router.style[0].patience:
            continue
        operation = network.ops[label.op]
        for link in range(operation.first_successor, operation.end_successor):
            if network.successors[link] <= run.cut_before:
                _extend(network, state, router, index, network.successors[link])
        if counts.labels >= len(router.labels) - 1:
            break
    return NONE


@tiny_kernel
def _plant_root(network: Network, state: State, router: Router, op: int) -> None:
    operation, root, counts = network.ops[op], router.labels[0], router.counts[0]
    root.op, root.parent, root.first_gap, root.beaten = op, NONE, 0, 0
    root.start = root.waited = state.events[op].start
    root.leave_by = 0
    root.victim = root.other_victim = root.pushed_op = root.passed_by = root.passing = NONE
    root.own_cost = root.side_cost = root.victim_charge = root.other_charge = 0.0
    for use in range(operation.first_use, operation.end_use):
        router.gaps[use - operation.first_use] = state.links[use].after
    counts.search += 1
    counts.labels, counts.gaps = 1, operation.end_use - operation.first_use
    router.open[0].item = 0
    heap_push(router.open, 0.0, counts.labels - 1)


@tiny_kernel
def _extend(network: Network, state: State, router: Router, index: int, op: int) -> None:
    """Offer a label for each place that the train can take in the queues of `op`."""
    style, counts, gaps = router.style[0], router.counts[0], router.gaps
    parent, operation = router.labels[index], network.ops[op]
    width = operation.end_use - operation.first_use
    is_target = op == state.runs[operation.train].cut_before
    floor = state.events[op].floor if is_target else floor_for(network, style, op)
    ready = max(later(parent.start, network.ops[parent.op].min_duration), instant(floor))
    latest = min(operation.latest, network.ops[parent.op].end_by)
    if counts.gaps + 2 * width > len(gaps) or not first_gaps(
        network, state, router, parent, op, ready
    ):
        return
    waits = 0
    while waits <= style.patience and counts.labels < len(router.labels):
        label = router.labels[counts.labels]
        router.labels[counts.labels] = router.labels[index]
        label.op, label.parent, label.first_gap, label.start = op, index, counts.gaps, ready
        _follow_leaders(network, state, router, label)
        if seconds(label.start) > latest or not _leave(network, state, router, label):
            return
        waits += label.start > ready
        if _stay(network, state, router, label) and _offer(network, state, router, label):
            if counts.gaps + 2 * width > len(gaps):
                return
            for offset in range(width):
                gaps[counts.gaps + offset] = gaps[label.first_gap + offset]
        if is_target or not next_gaps(network, state, router, parent, op):
            return


@tiny_kernel
def _follow_leaders(network: Network, state: State, router: Router, label: Record) -> None:
    """Delay the label's start until the trains ahead of it have gone."""
    operation, uses = network.ops[label.op], network.uses
    for offset in range(operation.end_use - operation.first_use):
        leader = state.links[router.gaps[label.first_gap + offset]].before
        if uses[leader].op == NONE or uses[leader].train == operation.train:
            continue
        free, ending = free_from(network, state, leader), releasing_event(network, state, leader)
        if uses[leader].train == label.victim and ending >= label.pushed_op:
            free += instant(label.push)
        label.start = max(label.start, free)
        if not network.trains[uses[leader].train].rigid:
            label.waited = max(label.waited, state.events[max(uses[leader].op, ending)].start)


@tiny_kernel
def _leave(network: Network, state: State, router: Router, label: Record) -> bool:
    """Charge for staying in the parent's operation until the label starts."""
    style, index, end = router.style[0], label.parent, label.start
    stay = router.labels[index]
    operation = network.ops[stay.op]
    for offset in range(operation.end_use - operation.first_use):
        behind = network.uses[router.gaps[stay.first_gap + offset]].op
        lasts = not network.uses[operation.first_use + offset].momentary
        if lasts and would_deadlock(network, state, router, behind):
            return False
    if style.taste > 0:
        label.side_cost += style.taste * waiting(network, router, index, seconds(end))
    # Where a stay is capped, leaving it late means entering it late, and so on backwards.
    while seconds(end) > stay.leave_by:
        operation = network.ops[stay.op]
        cap = cap_for(network, style, stay.op) if index else state.events[stay.op].cap
        start = max(stay.start, instant(seconds(end) - cap))
        if seconds(start) > operation.latest or seconds(end) > operation.end_by:
            return False
        for offset in range(operation.end_use - operation.first_use):
            use, gap = operation.first_use + offset, router.gaps[stay.first_gap + offset]
            until = start if network.uses[use].momentary else end
            tied = start > stay.start if network.uses[use].momentary else index != label.parent
            if not go_ahead(network, state, router, use, gap, until, tied):
                return False
        if start == stay.start or not index:
            break
        index, end = stay.parent, start
        stay = router.labels[index]
    return True


@tiny_kernel
def _stay(network: Network, state: State, router: Router, label: Record) -> bool:
    """Charge for the shortest stay in the label's operation, and set its `leave_by`."""
    style, operation, uses = router.style[0], network.ops[label.op], network.uses
    is_target = label.op == state.runs[operation.train].cut_before
    enter_by = min(operation.latest, router.labels[label.parent].leave_by)
    leave_by = operation.end_by
    for offset in range(operation.end_use - operation.first_use):
        use = operation.first_use + offset
        gap = state.links[use].after if is_target else router.gaps[label.first_gap + offset]
        if uses[gap].op == NONE or uses[gap].train == operation.train:
            continue
        if would_deadlock(network, state, router, uses[gap].op):
            return False
        end = label.start if uses[use].momentary else later(label.start, operation.min_duration)
        if not is_target and not go_ahead(network, state, router, use, gap, end, is_target):
            return False
        undisturbed = seconds(state.events[uses[gap].op].start) - uses[use].release
        if uses[use].momentary:
            enter_by = min(enter_by, undisturbed)
        else:
            leave_by = min(leave_by, undisturbed)
    cap = cap_for(network, style, label.op)
    label.leave_by = leave_by if cap == NEVER else min(leave_by, enter_by + cap)
    return True


@tiny_kernel
def _offer(network: Network, state: State, router: Router, label: Record) -> bool:
    """Price the label, and open it unless another is as early, as cheap and can stay as long."""
    style, counts, operation = router.style[0], router.counts[0], network.ops[label.op]
    train, run = network.trains[operation.train], state.runs[operation.train]
    start = seconds(label.start)
    for index in range(operation.first_term, operation.end_term):
        term = network.terms[index]
        if not term.slope:
            label.side_cost += term_cost(term, start)
        elif train.worst_only:
            label.own_cost = max(label.own_cost, term_cost(term, start))
        elif not term.early:
            label.own_cost += term_cost(term, start)
    label.side_cost += style.noise * scatter(style.salt + label.op)
    if style.taste > 0:
        label.side_cost += style.taste * start_untidiness(network.wishes[label.op], start)
        if network.wishes[label.op].turn_fee and label.op != run.cut_before:
            label.side_cost += style.taste * out_of_turn(network, state, router, label)
    if label.op == run.cut_before and label.op != train.sink:
        label.side_cost += style.push_price * style.knock_on * max(0, start - seconds(run.resumes))

    reached = router.reached[label.op]
    if reached.search != counts.search:
        reached.search, reached.label, reached.followed = counts.search, NONE, 0
    cost, rival_index = label.own_cost + label.side_cost, reached.label
    while rival_index != NONE:
        rival = router.labels[rival_index]
        rival_cost = rival.own_cost + rival.side_cost
        if rival.start <= label.start and rival_cost <= cost and rival.leave_by >= label.leave_by:
            return False
        if rival.start >= label.start and rival_cost >= cost and rival.leave_by <= label.leave_by:
            rival.beaten = 1
        rival_index = rival.sibling
    label.sibling, label.beaten, reached.label = reached.label, 0, counts.labels

    ahead = train.rate * max(0, start - operation.due)
    outlook = max(label.own_cost, ahead) if train.worst_only else label.own_cost + ahead
    outlook += label.side_cost + style.haste * (start + operation.to_sink)
    heap_push(router.open, outlook, counts.labels)
    counts.labels += 1
    counts.gaps += operation.end_use - operation.first_use
    return True
