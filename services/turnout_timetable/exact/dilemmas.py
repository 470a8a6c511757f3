"""Why the soonest times are not yet a plan, as lists of decisions of which every plan keeps one.

Each function writes such a list to `choices`, and returns its length: 0 if it finds nothing amiss.
"""

from turnout.kernels import inner_kernel, tiny_kernel
from turnout_timetable.engine.basics import Record, Table, later, seconds
from turnout_timetable.engine.schedule import NONE
from turnout_timetable.exact.propagation import ALL
from turnout_timetable.exact.stages import LARGEST_POOL, Stages, has

MOST_CHOICES = (LARGEST_POOL + 1) * LARGEST_POOL


@inner_kernel
def crowding(
    model: Stages, marks: Table, pool: Record, last: int, crowd: Table, choices: Table
) -> int:
    """One train more than a pool has room for, with `last` the last to come.

    Two of them must take turns. Saying only that, and not on which track, spares the search from
    trying every equal way of giving out the tracks.
    """
    claims = model.claims
    if not _certain(marks, claims[last]):
        return 0
    start, size = marks[claims[last].stage].soonest, 1
    crowd[0] = last
    for other in range(pool.first_claim, pool.end_claim):
        since = marks[claims[other].stage].soonest
        there = (since, other) < (start, last) and start < _free(marks, claims[other])
        if there and _certain(marks, claims[other]):
            for member in range(size):
                there &= claims[crowd[member]].train != claims[other].train
            crowd[size] = other
            size += there
            if size > pool.size:
                return _turns(claims, crowd, size, choices)
    return 0


@inner_kernel
def contest(model: Stages, marks: Table, pool: Record, claim: int, choices: Table) -> int:
    """A train that may or may not take a single resource, while another might."""
    one = model.claims[claim]
    if pool.size > 1 or _certain(marks, one) or not marks[one.stage].live & one.holders:
        return 0
    for row in range(pool.first_claim, pool.end_claim):
        other = model.claims[row]
        if (
            other.train != one.train
            and marks[other.stage].live & other.holders
            and marks[other.stage].soonest < _free(marks, one)
            and marks[one.stage].soonest < _free(marks, other)
        ):
            return _split(one.stage, one.holders, choices)
    return 0


@inner_kernel
def out_of_turn(marks: Table, turn: Record, choices: Table) -> int:
    """A train that may start too soon after another for which it has to wait."""
    leader, follower = marks[turn.leader], marks[turn.follower]
    due = seconds(leader.soonest) + turn.release
    possible = leader.live & turn.leading and follower.live & turn.following
    if not possible or seconds(follower.soonest) >= due:
        return 0
    if follower.live & ~turn.following:
        return _split(turn.follower, turn.following, choices)
    if leader.live & ~turn.leading:
        return _split(turn.leader, turn.leading, choices)
    if turn.release:
        _write(choices[0], turn.follower, ALL, turn.leader, turn.release)
    else:
        # The two may start in the same instant, so a circle of such turns is no deadlock.
        _write(choices[0], turn.follower, ALL, NONE, due)
    return 1


@inner_kernel
def fork(model: Stages, marks: Table, stage: int, choices: Table) -> int:
    """A train whose nodes have different prices, such as running and being cancelled."""
    here, live = model.stages[stage], marks[stage].live
    for place in range(here.count):
        alike = model.nodes[here.first_node + place].alike
        if has(live, place) and live & ~alike:
            return _split(stage, alike, choices)
    return 0


@inner_kernel
def punctual(model: Stages, times: Table, marks: Table, stage: int, onward: int) -> tuple[int, int]:
    """A stage's soonest nodes, and those of them that lead to the next stage's `onward` on time.

    If none does, the train *hedges*: its times come from different routes, as when it arrives as
    early as if it stopped and gets away as fast as if it had not.
    """
    here, start = model.stages[stage], seconds(marks[stage].soonest)
    soonest = leading = 0
    for place in range(here.count):
        node = model.nodes[here.first_node + place]
        if seconds(times[here.first_node + place]) == start and has(marks[stage].live, place):
            soonest |= 1 << place
            if here.is_last:
                leading |= 1 << place
            elif node.successors & onward:
                end = seconds(marks[stage + 1].soonest)
                if node.min_duration <= end - start <= node.max_duration and end <= node.end_by:
                    leading |= 1 << place
    return soonest, leading


@tiny_kernel
def hedge(marks: Table, stage: int, soonest: int, choices: Table) -> int:
    """A train that hedges at a stage takes its soonest nodes there, or the others."""
    return 0 if soonest == marks[stage].live else _split(stage, soonest, choices)


@tiny_kernel
def _split(stage: int, nodes: int, choices: Table) -> int:
    _write(choices[0], stage, nodes, NONE, 0)
    _write(choices[1], stage, ~nodes, NONE, 0)
    return 2


@tiny_kernel
def _turns(claims: Table, crowd: Table, size: int, choices: Table) -> int:
    count = 0
    for one in range(size):
        for other in range(size):
            if one != other:
                leader = claims[crowd[one]]
                _write(choices[count], claims[crowd[other]].stage, ALL, leader.end, leader.release)
                count += 1
    return count


@tiny_kernel
def _write(choice: Record, stage: int, keep: int, leader: int, release: int) -> None:
    choice.stage, choice.keep, choice.leader, choice.release = stage, keep, leader, release


@tiny_kernel
def _certain(marks: Table, claim: Record) -> bool:
    return not marks[claim.stage].live & ~claim.holders


@tiny_kernel
def _free(marks: Table, claim: Record) -> int:
    return later(marks[claim.end].soonest, claim.release)
