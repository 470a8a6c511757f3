"""The incremental kernels against a plain calculation."""

from dataclasses import replace

import numpy as np
import pytest

from tests.unit.timetable.problems import random_problem
from tests.unit.timetable.random_lines import random_lines
from tests.unit.timetable.test_displib import random_displib
from tests.unit.timetable.test_exact import trains_of
from turnout_timetable.displib.translate import to_trains
from turnout_timetable.engine.assembly import flatten
from turnout_timetable.engine.basics import RANK_BITS
from turnout_timetable.engine.planner import Planner, arrival_order


def earliest_times(network, state, floors):
    """Longest paths, by Bellman and Ford, over the routes and every pair in every queue."""
    events, uses = state.events, network.uses
    chosen = np.flatnonzero(events["chosen"]).tolist()
    arcs = []
    for op in chosen:
        if (following := events["next"][op]) >= 0:
            arcs += [(op, following, network.ops["min_duration"][op])]
            arcs += [(following, op, -events["cap"][op])]
    for head in np.flatnonzero(uses["op"] < 0):
        queue, use = [], head
        while (use := state.links["after"][use]) != head:
            for ahead in (uses[other] for other in queue):
                end = ahead["op"] if ahead["momentary"] else events["next"][ahead["op"]]
                if ahead["train"] != uses["train"][use]:
                    arcs.append((end, uses["op"][use], ahead["release"]))
            queue.append(use)
    times = {op: floors[op] for op in chosen}
    while late := [(b, times[a] + gap) for a, b, gap in arcs if times[a] + gap > times[b]]:
        for op, time in late:
            times[op] = max(times[op], time)
    return times


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_times_are_the_earliest_after_many_moves_kept_and_undone(seed, capped):
    """Where caps tie trains in a circle they may hold each other up, which is late but legal."""
    case = random_problem(seed, trains=8, places=4, longest_run=9, unit=20)
    trains = trains_of(case if capped else case.replace(stop_threshold_s=10**6))
    network = flatten([train for train in trains if train.can_run])
    planner = Planner(network, seed)
    planner.place(arrival_order(network))
    planner.improve(300, temperature=50.0)
    starts = planner.best.events["start"] >> RANK_BITS
    floors = starts if capped else planner.best.events["floor"]
    for op, time in earliest_times(network, planner.best, floors).items():
        assert starts[op] == time


@pytest.mark.parametrize("seed", range(40))
def test_tightening_in_tables_is_that_of_the_plain_graphs(seed):
    for trains in (to_trains(random_displib(seed))[0], trains_of(random_lines(seed))):
        network = flatten(trains)
        for number, train in enumerate(trains):
            train.tighten()
            row = network.trains[number]
            assert network.train(number).operations == [
                replace(op, uses=list(op.uses), terms=list(op.terms)) for op in train.operations
            ]
            assert (row["least_cost"], row["rigid"]) == (train.least_cost(), train.rigid)
