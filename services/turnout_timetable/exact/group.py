"""A few trains to be solved alone, and what is found out about them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from turnout_timetable.engine.basics import FOR_GOOD
from turnout_timetable.engine.graph import Train


@dataclass
class Verdict:
    bound: float
    """No plan for the group costs less. Infinite if the group has no plan at all."""
    plan: list[tuple[int, int, int]] = field(default_factory=list)
    """If one was found: (train, operation's position, start), in event order."""


class Group:
    def __init__(
        self,
        trains: Mapping[int, Train],
        cutoff: float,
        known: Mapping[frozenset[int], float] | None = None,
    ) -> None:
        """Only plans that cost no more than `cutoff` count, and that narrows the time windows.

        `known` has sets of trains with what they are proven to cost together above their least
        costs. Whatever such a set must spend, no train outside it can.
        """
        self.cutoff = cutoff
        self.parts = {part: more for part, more in (known or {}).items() if part <= trains.keys()}
        self.least = {number: train.least_cost() for number, train in trains.items()}
        spare, end = cutoff - sum(self.least.values()), _horizon(list(trains.values()))
        self.trains = dict(trains)
        for number, train in trains.items():
            if not train.rigid:
                spent = [more for part, more in self.parts.items() if number not in part]
                most = self.least[number] + spare - max(spent, default=0)
                self.trains[number] = _within_cost(train, most, end)
        self.possible = spare >= 0 and all(train.can_run for train in self.trains.values())


def _within_cost(train: Train, most: float, horizon: int) -> Train:
    """A copy with the time windows that are left if it may cost `most` and ends by `horizon`."""
    spare = most - train.least_cost()
    has_rewards = train.dislikes_haste and not train.worst_only
    operations = []
    for original in train.operations:
        operation = replace(original, latest=min(original.latest, horizon))
        for term in () if has_rewards or math.isinf(most) else operation.terms:
            # Other routes may be cheaper, so the term's own least cost is added, not assumed.
            unavoidable = 0.0 if train.worst_only else term.at(original.earliest)
            room = most if train.worst_only else min(most - train.base_cost, spare + unavoidable)
            if term.fee > room + 1e-6 and not term.early:
                operation.latest = min(operation.latest, term.threshold - 1)
            elif term.slope > 0:
                reach = math.floor(max(0.0, room - term.fee) / term.slope + 1e-6)
                if term.early:
                    operation.earliest = max(operation.earliest, term.threshold - reach)
                else:
                    operation.latest = min(operation.latest, term.threshold + reach)
        operations.append(operation)
    narrowed = replace(train, operations=operations)
    narrowed.tighten()
    return narrowed


def _horizon(trains: list[Train]) -> int:
    """A time by which some best plan has ended: when all limits are past, trains go in turn."""
    last = busy = 0
    for train in trains:
        longest = [0] * len(train.operations)
        for position, op in enumerate(train.operations):
            if not op.successors:
                continue
            targets = (term.threshold for term in op.terms if term.early and train.worst_only)
            last = max(last, op.earliest, *targets)
            release = max((use.release for use in op.uses if use.release < FOR_GOOD), default=0)
            through = longest[position] + op.min_duration + release
            if train.rigid:
                last = max(last, train.operations[op.successors[0]].earliest + release)
            for successor in op.successors:
                longest[successor] = max(longest[successor], through)
        busy += 0 if train.rigid else longest[-1]
    return last + busy
