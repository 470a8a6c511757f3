"""A train's graph as layers of alternatives, so that a program needs one time for each layer."""

from dataclasses import dataclass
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
    """It takes no time where the operation's duration is limited, so that the limit still holds."""
    return Operation(
        earliest=operation.earliest + operation.min_duration,
        latest=max(operations[successor].latest for successor in operation.successors),
        max_duration=0 if operation.max_duration < NEVER else NEVER,
        end_by=operation.end_by,
        uses=[use for use in operation.uses if not use.momentary],
    )


def _layer(nodes: list[Node]) -> Layer:
    holders: dict[Use, list[int]] = {}
    for place, node in enumerate(nodes):
        for use in node.operation.uses:
            holders.setdefault(use, []).append(place)
    earliest = min(node.operation.earliest for node in nodes)
    return Layer(nodes, earliest, max(node.operation.latest for node in nodes), holders)
