"""A train's graph as layers of alternatives, so that a program needs one time for each layer."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from turnout_timetable.engine.basics import NEVER
from turnout_timetable.engine.graph import Operation, Train, Use


class Node(NamedTuple):
    """An operation or, on a route with fewer steps than its rivals, a continuation of one."""

    position: int
    operation: Operation
    successors: tuple[int, ...]
    """Places in the next layer."""
    continues: bool


@dataclass(slots=True)
class Layer:
    nodes: list[Node]
    earliest: int
    latest: int
    holders: dict[Use, list[int]]
    """For each use, the nodes that have it."""


def within_cost(train: Train, most: float, horizon: int) -> Train:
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
            if term.slope > 0:
                reach = math.floor(max(0.0, room - term.fee) / term.slope + 1e-6)
                if term.early:
                    operation.earliest = max(operation.earliest, term.threshold - reach)
                else:
                    operation.latest = min(operation.latest, term.threshold + reach)
        operations.append(operation)
    narrowed = replace(train, operations=operations)
    narrowed.tighten()
    return narrowed


def horizon(trains: list[Train]) -> int:
    """A time by which some best plan has ended: when all limits are past, trains go in turn."""
    last = busy = 0
    for train in trains:
        longest = [0] * len(train.operations)
        for position, op in enumerate(train.operations):
            if not op.successors:
                continue
            targets = (term.threshold for term in op.terms if term.early and train.worst_only)
            last = max(last, op.earliest, *targets)
            release = max((use.release for use in op.uses if use.release < NEVER // 2), default=0)
            through = longest[position] + op.min_duration + release
            last = max(last, op.earliest + release)
            for successor in op.successors:
                longest[successor] = max(longest[successor], through)
        busy += 0 if train.rigid else longest[-1]
    return last + busy


def to_layers(train: Train) -> list[Layer]:
    """The live operations of a tightened train, each as many layers in as its longest approach."""
    operations = train.operations
    depth = {0: 0}
    for position, operation in enumerate(operations):
        for successor in operation.successors if position in depth else ():
            depth[successor] = max(depth.get(successor, 0), depth[position] + 1)
    members: list[list[int]] = [[] for _ in range(depth[len(operations) - 1] + 1)]
    for position, level in sorted(depth.items()):
        ends = max((depth[s] for s in operations[position].successors), default=level + 1)
        for spanned in range(level, ends):
            members[spanned].append(position)
    layers = []
    for level, positions in enumerate(members):
        ahead = members[level + 1] if level + 1 < len(members) else []
        nodes = []
        for position in positions:
            operation = operations[position]
            onward = {position, *(s for s in operation.successors if depth[s] == level + 1)}
            successors = tuple(place for place, other in enumerate(ahead) if other in onward)
            if continues := depth[position] < level:
                operation = _continuation(operation, operations)
            nodes.append(Node(position, operation, successors, continues))
        layers.append(_layer(nodes))
    return layers


def _continuation(operation: Operation, operations: list[Operation]) -> Operation:
    """Only trains without limits on durations, or momentary uses, have routes of unequal length."""
    latest = max(operations[successor].latest for successor in operation.successors)
    return Operation(operation.earliest + operation.min_duration, latest, uses=operation.uses)


def _layer(nodes: list[Node]) -> Layer:
    holders: dict[Use, list[int]] = {}
    for place, node in enumerate(nodes):
        for use in node.operation.uses:
            holders.setdefault(use, []).append(place)
    earliest = min(node.operation.earliest for node in nodes)
    return Layer(nodes, earliest, max(node.operation.latest for node in nodes), holders)
