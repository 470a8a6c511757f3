"""How untidy a way is, as far as that can be told while it is being searched for."""

from turnout.kernels import inner_kernel
from turnout_timetable.engine.basics import Record, seconds
from turnout_timetable.engine.costs import stay_untidiness, turn_untidiness
from turnout_timetable.engine.labels import Router, cap_for
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import NONE, State

_FURTHEST_WAIT = 24
"""How many operations back a wait is followed."""


@inner_kernel
def waiting(network: Network, router: Router, index: int, end: int) -> float:
    """How much untidier a label's way gets by lasting until `end`, wherever caps put the wait."""
    total, charged_end = 0.0, NONE
    for _ in range(_FURTHEST_WAIT):
        stay = router.labels[index]
        wish, start = network.wishes[stay.op], seconds(stay.start)
        cap = cap_for(network, router.style[0], stay.op)
        since = max(start, end - cap)
        total += stay_untidiness(wish, since, end)
        if charged_end != NONE:
            total -= stay_untidiness(wish, max(start, charged_end - cap), charged_end)
        if since == start or not index:
            break
        index, end, charged_end = stay.parent, since, start
    return max(total, 0.0)


@inner_kernel
def out_of_turn(network: Network, state: State, router: Router, label: Record) -> float:
    """The fees for the label's place in its first queue, unless it has paid for the same trains."""
    gap, wish, total = router.gaps[label.first_gap], network.wishes[label.op], 0.0
    leader, follower = network.uses[state.links[gap].before], network.uses[gap]
    passed_by = passing = NONE
    if leader.op != NONE and network.wishes[leader.op].turn > wish.turn:
        passed_by = leader.train
        total += turn_untidiness(network.wishes[leader.op], wish) * (passed_by != label.passed_by)
    if follower.op != NONE and 0 <= network.wishes[follower.op].turn < wish.turn:
        passing = follower.train
        total += turn_untidiness(wish, network.wishes[follower.op]) * (passing != label.passing)
    label.passed_by, label.passing = passed_by, passing
    return total
