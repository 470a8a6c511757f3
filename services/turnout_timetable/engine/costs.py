"""What a schedule costs, and how untidy it is."""

from turnout.kernels import inner_kernel, tiny_kernel
from turnout_timetable.engine.basics import Record, seconds
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import NONE, Schedule, State, is_placed

_TURN_S, _MOST_TURNS = 300, 8.0


@tiny_kernel
def term_cost(term: Record, start: int) -> float:
    excess = term.threshold - start if term.early else start - term.threshold
    return float(term.fee + term.slope * excess) if excess >= 0 else 0.0


@tiny_kernel
def start_untidiness(wish: Record, start: int) -> float:
    return float(wish.fee + wish.drift_price * abs(start - wish.start))


@tiny_kernel
def stay_untidiness(wish: Record, start: int, end: int) -> float:
    waited, held = end - start - wish.stay, end - max(wish.held_from, start + wish.held_after)
    waiting = wish.wait_fee + wish.wait_price * waited if waited > 0 else 0.0
    holding = wish.hold_fee + wish.hold_price * held if held >= 0 else wish.unheld_fee
    return float(waiting + holding)


@tiny_kernel
def turn_untidiness(leader: Record, follower: Record) -> float:
    """For two wishes out of turn. Only neighbours are compared, so distance stands for number."""
    apart = (leader.turn - follower.turn) * (leader.approach == follower.approach)
    return float(follower.turn_fee * min(1 + apart / _TURN_S, _MOST_TURNS))


@tiny_kernel
def _cost(network: Network, state: State, number: int) -> float:
    train = network.trains[number]
    total, worst = 0.0, float(train.base_cost)
    for index in range(train.first_term, train.end_term):
        term = network.terms[index]
        if state.events[term.op].chosen:
            more = term_cost(term, seconds(state.events[term.op].start))
            if train.worst_only and term.slope:
                worst = max(worst, more)
            else:
                total += more
    return total + worst


@tiny_kernel
def _untidiness(network: Network, state: State, number: int) -> float:
    total, op, passed_by = 0.0, network.trains[number].source, NONE
    while state.events[op].next != NONE:
        wish, start = network.wishes[op], seconds(state.events[op].start)
        if wish.turn_fee:
            leader = network.uses[state.links[network.ops[op].first_use].before]
            out_of_turn = leader.op != NONE and network.wishes[leader.op].turn > wish.turn
            if out_of_turn and leader.train != passed_by:
                total += turn_untidiness(network.wishes[leader.op], wish)
            passed_by = leader.train if out_of_turn else NONE
        op = state.events[op].next
        total += start_untidiness(wish, start)
        total += stay_untidiness(wish, start, seconds(state.events[op].start))
    return total


@inner_kernel
def appraise(network: Network, schedule: Schedule, tidying: bool) -> tuple[float, float]:
    """Price the runs that have changed. Returns the rise in cost and, if asked, in untidiness."""
    journal, state = schedule.journal.runs, schedule.now
    dearer = untidier = 0.0
    for entry in range(1, journal[0] + 1):
        train = journal[entry]
        run, kept = state.runs[train], schedule.kept.runs[train]
        run.cost = _cost(network, state, train) if is_placed(network, state, train) else 0.0
        if tidying or network.trains[train].taste:
            run.untidiness = _untidiness(network, state, train)
            run.cost += network.trains[train].taste * run.untidiness
            untidier += run.untidiness - kept.untidiness
        dearer += run.cost - kept.cost
    return dearer, untidier


@tiny_kernel
def slack(network: Network, state: State, op: int) -> int:
    """Roughly how many seconds later an event can be before its own train costs more."""
    event = state.events[op]
    if event.priced == NONE:
        return int(network.ops[op].latest - seconds(event.start))
    train = network.ops[op].train
    due = network.terms[network.ops[event.priced].first_term].threshold
    if network.trains[train].worst_only:
        due += int(state.runs[train].cost)
    due = max(due, seconds(state.events[event.priced].start))
    return int(max(0, due - event.lead - seconds(event.start)))
