"""A group of trains as flat tables, which is how the search by branching reads it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from turnout.kernels import tiny_kernel
from turnout_timetable.engine.basics import FIRST, Record, Table, record_type
from turnout_timetable.engine.graph import Term, Use
from turnout_timetable.exact.group import Group
from turnout_timetable.exact.layers import Layer, to_layers

_WIDEST_LAYER = 62
"""A set of a layer's nodes is the bits of one integer."""
LARGEST_POOL = 4

STAGE = record_type("train first_node count is_first is_last")
NODE = record_type(
    "position continues earliest latest min_duration max_duration end_by "
    "predecessors successors first_term end_term alike"
)
"""`alike` are the nodes of its stage that have the same terms."""
TERM = record_type("threshold early", "slope fee")
RUN = record_type("last_stage first_priced end_priced worst_only", "base_cost least_cost")
CLAIM = record_type("train stage end release holders")
"""The `holders` among a stage's nodes take one resource of a pool, until stage `end` starts."""
POOL = record_type("first_claim end_claim size")
"""Resources that can stand in for each other, such as a station's tracks, or a single one."""
TURN = record_type("leader leading follower following release")
"""If the nodes `leading` and `following` of two stages are taken, the second starts no sooner
than `release` after the first."""


class Stages(NamedTuple):
    """A *stage* is one layer of one train. Stages and nodes are numbered across all trains."""

    stages: Table
    nodes: Table
    terms: Table
    priced: Table
    """The stages that have terms."""
    runs: Table
    claims: Table
    pools: Table
    turns: Table
    parts: Table
    """A row for each set of trains with a proven cost: 1 for each member, and then that cost."""


@tiny_kernel
def has(nodes: int, place: int) -> bool:
    return nodes >> place & 1 == 1


@tiny_kernel
def every_node(stage: Record) -> int:
    return (1 << int(stage.count)) - 1


class _Claim(NamedTuple):
    row: tuple[int, int, int, int, int]
    since: int
    until: int

    def may_meet(self, other: "_Claim") -> bool:
        overlap = self.since <= other.until and other.since <= self.until
        return overlap and self.row[0] != other.row[0]


def tabulate(group: Group) -> Stages | None:
    """The tables of a group. None if it has too wide a layer."""
    stages: list[tuple[int, ...]] = []
    nodes: list[tuple[int, ...]] = []
    terms: list[tuple[float, ...]] = []
    runs: list[tuple[float, ...]] = []
    priced: list[int] = []
    claims: dict[frozenset[int], list[_Claim]] = defaultdict(list)
    turns: dict[int, list[tuple[Use, int, int]]] = defaultdict(list)
    trains, least = group.trains, group.least
    for number, train in trains.items():
        layers, first_priced = to_layers(train), len(priced)
        for level, layer in enumerate(layers):
            if len(layer.nodes) > _WIDEST_LAYER:
                return None
            stage, first_term = len(stages), len(terms)
            stages.append((number, len(nodes), len(layer.nodes), level == 0, layer is layers[-1]))
            nodes += _node_rows(layers[level - 1] if level else None, layer, terms)
            priced += [stage] * (len(terms) > first_term)
            for pool, use, holders in _needs(layer):
                if use.turn:
                    turns[use.resource].append((use, stage, holders))
                    continue
                lasts = not use.momentary
                row = number, stage, stage + lasts, use.release, holders
                until = layers[level + lasts].latest + use.release
                claims[pool].append(_Claim(row, layer.earliest, until))
        costs = train.worst_only, train.base_cost, train.least_cost()
        runs.append((len(stages) - 1, first_priced, len(priced), *costs))
    parts = [
        [*(number in part for number in trains), more + sum(least[number] for number in part)]
        for part, more in group.parts.items()
    ]
    return Stages(
        np.array(stages, STAGE),
        np.array(nodes, NODE),
        np.array(terms, TERM),
        np.array(priced, np.int64),
        np.array(runs, RUN),
        *_pools(claims),
        _turns(turns.values()),
        np.array(parts, float).reshape(-1, len(trains) + 1),
    )


def _node_rows(
    before: Layer | None, layer: Layer, terms: list[tuple[float, ...]]
) -> Iterator[tuple[int, ...]]:
    """The rows of a layer's nodes, whose terms are added to `terms`."""
    behind = list(enumerate(before.nodes)) if before else []
    alike: dict[tuple[Term, ...], int] = defaultdict(int)
    for place, node in enumerate(layer.nodes):
        alike[tuple(node.operation.terms)] |= 1 << place
    for place, node in enumerate(layer.nodes):
        op = node.operation
        yield (
            *(node.position, node.continues),
            *(op.earliest, op.latest, op.min_duration, op.max_duration, op.end_by),
            sum(1 << at for at, other in behind if place in other.successors),
            sum(1 << successor for successor in node.successors),
            *(len(terms), len(terms) + len(op.terms)),
            alike[tuple(op.terms)],
        )
        terms += [(term.threshold, term.early, term.slope, term.fee) for term in op.terms]


def _needs(layer: Layer) -> Iterator[tuple[frozenset[int], Use, int]]:
    """Each resource that a layer may hold, and then the pool of those that it chooses among."""
    chosen: dict[int, Use] = {}
    for use, places in sorted(layer.holders.items()):
        yield frozenset([use.resource]), use, sum(1 << place for place in places)
        if len(places) < len(layer.nodes) and not use.momentary:
            chosen = dict.fromkeys(places, use) | chosen
    pool = frozenset(use.resource for use in chosen.values())
    if 1 < len(pool) <= LARGEST_POOL:
        shortest = min(chosen.values(), key=lambda use: use.release)
        yield pool, shortest, sum(1 << place for place in chosen)


def _pools(claims: Mapping[frozenset[int], list[_Claim]]) -> tuple[Table, Table]:
    """The pools that could overflow, each with the claims on it or on a part of it."""
    rows: list[tuple[int, ...]] = []
    pools = []
    for pool, own in claims.items():
        within = own
        if len(pool) > 1:
            within = [claim for part, theirs in claims.items() if part <= pool for claim in theirs]
        meeting = [one.row for one in within if any(map(one.may_meet, within))]
        if len({row[0] for row in meeting}) > len(pool):
            pools.append((len(rows), len(rows) + len(meeting), len(pool)))
            rows += meeting
    return np.array(rows, CLAIM), np.array(pools, POOL)


def _turns(resources: Iterable[list[tuple[Use, int, int]]]) -> Table:
    rows = [
        (leader, leading, follower, following, first.release)
        for uses in resources
        for (first, leader, leading), (second, follower, following) in product(uses, uses)
        if first.turn == FIRST != second.turn
    ]
    return np.array(rows, TURN)
