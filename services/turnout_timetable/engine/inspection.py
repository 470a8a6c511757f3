"""Reading and writing whole schedules from Python: who delays whom, and who is in whose way."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from turnout_timetable.engine.basics import FIRST, RANK_BITS, Table
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import NONE, State, empty_state


def state_of(network: Network, plan: Iterable[tuple[int, int, int]]) -> State:
    """The schedule with these events: (train, operation's position, start), in their order."""
    state = empty_state(network)
    events, links = state.events, state.links
    reached: dict[int, int] = {}
    for rank, (train, position, start) in enumerate(plan):
        op = network.trains[train]["source"] + position
        event, operation = events[op], network.ops[op]
        event["chosen"], event["cap"] = 1, operation["max_duration"]
        event["start"] = (start << RANK_BITS) + rank
        if network.trains[train]["dislikes_haste"]:
            event["floor"] = start
        if train in reached:
            event["previous"], events[reached[train]]["next"] = reached[train], op
        reached[train] = op
        for use in range(operation["first_use"], operation["end_use"]):
            head = network.uses[use]["resource"]
            behind = links[head]["after"] if network.uses[use]["turn"] == FIRST else head
            ahead = links[behind]["before"]
            links[use]["before"], links[use]["after"] = ahead, behind
            links[ahead]["after"] = links[behind]["before"] = use
        state.runs[train]["cut_after"] = state.runs[train]["cut_before"] = NONE
    return state


def _holds(network: Network, state: State) -> tuple[Table, Table, Table]:
    """The uses in a schedule, the second at which each starts, and that at which it is released."""
    uses, events = network.uses, state.events
    held = np.flatnonzero((uses["op"] != NONE) & (events["chosen"][uses["op"]] == 1))
    ops, seconds = uses["op"][held], events["start"] >> RANK_BITS
    ends = np.where(uses["momentary"][held], ops, events["next"][ops])
    return held, seconds[ops], seconds[ends] + uses["release"][held]


def waits(network: Network, state: State) -> Iterator[tuple[int, int]]:
    """Each (operation, operation of another train) where the first starts as the second frees."""
    uses = network.uses
    held, starts, frees = _holds(network, state)
    free = np.full(len(uses), -1)
    free[held] = frees
    leaders = state.links["before"][held]
    tight = (free[leaders] == starts) & (uses["train"][leaders] != uses["train"][held])
    yield from zip(
        uses["op"][held[tight]].tolist(), uses["op"][leaders[tight]].tolist(), strict=True
    )


def blame(network: Network, state: State) -> Table:
    """For each train, how long the delayed trains are in all held up by its own stays.

    The chain of causes behind each delayed train's arrival is followed back to its beginning.
    """
    events, ops = state.events, network.ops
    delayed = state.runs["cost"] > network.trains["least_cost"]
    seconds, previous = (events["start"] >> RANK_BITS).tolist(), events["previous"].tolist()
    owner, lasts = ops["train"].tolist(), ops["min_duration"].tolist()
    holds = (ops["first_use"] < ops["end_use"]).tolist()
    cause = {op: max(leader, int(events["next"][leader])) for op, leader in waits(network, state)}
    chains = dict.fromkeys(network.trains["sink"][delayed].tolist(), 1)
    blamed = np.zeros(len(network.trains))
    chosen = np.flatnonzero(events["chosen"])
    for op in chosen[np.argsort(-events["start"][chosen])].tolist():
        if count := chains.get(op):
            before = previous[op]
            ran = before != NONE and seconds[before] + lasts[before] == seconds[op]
            if (ran or op not in cause) and holds[before]:
                blamed[owner[op]] += (count - 1) * (seconds[op] - seconds[before])
            origin = before if ran else cause.get(op, NONE)
            chains[origin] = chains.get(origin, 0) + count
    return blamed


def in_the_way(network: Network, wanted: State, group: set[int], others: State) -> set[int]:
    """The trains outside `group` whose paths in `others` clash with the group's in `wanted`."""
    taken: dict[int, list[tuple[int, int]]] = defaultdict(list)
    clashing = set()
    for state, own in ((wanted, True), (others, False)):
        held, starts, frees = _holds(network, state)
        uses = network.uses[held]
        columns = uses["train"], uses["resource"], uses["turn"], starts, frees
        for train, resource, turn, start, free in np.column_stack(columns).tolist():
            if own and train in group:
                taken[resource].append((start, free))
            elif not own and any(turn or (start <= b and a <= free) for a, b in taken[resource]):
                clashing.add(train)
    return clashing - group
