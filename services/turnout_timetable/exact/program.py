"""The best plan for a group of trains alone, by a program that learns only the conflicts it meets.

Without some of its conflicts the program is a relaxation, so every round's bound is a true one.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise, product
from typing import NamedTuple

from turnout.mip import Program
from turnout.mip.backend import Floats
from turnout_timetable.engine.basics import FIRST, FOR_GOOD
from turnout_timetable.engine.graph import Use
from turnout_timetable.exact.group import Group, Verdict
from turnout_timetable.exact.runs import ONE, RunModel, Sum, Visit, require, variable

_FEW_PAIRS = 600
_NEARBY = 12
"""A conflict that is settled tends to move along the line, so those this many layers either side
of it are added with it."""


class Stage(NamedTuple):
    train: int
    level: int

    def shifted(self, levels: int) -> "Stage":
        return Stage(self.train, self.level + levels)


@dataclass
class _Pair:
    """Two stages of different trains that may want the same resource."""

    first: Sum
    """1 if the stage of the train with the lower number starts first."""
    sharing: Sum
    """1 if both hold some resource for as long as they last."""


class GroupProgram:
    def __init__(self, program: Program, group: Group) -> None:
        self._program, self._cutoff, self._possible = program, group.cutoff, group.possible
        self._runs = {n: RunModel(program, t) for n, t in group.trains.items() if self._possible}
        self._pairs: dict[tuple[Stage, Stage], _Pair] = {}
        self.contested: list[int] = []
        """The resources on which conflicts were met, in that order."""
        self._keep_turns()
        for part, more in group.parts.items() if self._possible else ():
            cost = reduce(Sum.plus, (self._runs[number].cost for number in part))
            require(program, cost, Sum(sum(group.least[number] for number in part) + more))

    def solve(self, node_limit: int | None = None) -> Verdict:
        """Go on until there is a plan without conflicts, or none can exist, or time runs out."""
        if not self._possible:
            return Verdict(self._cutoff)
        constant, bound = sum(run.cost.constant for run in self._runs.values()), -math.inf
        while True:
            solution = self._program.solve(
                cutoff=self._cutoff - constant, node_limit=node_limit, heuristics=False
            )
            if solution.status == "infeasible":
                return Verdict(self._cutoff)
            bound = max(bound, solution.bound + constant)
            if not solution.found:
                return Verdict(bound)
            visits = {number: run.visits(solution.x) for number, run in self._runs.items()}
            if conflicts := list(self._new_conflicts(visits)):
                self._add_around(conflicts)
            elif plan := self._in_event_order(visits, solution.x):
                return Verdict(bound, plan)
            if solution.status != "optimal":
                return Verdict(bound)

    def _users(self, turns: bool) -> dict[int, list[tuple[Stage, Use]]]:
        """By resource: its uses that are turns, or those that are not."""
        users: dict[int, list[tuple[Stage, Use]]] = defaultdict(list)
        for train, run in sorted(self._runs.items()):
            for level, layer in enumerate(run.layers):
                for use in layer.holders:
                    if bool(use.turn) == turns:
                        users[use.resource].append((Stage(train, level), use))
        return users

    def _keep_turns(self) -> None:
        for resource, users in self._users(turns=True).items():
            for (one, a), (other, b) in product(users, users):
                if a.turn == FIRST != b.turn:
                    self.contested.append(resource)
                    self._keep_behind(one, a, other, self._unused(one, a, other, b))

    def _unused(self, one: Stage, a: Use, other: Stage, b: Use) -> Sum:
        """0 if both uses are made, and else 1 or 2."""
        unused = Sum(2.0).minus(self._runs[one.train].holds(one.level, a))
        return unused.minus(self._runs[other.train].holds(other.level, b))

    def _new_conflicts(self, visits: dict[int, list[Visit]]) -> Iterator[tuple[Stage, Stage]]:
        holds: dict[int, list[tuple[int, int, Stage]]] = defaultdict(list)
        for train, run in visits.items():
            for level, (visit, following) in enumerate(pairwise(run)):
                for use in visit.node.operation.uses:
                    end = visit.start if use.momentary else following.start
                    # With no release, trains that only touch may yet be swapping places.
                    free = end + max(use.release, 1)
                    if not use.turn:
                        holds[use.resource].append((visit.start, free, Stage(train, level)))
        for resource, queue in holds.items():
            present: list[tuple[int, Stage]] = []
            for start, free, stage in sorted(queue):
                present = [(until, other) for until, other in present if until > start]
                for _, other in present:
                    key = min(stage, other), max(stage, other)
                    if other.train != stage.train and key not in self._pairs:
                        self.contested.append(resource)
                        yield key
                present.append((free, stage))

    def _add_around(self, conflicts: Iterable[tuple[Stage, Stage]]) -> None:
        added = []
        if not self._pairs:
            conflicts = [*conflicts, *self._all_if_few()]
        for one, other in conflicts:
            if (one, other) in self._pairs:
                continue
            for key in product(self._near(one), self._near(other)):
                if key not in self._pairs and (pair := self._pair(*key)):
                    self._pairs[key] = pair
                    added.append(key)
        self._link_orders(added)

    def _all_if_few(self) -> list[tuple[Stage, Stage]]:
        """Every pair that could conflict, if there are so few that one round beats several."""
        found: dict[tuple[Stage, Stage], None] = {}
        for sharers in self._users(turns=False).values():
            for (one, a), (other, b) in combinations(sharers, 2):
                if one.train != other.train and self._may_clash(one, a, other, b):
                    found[one, other] = None
            if len(found) > _FEW_PAIRS:
                return []
        return list(found)

    def _may_clash(self, one: Stage, a: Use, other: Stage, b: Use) -> bool:
        return min(self._overlap(one, a, other), self._overlap(other, b, one)) >= 0

    def _near(self, stage: Stage) -> list[Stage]:
        last = min(stage.level + _NEARBY, len(self._runs[stage.train].layers) - 2)
        return [Stage(stage.train, n) for n in range(max(0, stage.level - _NEARBY), last + 1)]

    def _common_uses(self, one: Stage, other: Stage) -> list[tuple[Use, Use]]:
        mine, theirs = (self._runs[s.train].layers[s.level].holders for s in (one, other))
        return [(a, b) for a in mine for b in theirs if a.resource == b.resource and not a.turn]

    def _overlap(self, leader: Stage, use: Use, follower: Stage) -> int:
        """By how much the follower can start too soon after the leader, at the most."""
        end = self._runs[leader.train].layers[leader.level + (not use.momentary)].latest
        return end + use.release - self._runs[follower.train].layers[follower.level].earliest

    def _pair(self, one: Stage, other: Stage) -> _Pair | None:
        """The rows that keep two stages apart. None if their time windows do that already."""
        alike: dict[tuple[Use, Use], list[Sum]] = defaultdict(list)
        for a, b in self._common_uses(one, other):
            if self._may_clash(one, a, other, b):
                both = ONE.minus(self._unused(one, a, other, b))
                alike[a._replace(resource=0), b._replace(resource=0)].append(both)
        if not alike:
            return None
        pair = _Pair(variable(self._program, integer=True), Sum())
        for (a, b), ways in alike.items():
            sharing = ONE if any(not both.parts for both in ways) else variable(self._program)
            for both in ways if sharing.parts else ():
                require(self._program, sharing, both)
            if not (a.momentary or b.momentary) and pair.sharing != ONE:
                pair.sharing = sharing
            self._keep_behind(one, a, other, ONE.minus(pair.first).plus(ONE.minus(sharing)))
            self._keep_behind(other, b, one, pair.first.plus(ONE.minus(sharing)))
        return pair

    def _keep_behind(self, leader: Stage, use: Use, follower: Stage, excused: Sum) -> None:
        end = self._runs[leader.train].times[leader.level + (not use.momentary)]
        start = self._runs[follower.train].times[follower.level]
        most = self._overlap(leader, use, follower)
        if use.release >= FOR_GOOD:
            require(self._program, excused, ONE)
        elif most > 0:
            require(self._program, start.plus(excused, most), end.plus(use.release))

    def _link_orders(self, added: list[tuple[Stage, Stage]]) -> None:
        """Orders at neighbouring stages must agree: trains pass only where there is room."""
        done = set()
        for key, (up, along) in product(added, product((-1, 0, 1), repeat=2)):
            neighbour = key[0].shifted(up), key[1].shifted(along)
            low, high = min(key, neighbour), max(key, neighbour)
            if low == high or neighbour not in self._pairs or (low, high) in done:
                continue
            done.add((low, high))
            here, there = self._pairs[low], self._pairs[high]
            apart_here, apart_there = ONE.minus(here.sharing), ONE.minus(there.sharing)
            steps = high[0].level - low[0].level, high[1].level - low[1].level
            if steps == (1, 1):
                require(self._program, there.first.plus(apart_here), here.first)
                require(self._program, here.first.plus(apart_here), there.first)
            elif steps == (1, -1):
                require(self._program, here.first, there.first)
                require(self._program, there.first.plus(apart_here).plus(apart_there), here.first)
            elif steps == (1, 0):
                require(self._program, here.first, there.first)
                require(self._program, there.first.plus(apart_here), here.first)
            else:
                require(self._program, there.first, here.first)
                require(self._program, here.first.plus(apart_here), there.first)

    def _in_event_order(
        self, visits: dict[int, list[Visit]], x: Floats
    ) -> list[tuple[int, int, int]]:
        """The solution as a plan or, if trains move in a ring, nothing and a row against that."""
        before: dict[Stage, dict[Stage, Sum]] = defaultdict(dict)
        """Each event's predecessors, with what is 0 while that one comes first."""
        for train, run in visits.items():
            for level in range(1, len(run)):
                before[Stage(train, level)][Stage(train, level - 1)] = Sum()
        for (one, other), pair in self._pairs.items():
            mine, theirs = (visits[s.train][s.level].node.operation.uses for s in (one, other))
            for a, b in self._common_uses(one, other):
                if a in mine and b in theirs:
                    unused = self._unused(one, a, other, b)
                    if pair.first.value(x) > 0.5:
                        before[other][one.shifted(not a.momentary)] = unused.plus(ONE).minus(
                            pair.first
                        )
                    else:
                        before[one][other.shifted(not b.momentary)] = unused.plus(pair.first)
        try:
            order = list(TopologicalSorter(before).static_order())
        except CycleError as ring:
            broken = Sum()
            for earlier, later in pairwise(ring.args[1]):
                broken = broken.plus(before[later][earlier])
            require(self._program, broken, ONE)
            return []
        events = [(stage.train, visits[stage.train][stage.level]) for stage in order]
        plan = [(train, v.node.position, v.start) for train, v in events if not v.node.continues]
        return sorted(plan, key=lambda event: event[2])
