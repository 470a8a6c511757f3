"""From a DISPLIB problem to the engine's trains, and from its schedule to DISPLIB's events."""

from collections import defaultdict

import numpy as np

from turnout.contracts.displib import DisplibEvent, DisplibProblem
from turnout_timetable.engine.basics import FOR_GOOD, RANK_BITS
from turnout_timetable.engine.graph import Operation, Term, Train, Use
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import State


def to_trains(problem: DisplibProblem) -> tuple[list[Train], list[str]]:
    """The trains, in which DISPLIB's operation k is at position k + 1, and the resources' names."""
    terms: dict[tuple[int, int], list[Term]] = defaultdict(list)
    for term in problem.objective:
        terms[term.train, term.operation].append(Term(term.threshold, term.coeff, term.increment))
    numbers: dict[str, int] = {}
    trains = []
    for number, steps in enumerate(problem.trains):
        operations = [Operation(latest=0, successors=[1])]
        for position, step in enumerate(steps):
            releases: dict[int, int] = {}
            for use in step.resources:
                resource = numbers.setdefault(use.resource, len(numbers))
                release = use.release_time if step.successors else FOR_GOOD
                releases[resource] = max(release, releases.get(resource, 0))
            operation = Operation(
                earliest=step.start_lb,
                latest=FOR_GOOD - 1 if step.start_ub is None else min(step.start_ub, FOR_GOOD - 1),
                min_duration=step.min_duration if step.successors else 0,
                uses=[Use(resource, release) for resource, release in releases.items()],
                terms=terms.get((number, position), ()),
                successors=[s + 1 for s in dict.fromkeys(step.successors or [position + 1])],
            )
            operations.append(operation)
        trains.append(Train([*operations, Operation()]))
    return trains, list(numbers)


def to_events(network: Network, state: State) -> list[DisplibEvent]:
    """The chosen operations in the order of their instants, without sources and sinks."""
    real = state.events["chosen"] == 1
    real[network.trains["source"]] = real[network.trains["sink"]] = False
    ops = np.flatnonzero(real)
    ops = ops[np.argsort(state.events["start"][ops], kind="stable")]
    trains = network.ops["train"][ops]
    times = state.events["start"][ops] >> RANK_BITS
    positions = ops - network.trains["source"][trains] - 1
    return [
        DisplibEvent(time=time, train=train, operation=position)
        for time, train, position in np.column_stack([times, trains, positions]).tolist()
    ]
