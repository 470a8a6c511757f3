"""The compiled simulation against the plain one, and both against sums done on paper."""

import math

import numpy as np
import pytest

from tests.unit.rerouting.problems import (
    at,
    plain_delay,
    problem_of,
    random_problem,
    shipment,
    solved,
    train,
)
from turnout.contracts.rerouting import RerouteOption
from turnout_rerouting.space import Space
from turnout_rerouting.traffic import Traffic


def as_sent(space, choice):
    traffic = space.traffic
    return {
        traffic.problem.trains[run].id: RerouteOption(
            terminal=traffic.routes.terminals[options[o].terminal],
            arrival=traffic.time(options[o].arrival),
        )
        for (run, options), o in zip(space.candidates, choice, strict=True)
    }


@pytest.mark.parametrize("seed", range(150))
def test_full_and_incremental_runs_equal_the_plain_simulation(seed):
    problem = random_problem(seed, candidates=6, shipments=(10, 25, 60)[seed % 3])
    space = Space(Traffic(problem), problem.candidates)
    sizes = [len(candidate.options) for candidate in space.candidates]
    choices = np.random.default_rng(seed).integers(0, sizes, (8, len(sizes)), np.int32)
    choices[:4] *= np.random.default_rng(seed).random((4, len(sizes))) < 0.3
    expected = [plain_delay(problem, as_sent(space, choice)) for choice in choices]

    simulator = space.simulator()
    for traced in [None, *choices]:
        if traced is not None:
            simulator.trace(traced)
        found = [None if lost else cost / 3600 for cost, lost in simulator.evaluate(choices)]
        assert found == pytest.approx(expected, abs=1e-7)


def one_yard(cars, leaving_h, **terminal):
    """All cars are due when the only train arrives, so each one that misses it costs 12 hours."""
    problem = problem_of(
        [train("T", "AB", leaving_h, 24)],
        [shipment("S", "AB", cars, due=24)],
        terminals=[{"id": "A", "cars_per_h": 10, **terminal}],
    )
    return solved(problem)


def curve(*points):
    return [{"backlog": backlog, "cars_per_h": rate} for backlog, rate in points]


@pytest.mark.parametrize(
    ("hours", "terminal", "left_waiting"),
    [
        (2, {}, 10),
        (2, {"slowdown_per_car": 0.25}, math.ceil(40 - 10 * math.exp(0.5))),
        (2, {"rate_curve": curve((40, 0))}, math.ceil(40 - 10 * math.exp(0.5))),
        # Two hours at 5 down to the step, then one at 10.
        (3, {"rate_curve": curve((20, 10), (20, 5))}, 10),
        # Two hours at 5 down to the corner, then one along 10 - a / 4.
        (3, {"rate_curve": curve((20, 5))}, math.ceil(40 - 20 * math.exp(0.25))),
        (23, {"slowdown_per_car": 1 / 3}, 30),
        (2, {"rate_curve": curve((30, 10), (30, 0))}, 10),
        (2, {"rate_curve": curve((29, 10), (29, 0))}, 30),
    ],
)
def test_a_yard_works_off_thirty_cars_at_the_rate_that_its_backlog_allows(
    hours, terminal, left_waiting
):
    assert one_yard(30, hours, **terminal).objective == pytest.approx(12 * left_waiting)


def test_sorted_cars_stand_behind_classified_cars_and_ahead_of_the_rest():
    problem = problem_of(
        [train("T", "AB", 5, 6, capacity=5)],
        [shipment("early", "AB", 4, due=24), shipment("sorted", "AB", 4, 2, 6, sorted=True)],
        terminals=[{"id": "A", "cars_per_h": 1}],
    )
    # Two early cars go, then three sorted ones. The fourth is overdue by 18 hours at the end.
    assert solved(problem).objective == 2 * 12 + (18 + 12)


@pytest.mark.parametrize(
    ("via_c_h", "direct_h", "arrives"),
    [(1, 9, 12), (2, 9, 22), (2, 3, 23), (3, 3, 23)],
    ids=["ids break a tie", "quickest", "fewest legs break a tie", "direct"],
)
def test_a_rerouted_car_takes_the_quickest_path(via_c_h, direct_h, arrives):
    via_d = [train("XD", "XD", 5, 7), train("DZ", "DZ", 21, 22)]
    via_c = [train("XC", "XC", 5, 6 + via_c_h), train("CZ", "CZ", 11, 12)]
    problem = problem_of(
        [train("T", "AZ", 1, 40), *via_d, *via_c, train("XZ", "XZ", 23 - direct_h, 23)],
        [shipment("S", "AZ", 1)],
        candidates=[{"train": "T", "options": [{"terminal": "X", "arrival": at(2)}]}],
    )
    assert solved(problem).objective == arrives
