"""The peer: a compact flow MIP, with one unit of flow through the network for each locomotive.

It shares the solver's network, in which a queue per station stands for all the connections there,
and leaves out what a locomotive cannot reach. HiGHS solves it whole.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict

import numpy as np

from turnout.mip import Engines
from turnout.solving import Budget
from turnout_locomotive.network import lay_out
from turnout_locomotive.reasons import reach_ignoring_inspections


class Model:
    """Rows are made on first use, from any hashable name."""

    def __init__(self):
        self.cost, self.integer, self.entries, self.row_numbers, self.sides = [], [], [], {}, {}

    def row(self, name):
        return self.row_numbers.setdefault(name, len(self.row_numbers))

    def column(self, cost, entries, integer=True):
        self.entries += [(self.row(name), len(self.cost), value) for name, value in entries]
        self.cost.append(cost)
        self.integer.append(integer)

    def program(self, engines):
        """Rows are balanced unless `sides` says otherwise."""
        program = engines.program()
        program.add_columns(len(self.cost), self.cost, integer=self.integer)
        lower, upper = np.array([self.sides.get(name, (0, 0)) for name in self.row_numbers]).T
        program.add_rows(len(lower), tuple(np.array(self.entries).T), lower, upper)
        return program


def add_locomotive(model, network, k, nodes):
    start, interval = network.tasks + k, network.interval[k]
    befores = {start} | {node for node in nodes if node < network.tasks}
    model.sides[k, "after", start] = (-1, -1)
    model.column(0, [((k, "after", start), -1)])  # standing still

    # Two queues at each station: of those that leave as they are, and of those to be inspected.
    places = [p for p, before in enumerate(network.queue.tolist()) if before in befores]
    station_of = [network.place[network.queue[p]] for p in places]
    for n, place in enumerate(places):
        before = int(network.queue[place])
        for queue, cost in (("plain", 0), ("depot", network.inspection_cost[before])):
            model.column(cost, [((k, "after", before), -1), ((k, queue, n), 1)])
            if station_of[n + 1 : n + 2] == [station_of[n]]:
                model.column(0, [((k, queue, n), -1), ((k, queue, n + 1), 1)], integer=False)

    def queued(queue, last_ready, node):
        n = bisect_right(places, last_ready) - 1
        return [(k, queue, n)] if n >= 0 and station_of[n] == network.origin[node] else []

    # A running count of inspections, by their ends, keeps the rows of the interval short.
    limited = [node for node in nodes if network.due[node] > network.first_deadline[k]]
    spans = {n: (network.due[n] - interval - 1, network.departure[n]) for n in limited}
    marks = sorted({time for span in spans.values() for time in span})
    readers = defaultdict(list)
    for node, (too_early, in_time) in spans.items():
        model.sides[k, "interval", node] = (0, np.inf)
        readers[too_early].append(((k, "interval", node), -1))
        readers[in_time].append(((k, "interval", node), 1))
    for n, mark in enumerate(marks):
        carried = [((k, "count", n + 1), 1)] if n + 1 < len(marks) else []
        model.column(0, [((k, "count", n), -1), *carried, *readers[mark]], integer=False)

    for node in nodes:
        swap = network.swap_cost[network.class_of[k], node]
        links = network.link_from[network.link_start[node] : network.link_start[node + 1]]
        links = [before for before in links.tolist() if before in befores]
        ways = [(swap, source, []) for source in queued("plain", network.last_ready[node], node)]
        ways += [(0, (k, "after", before), []) for before in links]
        for slot in range(network.slot_start[node], network.slot_start[node + 1]):
            n = bisect_left(marks, network.slot_ends[slot])
            uses = [(int(network.row_of[network.nodes + slot]), 1)]
            uses += [((k, "count", n), 1)] if n < len(marks) else []
            sources = queued("depot", network.slot_last_ready[slot], node)
            ways += [(swap, source, uses) for source in sources]
            ways += [
                (network.inspection_cost[before], (k, "after", before), uses)
                for before in links
                if network.arrival[before] <= network.slot_begins[slot]
            ]
        takes = [(node, 1)]
        takes += [((k, "after", node), 1)] if node < network.tasks else []
        takes += [((k, "interval", node), -1)] if node in spans else []
        elsewhere = network.other_handover if network.tasks <= node != start else 0
        for cost, source, uses in ways:
            model.column(cost + elsewhere, [(source, -1), *takes, *uses])


def solve(problem, time_limit_s):
    """The cost and its bound. Without a plan that is known to lose least, neither."""
    budget = Budget(time_limit_s, engine="highs")
    layout, model = lay_out(problem), Model()
    network = layout.network
    usable = np.logical_and(*reach_ignoring_inspections(layout))
    for k, mask in enumerate(usable):
        add_locomotive(model, network, k, np.flatnonzero(mask).tolist())
    for row, room in enumerate(network.room):
        model.sides[row] = (1 if network.needed[row] else 0, room)
    needed = np.flatnonzero(network.needed)
    uncovered = len(model.cost) + np.arange(len(needed))
    for node in needed.tolist():
        model.column(0, [(node, 1), ("lost", network.importance[node])])

    with Engines(budget) as engines:
        program = model.program(engines)
        solution = program.solve()
        if solution.status == "infeasible":
            program.rows["upper"][model.row("lost")] = np.inf
            program.columns["cost"] = 0
            program.columns["cost"][uncovered] = network.importance[needed]
            least = program.solve()
            if least.status != "optimal":
                return None, None
            program.rows["upper"][model.row("lost")] = least.objective + 1e-6
            program.columns["cost"] = model.cost
            solution = program.solve(start=least.x)
    bound = solution.bound if np.isfinite(solution.bound) else None
    return round(solution.objective, 6) if solution.found else None, bound
