"""Proofs, from the few trains that matter.

Leaving trains out can only make a problem easier. So if disjoint groups of trains, each solved
alone, cost as much as they do in the best plan, that plan is optimal; and if one group has no
plan, nothing has. The heuristic search picks the groups, as it can tell in milliseconds whether
a group alone could do better. Branching, or else a program, only confirms that it could not.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np

from turnout.mip import Engines
from turnout.solving import Budget
from turnout_timetable.engine.annealing import TOLERANCE
from turnout_timetable.engine.inspection import in_the_way, state_of, waits
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.planner import Planner, arrival_order
from turnout_timetable.engine.progress import Deadlock, Progress
from turnout_timetable.engine.schedule import State, empty_state
from turnout_timetable.exact.branching import branch
from turnout_timetable.exact.group import Group, Verdict
from turnout_timetable.exact.program import GroupProgram

_LARGEST_GROUP = 48
"""A group with more trains that can move is left unproven: no search of it would finish."""
_LARGEST_PROGRAM = 16
_SMALL_GROUP = 5
_MOVES_A_TRAIN = 20
_LESSONS = 4
_NODES_WITHOUT_A_CLOCK = 20_000
_QUICK_WORK, _WHOLE_WORK, _MOST_WORK = 2_000_000, 20_000_000, 40_000_000
"""Limits on branching, which does about ten million in a second."""
_FEW_OPERATIONS = 2500


class Prover:
    def __init__(
        self,
        network: Network,
        order: list[int],
        progress: Progress,
        budget: Budget,
    ) -> None:
        self._network, self._order, self._train = network, order, cache(network.train)
        self._progress, self._budget = progress, budget
        self._planner = Planner(network, budget.seed + 1000)
        self._arrivals = arrival_order(network)
        self._least = network.trains["least_cost"]
        self._rigid = set(np.flatnonzero(network.trains["rigid"]).tolist())
        blind = network.trains["dislikes_haste"] | network.trains["worst_only"]
        self._blind = set(np.flatnonzero(blind).tolist()) - self._rigid
        """Trains whose soonest times say little of their cost, so that branching gropes."""
        self._step = _cost_step(network)
        self._bounds: dict[frozenset[int], float] = {}
        """By group: how much more it is proven to cost than its trains do one by one."""
        self._lessons: list[State] = []
        """Good schedules of groups that were hard to find, from which later searches start."""
        self._attempts: set[tuple[frozenset[int], float, int]] = set()
        self._suspects: set[int] = set()
        self._stop: Callable[[], bool] = lambda: False

    def try_whole(self, until_s: float) -> None:
        """Branch on all trains at once if they are few, which mostly ends the solve."""
        best, everyone = self._progress.best, set(self._order) - self._rigid
        if best is not None and not self._blind and len(self._network.ops) <= _FEW_OPERATIONS:
            self._stop = lambda: self._is_over(until_s)
            self._progress.offer(self._branch(best, everyone, _WHOLE_WORK) or best)
            self._tally([everyone])

    def work(self, until_s: float) -> None:
        """Work on a proof until this much of the budget has elapsed, or the best plan changes."""
        self.try_whole((self._budget.elapsed_s() + until_s) / 2)
        progress, budget, best = self._progress, self._budget, self._progress.best
        self._stop = lambda: self._is_over(until_s) or progress.best is not best
        with Engines(replace(budget, time_limit_s=until_s, cancelled=self._stop)) as engines:
            if best is None:
                self._seek_deadlock(engines)
            else:
                self._raise_bound(engines, best)
            progress.engines.update(engines.used)

    def _is_over(self, until_s: float) -> bool:
        budget = self._budget
        return self._progress.over or budget.cancelled() or budget.elapsed_s() >= until_s

    def _seek_deadlock(self, engines: Engines) -> None:
        def fails(group: set[int]) -> bool:
            self._planner.load(empty_state(self._network))
            order = [train for train in self._order if train in group]
            return self._planner.place(order) is not None

        everyone = set(self._order)
        likely = self._progress.troubled | self._suspects
        group = likely if fails(likely) else everyone
        group = self._shrink(group, group - self._suspects, fails)
        if group == self._suspects:
            group = everyone
        if self._stop():
            return
        trains = {number: self._train(number) for number in group}
        program = GroupProgram(engines.program(), Group(trains, math.inf))
        verdict = self._solve(program)
        if verdict.bound == math.inf:
            self._progress.deadlock = Deadlock(sorted(group), program.contested)
        elif verdict.plan and self._planner.load(state_of(self._network, verdict.plan)):
            self._suspects = group
            self._complete()

    def _raise_bound(self, engines: Engines, best: State) -> None:
        excess = best.runs["cost"] - self._least
        linked = self._linked_groups(best, np.flatnonzero(excess > TOLERANCE).tolist())
        groups = [group for group in linked if len(group) <= _LARGEST_GROUP]
        settled: list[set[int]] = []
        while groups and not self._stop():
            group = min(groups, key=len)
            groups.remove(group)
            better = self._better_alone(best, group) or self._branch(best, group, _QUICK_WORK)
            if better is None and self._unproven(best, group):
                spare = {train for train in group if excess[train] <= TOLERANCE}
                group = self._shrink(group, spare, lambda g: not self._better_alone(best, g))
                # A program takes far longer than a second, harder look.
                better = self._better_alone(best, group, effort=len(group))
                better = better or self._prove(engines, best, group)
                self._lessons += [better] if better else []
            self._tally([*settled, group, *groups])
            joining = set()
            if better is not None and self._planner.load(better):
                self._complete()
                joining = in_the_way(self._network, better, group | self._rigid, best)
            if not joining:
                settled.append(group)
                continue
            touched = [other for other in groups + settled if other & joining]
            groups = [other for other in groups if other not in touched]
            settled = [other for other in settled if other not in touched]
            if len(group := group.union(joining, *touched)) <= _LARGEST_GROUP:
                groups.append(group)

    def _linked_groups(self, best: State, delayed: list[int]) -> list[set[int]]:
        """The delayed trains, each with those that it waits for."""
        groups = {train: {train} for train in delayed}
        owner = self._network.ops["train"].tolist()
        for op, leader in waits(self._network, best):
            if owner[op] in delayed and owner[leader] not in self._rigid:
                merged = groups[owner[op]] | groups.get(owner[leader], {owner[leader]})
                groups.update(dict.fromkeys(merged, merged))
        return [group for train, group in groups.items() if train == min(group)]

    def _better_alone(self, best: State, group: set[int], effort: int = 1) -> State | None:
        """A schedule of the group, with the rigid trains, that beats its part in `best`."""
        planner, present = self._planner, group | self._rigid
        cost = best.runs["cost"][sorted(present)].sum() - TOLERANCE
        order = [train for train in self._order if train in present]
        absent = [train for train in self._order if train not in present]
        trials = [(best, 0.0), *((lesson, 0.0) for lesson in self._lessons[-_LESSONS:])]
        for start, heat in trials + [(best, 2.0)] * effort:
            if self._stop() or not planner.load(start, absent):
                continue
            if planner.place(order, setbacks=1) is not None:
                continue
            for cooling in (1.0, 0.3, 0.1) if heat else (0.0,):
                if planner.best.cost >= cost:
                    planner.improve(_MOVES_A_TRAIN * len(group), cooling * heat * planner.scale)
            if planner.best.cost < cost:
                return planner.best
        return None

    def _best_alone(self, best: State, group: set[int]) -> State:
        while better := self._better_alone(best, group, effort=2):
            best = better
        return best

    def _shrink(
        self, group: set[int], spare: Iterable[int], still_holds: Callable[[set[int]], bool]
    ) -> set[int]:
        """Drop what can be dropped of `spare`, many trains at a time while that works."""
        batches = [[train for train in self._order if train in spare]]
        while batches and not self._stop():
            batch = batches.pop()
            if batch and still_holds(group - set(batch)):
                group = group - set(batch)
            elif len(batch) > 1:
                batches += [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
        return group

    def _prove(self, engines: Engines, best: State, group: set[int]) -> State | None:
        """Record a bound for the group. Returns a better schedule of it, if there is one."""
        if len(group) > _SMALL_GROUP and self._unproven(best, group):
            # What the earlier trains must cost among themselves narrows the later ones' windows.
            earlier = set(sorted(group, key=self._arrivals.index)[: 3 * len(group) // 4])
            self._prove(engines, self._best_alone(best, earlier), earlier)
        better = self._branch(best, group, _MOST_WORK)
        if better or len(group) > _LARGEST_PROGRAM:
            return better
        return self._try(best, group, lambda g: self._solve(GroupProgram(engines.program(), g)))

    def _branch(self, best: State, group: set[int], most_work: int) -> State | None:
        """Not tried twice, nor where it would grope and a program can take the group."""
        attempt = frozenset(group), self._cost(best, group), most_work
        if attempt in self._attempts or (group & self._blind and len(group) <= _LARGEST_PROGRAM):
            return None
        better = self._try(best, group, lambda g: branch(g, self._step, most_work, self._stop))
        if better is None and not self._stop():
            self._attempts.add(attempt)
        return better

    def _cost(self, best: State, group: set[int]) -> float:
        return float(best.runs["cost"][sorted(group | self._rigid)].sum())

    def _unproven(self, best: State, group: set[int]) -> bool:
        least = self._least[sorted(group | self._rigid)].sum()
        bound = least + self._bounds.get(frozenset(group), 0.0)
        return bool(bound < self._cost(best, group) - TOLERANCE)

    def _try(
        self, best: State, group: set[int], method: Callable[[Group], Verdict]
    ) -> State | None:
        """Record the bound that a method gives, and return its schedule if that beats `best`."""
        if self._stop() or not self._unproven(best, group):
            return None
        key, present = frozenset(group), sorted(group | self._rigid)
        cost, least = self._cost(best, group), self._least[present].sum()
        cutoff = cost - self._step / 2
        verdict = method(Group({n: self._train(n) for n in present}, cutoff, self._bounds))
        if verdict.bound >= cutoff:
            self._bounds[key] = cost - least
        elif verdict.bound > least:
            steps = math.ceil((verdict.bound - least) / self._step - 0.25)
            proven = (steps - (self._step < 1e-3)) * self._step
            self._bounds[key] = max(self._bounds.get(key, 0.0), proven)
        planner = self._planner
        sound = verdict.plan and planner.load(state_of(self._network, verdict.plan))
        return planner.best if sound and planner.best.cost < cost - TOLERANCE else None

    def _solve(self, program: GroupProgram) -> Verdict:
        return program.solve(None if self._budget.iterations is None else _NODES_WITHOUT_A_CLOCK)

    def _tally(self, groups: list[set[int]]) -> None:
        proven = sum(
            max((more for part, more in self._bounds.items() if part <= group), default=0.0)
            for group in groups
        )
        self._progress.bound = max(self._progress.bound, float(self._least.sum() + proven))

    def _complete(self) -> None:
        """Fit all other trains round the planner's, for that may well be a better plan."""
        planner = self._planner
        if planner.place(self._order) is None:
            planner.improve(200, 0.0)
            self._progress.offer(planner.best)


def _cost_step(network: Network) -> float:
    """What all differences between costs are multiples of, or else a negligible amount."""
    prices = np.unique([network.terms["slope"], network.terms["fee"]]).tolist()
    fractions = [Fraction(price).limit_denominator(1000) for price in prices]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    exact = all(abs(price - f) < 1e-12 for price, f in zip(prices, fractions, strict=True))
    return 1 / denominator if exact and denominator <= 1000 else 1e-4
