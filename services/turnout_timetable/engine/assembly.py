"""Building a network: from graphs, or far faster from layers of operations that recur."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from turnout_timetable.engine.basics import NEVER, Table, record_type
from turnout_timetable.engine.graph import Operation, Term, Train
from turnout_timetable.engine.network import OPERATION, TERM, TRAIN, USE, WISH, Network
from turnout_timetable.engine.tightening import tighten

_LAYER = record_type("pattern earliest latest duration")


class Layer(NamedTuple):
    """Alternative operations of one train: those of a pattern, adapted all alike."""

    pattern: int
    earliest: int = 0
    latest: int = NEVER - 1
    duration: int = 0
    """Added to each operation's least and longest duration."""
    terms: tuple[Term, ...] = ()


class Assembled(NamedTuple):
    network: Network
    layer: Table
    member: Table
    """For each operation: its layer, and its number among the operations of all patterns."""


def flatten(trains: Sequence[Train]) -> Network:
    """The tightened network of some graphs, with no wishes."""
    ops, uses, terms = _tables([op for train in trains for op in train.operations])
    sizes = np.array([len(train.operations) for train in trains], np.int64)
    links = [
        (source + position, source + successor)
        for train, source in zip(trains, _firsts(sizes).tolist(), strict=True)
        for position, op in enumerate(train.operations)
        for successor in op.successors
    ]
    return _network(trains, sizes, ops, uses, terms, np.array(links, np.int64).reshape(-1, 2))


def assemble(
    trains: Sequence[Train],
    layers: Sequence[Sequence[Layer]],
    joints: Sequence[tuple[int, int]],
    patterns: Sequence[Sequence[Operation]],
    fits: Callable[[int, int], Iterable[tuple[int, int]]],
) -> Assembled:
    """The tightened network of trains that are given as layers, with no wishes.

    Of `trains`, only the costs are read. Layers are numbered across all trains, and a joint leads
    from one to a later one. For two patterns, `fits` gives the operations that may follow each
    other, by their places in them.
    """
    flat = [layer for own in layers for layer in own]
    rows = np.array([layer[:4] for layer in flat], _LAYER)
    members, member_uses, member_terms = _tables([op for pattern in patterns for op in pattern])
    widths = np.array([len(pattern) for pattern in patterns], np.int64)
    width = widths[rows["pattern"]]
    first_op = _firsts(width)
    layer, member = _spread(_firsts(widths)[rows["pattern"]], width)

    ops = members[member]
    ops["earliest"] = np.maximum(ops["earliest"], rows["earliest"][layer])
    ops["latest"] = np.minimum(ops["latest"], rows["latest"][layer])
    ops["min_duration"] += rows["duration"][layer]
    ops["max_duration"] = np.minimum(ops["max_duration"] + rows["duration"][layer], NEVER)

    shared = _term_table(flat)
    owner, op = _spread(first_op[shared["op"]], width[shared["op"]])
    shared = shared[owner]
    shared["op"] = op
    terms = np.concatenate([shared, _copies(member_terms, member, len(members))], dtype=TERM)
    terms = terms[np.argsort(terms["op"], kind="stable")]

    ends = np.array(joints, np.int64).reshape(-1, 2)
    pairs, pair = np.unique(rows["pattern"][ends] @ [len(patterns), 1], return_inverse=True)
    fitting = [list(fits(*divmod(key, len(patterns)))) for key in pairs.tolist()]
    counts = np.array([len(links) for links in fitting], np.int64)
    joint, link = _spread(_firsts(counts)[pair], counts[pair])
    places = np.array([link for links in fitting for link in links], np.int64).reshape(-1, 2)
    links = first_op[ends[joint]] + places[link]

    train = np.repeat(np.arange(len(layers)), [len(own) for own in layers])[layer]
    sizes = np.bincount(train, minlength=len(layers))
    uses = _copies(member_uses, member, len(members))
    return Assembled(_network(trains, sizes, ops, uses, terms, links), layer, member)


def _tables(operations: Sequence[Operation]) -> tuple[Table, Table, Table]:
    ops = np.zeros(len(operations), OPERATION)
    for name in ("earliest", "latest", "min_duration", "max_duration", "end_by"):
        ops[name] = [getattr(op, name) for op in operations]
    uses = [(number, 0, *use) for number, op in enumerate(operations) for use in op.uses]
    return ops, np.array(uses, USE), _term_table(operations)


def _term_table(owners: Sequence[Operation | Layer]) -> Table:
    rows = [
        (number, term.threshold, term.early, term.slope, term.fee)
        for number, owner in enumerate(owners)
        for term in owner.terms
    ]
    return np.array(rows, TERM)


def _firsts(counts: Table) -> Table:
    return np.cumsum(counts) - counts


def _spread(firsts: Table, counts: Table) -> tuple[Table, Table]:
    """Many ranges laid end to end: for each item, the number of its range, and the item."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (firsts - _firsts(counts))[owner]


def _copies(table: Table, member: Table, members: int) -> Table:
    """For each operation, the rows of the member that it is a copy of."""
    counts = np.bincount(table["op"], minlength=members)
    op, row = _spread(_firsts(counts)[member], counts[member])
    copies = table[row]
    copies["op"] = op
    return copies


def _network(
    given: Sequence[Train], sizes: Table, ops: Table, uses: Table, terms: Table, links: Table
) -> Network:
    """Join tables whose rows name their operations."""
    ops["train"] = np.repeat(np.arange(len(given)), sizes)
    uses["train"] = ops["train"][uses["op"]]
    heads = np.zeros(1 + uses["resource"].max(initial=-1), USE)
    heads["op"], heads["train"], heads["resource"] = -1, -1, np.arange(len(heads))
    links = links[np.argsort(links[:, 0], kind="stable")]
    for name, owners, offset in (
        ("use", uses["op"], len(heads)),
        ("term", terms["op"], 0),
        ("successor", links[:, 0], 0),
    ):
        counts = np.bincount(owners, minlength=len(ops))
        ops[f"first_{name}"] = offset + _firsts(counts)
        ops[f"end_{name}"] = ops[f"first_{name}"] + counts
    trains = np.zeros(len(given), TRAIN)
    trains["source"], trains["sink"] = _firsts(sizes), np.cumsum(sizes) - 1
    trains["first_term"] = ops["first_term"][trains["source"]]
    trains["end_term"] = ops["end_term"][trains["sink"]]
    for name in ("worst_only", "base_cost", "cost_floor"):
        trains[name] = [getattr(train, name) for train in given]
    uses = np.concatenate([heads, uses], dtype=USE)
    network = Network(ops, links[:, 1].copy(), uses, terms, np.zeros(len(ops), WISH), trains)
    tighten(network)
    return network
