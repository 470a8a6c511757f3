"""How a fractional solution is split in two, in ways that leave pricing a shortest path."""

from typing import NamedTuple

import numpy as np

from turnout_locomotive.columns import Columns
from turnout_locomotive.network import END, Flags, Floats, Ints, Network

_COARSE_LEVELS = 3


class Decision(NamedTuple):
    """One of these locomotives takes the element, or none of them does."""

    locomotives: tuple[int, ...]
    element: int
    takes: bool


def restrictions(network: Network, decisions: tuple[Decision, ...]) -> tuple[Flags, Ints, Flags]:
    """What is barred, the (locomotive, element) pairs required, and the rows to be covered."""
    barred, covered = network.barred.copy(), np.zeros(len(network.room), np.bool_)
    required = set()
    for locomotives, element, takes in decisions:
        if not takes:
            barred[list(locomotives), element] = True
            continue
        if network.needed[network.row_of[element]]:
            others = np.delete(np.arange(len(barred)), locomotives)
            barred[others, element] = covered[element] = True
        if len(locomotives) == 1:
            required.add((locomotives[0], element))
    return barred, np.array(sorted(required), dtype=np.int64).reshape(-1, 2), covered


def candidates(network: Network, columns: Columns, shares: Floats, margin: float) -> list[Decision]:
    """The decisions on which `shares` are further than `margin` from 0 and 1, likeliest first.

    Coarse questions move the bound most: whether a train is hauled at all, by which class, and on
    which handover a locomotive ends. Which tasks it hauls, and last where it is inspected, are
    asked so that every fractional solution can be split.
    """
    used = np.flatnonzero(shares > margin / 100)
    paths, fleet = columns.paths[used], len(network.class_of)
    taken = np.zeros(network.barred.shape)
    column, position = np.nonzero(paths != END)
    np.add.at(taken, (columns.owners[used][column], paths[column, position]), shares[used][column])

    needed = np.flatnonzero(network.needed)
    classes = np.unique(network.class_of)[:, None] == network.class_of
    singles = np.eye(fleet, dtype=np.bool_)
    found: list[tuple[int, int, Decision]] = []
    for level, (groups, elements) in enumerate(
        [
            (np.ones((1, fleet), np.bool_), needed),
            (classes, needed),
            (singles, np.arange(network.tasks, network.nodes)),
            (singles, np.arange(network.tasks)),
            (singles, np.arange(network.nodes, len(network.row_of))),
        ]
    ):
        if found and level >= _COARSE_LEVELS:
            break
        share = taken[:, elements] if groups is singles else groups @ taken[:, elements]
        group, at = np.nonzero((share > margin) & (share < 1 - margin))
        # The tasks along one path have one share, and splitting on any of them does much the same.
        doubt = np.round(abs(share[group, at] - 0.5), 3)
        for rank, first in enumerate(np.unique(doubt, return_index=True)[1].tolist()):
            members = tuple(np.flatnonzero(groups[group[first]]).tolist())
            found.append((rank, level, Decision(members, int(elements[at[first]]), True)))
    return [decision for *_, decision in sorted(found)]
