"""Whether a train may go ahead of another that must then wait, and roughly what that costs."""

from turnout.kernels import inner_kernel, tiny_kernel
from turnout_timetable.engine.basics import NEVER, later, scatter, seconds
from turnout_timetable.engine.costs import slack
from turnout_timetable.engine.deadlock import would_deadlock
from turnout_timetable.engine.labels import Router
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import NONE, State


@tiny_kernel
def usual_start(state: State, router: Router, op: int) -> int:
    """An event's start, or the later one that it had before this move made room for it."""
    return int(max(state.events[op].start, router.kept[op].start * router.kept[op].chosen))


@tiny_kernel
def go_ahead(
    network: Network, state: State, router: Router, use: int, gap: int, end: int, tied: bool
) -> bool:
    """Charge the newest label for ending `use` at the instant `end`, ahead of the use `gap`.

    False if the train behind cannot be pushed that far. `tied` says that a cap has dragged `end`
    along behind the label's start, so that whatever delays that start delays `end` again.
    """
    behind = network.uses[gap]
    if behind.op == NONE or behind.train == network.uses[use].train:
        return True
    free = seconds(later(end, network.uses[use].release))
    if free <= seconds(state.events[behind.op].start):
        return True
    if tied and would_deadlock(network, state, router, behind.op):
        return False
    return _push(network, state, router, behind.op, free)


@inner_kernel
def _push(network: Network, state: State, router: Router, op: int, until: int) -> bool:
    style, label = router.style[0], router.labels[router.counts[0].labels]
    train, event = network.ops[op].train, state.events[op]
    if until > min(network.ops[op].latest, seconds(usual_start(state, router, op)) + style.reach):
        return False
    if event.previous != NONE and state.events[event.previous].cap != NEVER:
        before = state.events[event.previous]
        dragged = until - before.cap > seconds(before.start)
        if dragged and would_deadlock(network, state, router, event.previous):
            return False
    push = until - seconds(event.start)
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
