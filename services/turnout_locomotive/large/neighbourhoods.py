"""Large-neighbourhood search: column generation on a hundred locomotives or so at a time."""

from threading import Lock

import numpy as np

from turnout_locomotive.large.climbing import Known, climb_part
from turnout_locomotive.large.subfleet import Subfleet, subfleet
from turnout_locomotive.network import END, Flags, Floats, Ints, Layout, Paths
from turnout_locomotive.paths import rosters, usage
from turnout_locomotive.pricing import path_costs
from turnout_locomotive.relaxation import Search

_MEMBERS = 100
_TROUBLED = 6
_LINKED_AT_ONCE = 10
_SPARE_TASKS = 200
_ROUNDS = 20
_REPAIR_STEPS = 200
_PATIENCE = 10
"""The search ends once this many times the fleet has been tried in vain."""


class Neighbourhoods:
    """Any number of threads may `search` at once. They work on different locomotives."""

    def __init__(
        self, layout: Layout, search: Search, known: Known, random: np.random.Generator
    ) -> None:
        self._network, self._search, self._known = layout.network, search, known
        self._lock, self._random = Lock(), random
        self._busy = np.zeros(len(layout.network.class_of), np.bool_)
        self._in_vain, self._stopped = 0, False
        self._rostered = np.full(layout.network.nodes, END)
        """By node, the locomotive that has it in its roster."""
        for k, (duties, _) in enumerate(rosters(layout)):
            tasks = (layout.node_of_task.get(getattr(duty, "task", "")) for duty in duties)
            self._rostered[[layout.network.tasks + k, *(n for n in tasks if n is not None)]] = k

    def search(self) -> None:
        search = self._search
        while not (search.over or self._stopped or self._in_vain > _PATIENCE * len(self._busy)):
            with self._lock:
                before = search.incumbent.best.paths
                if self._busy.all():
                    return
                part = self._choose(before)
                chosen = part.members[part.active]
                self._busy[chosen] = True
            start = np.where(part.active[:, None], part.narrowed(before[part.members]), END)
            climbed = climb_part(search, part, self._known, _ROUNDS, start.astype(np.int32))
            if search.budget.remaining_s() > 0:
                climbed.relaxation.round_off(climbed.guess.shares, _REPAIR_STEPS)
            with self._lock:
                self._busy[chosen] = False
                gained = self._merge(part, climbed.best)
                self._in_vain = 0 if gained else self._in_vain + len(chosen)
            search.publish()

    def stop(self) -> None:
        self._stopped = True

    def _choose(self, paths: Paths) -> Subfleet:
        """Some locomotives that lose trains or, failing those, that cost; and others to help."""
        network, rostered, free = self._network, self._rostered, ~self._busy
        used = usage(network, paths)
        uncovered = (network.needed & (used == 0))[: network.nodes]
        losing = np.isin(np.arange(len(paths)), rostered[uncovered])
        costly = path_costs(network, paths) > 0
        chosen = np.zeros(len(paths), np.bool_)
        chosen[self._draw((100.0 * losing + costly + 1e-3) * free, _TROUBLED)] = True

        wanted = uncovered & ((rostered == END) | chosen[rostered])
        sought = wanted if wanted.any() else self._nodes_of(paths[chosen])
        offered = wanted | self._link(chosen, sought, paths)
        chosen[self._draw(free & ~chosen & ~losing, _MEMBERS - int(chosen.sum()))] = True

        offered |= self._nodes_of(paths[chosen]) | (uncovered & chosen[rostered])
        offered[self._draw(~network.needed[: network.nodes], _SPARE_TASKS)] = True
        offered[network.tasks :] |= chosen
        return subfleet(
            network, chosen, network.room - used + usage(network, paths[chosen]), offered
        )

    def _link(self, chosen: Flags, sought: Flags, paths: Paths) -> Flags:
        """Choose the owners of promising paths that take the `sought` nodes, and those whom they
        would displace; then the same for what the owners would give up. Returns the nodes taken."""
        network, known = self._network, self._known
        taken, tried = np.zeros(network.nodes, np.bool_), np.zeros(len(known.owners), np.bool_)
        while chosen.sum() < 0.8 * _MEMBERS:
            of_element = np.r_[sought, np.zeros(len(network.row_of) + 1 - network.nodes, np.bool_)]
            touch = of_element[known.paths].any(axis=1) & ~tried & ~self._busy[known.owners]
            if not len(drawn := self._draw(touch * (known.shares + 0.01), _LINKED_AT_ONCE)):
                break
            tried[drawn] = True
            taken |= self._nodes_of(known.paths[drawn])
            chosen[known.owners[drawn]] = True
            chosen |= np.isin(paths, np.flatnonzero(taken & network.needed[: network.nodes])).any(1)
            chosen &= ~self._busy
            sought = self._nodes_of(paths[chosen]) & ~taken
        return taken

    def _nodes_of(self, paths: Paths) -> Flags:
        return usage(self._network, paths)[: self._network.nodes] > 0

    def _draw(self, weights: Floats | Flags, count: int) -> Ints:
        """Up to `count` of the indices that have a weight, the heavier the likelier."""
        candidates = np.flatnonzero(weights)
        order = np.argsort(self._random.exponential(1 / weights[candidates]))
        return candidates[order[: max(0, count)]]

    def _merge(self, part: Subfleet, paths: Paths) -> bool:
        """Whether the plan gained. Another thread may meanwhile have taken what the paths need."""
        incumbent = self._search.incumbent
        before = incumbent.best
        merged = part.merged(paths, before.paths)
        if (usage(self._network, merged) <= self._network.room).all():
            incumbent.offer(merged)
        return (incumbent.best.lost, incumbent.best.cost) < (before.lost, before.cost)
