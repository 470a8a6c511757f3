"""DISPLIB's rules in the checker, and the solver against enumeration."""

import math
import random

import pytest

from turnout.contracts.displib import DisplibPlan, DisplibProblem
from turnout.solving import Budget
from turnout_timetable import DISPLIB_SOLVER


def chain(*resources, release=0, **first):
    """A train that holds each resource in turn for 5 s."""
    steps = [
        {
            "min_duration": 5,
            "resources": [{"resource": name, "release_time": release}] if name else [],
            "successors": [position + 1],
        }
        for position, name in enumerate(resources)
    ]
    steps[0] |= first
    return [*steps, {"successors": []}]


def displib(*trains, objective=()):
    return DisplibProblem.model_validate({"trains": trains, "objective": objective})


def solve(problem):
    return DISPLIB_SOLVER.solve_checked(problem, Budget(iterations=60, threads=1, engine="highs"))


def broken(problem, *events, cost=0):
    keys = "time", "train", "operation"
    solution = {
        "objective_value": cost,
        "events": [dict(zip(keys, e, strict=True)) for e in events],
    }
    return {v.rule for v in DISPLIB_SOLVER.check(problem, DisplibPlan.from_solution(solution))}


@pytest.mark.parametrize(
    ("rules", "events"),
    [
        (set(), [(2, 0, 0), (7, 0, 1), (7, 1, 0), (12, 1, 1)]),
        ({"exclusion"}, [(2, 0, 0), (7, 1, 0), (7, 0, 1), (12, 1, 1)]),
        ({"duration"}, [(2, 0, 0), (6, 0, 1), (7, 1, 0), (12, 1, 1)]),
        ({"window"}, [(1, 0, 0), (7, 0, 1), (7, 1, 0), (12, 1, 1)]),
        ({"window"}, [(4, 0, 0), (9, 0, 1), (9, 1, 0), (14, 1, 1)]),
        ({"sorted", "exclusion"}, [(2, 0, 0), (8, 0, 1), (7, 1, 0), (12, 1, 1)]),
        ({"route"}, [(2, 0, 0), (7, 0, 1), (7, 1, 0)]),
        ({"route"}, [(2, 0, 0), (7, 0, 1), (12, 1, 1)]),
        ({"route"}, [(2, 0, 0), (7, 0, 1), (7, 2, 0)]),
    ],
)
def test_the_checker_refuses_a_break_of_each_rule(rules, events):
    assert broken(displib(chain("a", start_lb=2, start_ub=3), chain("a")), *events) == rules


def test_an_early_long_release_outlasts_a_later_short_one():
    first = chain("a", "a")
    first[0]["resources"][0]["release_time"] = 20
    problem = displib(first, chain("a"))
    past = (0, 0, 0), (5, 0, 1), (10, 0, 2)
    assert broken(problem, *past, (24, 1, 0), (30, 1, 1)) == {"exclusion"}
    assert broken(problem, *past, (25, 1, 0), (30, 1, 1)) == set()


def test_the_increment_is_due_at_the_threshold():
    term = {"type": "op_delay", "train": 0, "operation": 1, "threshold": 5, "increment": 7}
    problem = displib(chain("a"), objective=[term])
    assert broken(problem, (0, 0, 0), (5, 0, 1), cost=7) == set()
    assert broken(problem, (0, 0, 0), (5, 0, 1), cost=0) == {"objective"}


@pytest.mark.parametrize("ring", ["aa", "ab", "abc", "abcd"])
def test_trains_that_would_have_to_move_in_a_ring_are_proven_stuck(ring):
    trains = [chain(here, ring[n - 1], start_ub=0) for n, here in enumerate(ring)]
    plan = solve(displib(*trains, chain("z")))
    assert plan.status == "infeasible"
    assert plan.obstacles[0].trains == [str(number) for number in range(len(ring))]


def test_a_swap_through_a_third_place_is_legal_in_no_time():
    stepping_aside = chain("a", None, "b", start_ub=0)
    stepping_aside[1]["min_duration"] = 0
    stepping_aside[2]["start_ub"] = 5
    assert solve(displib(stepping_aside, chain("b", "a", start_ub=0))).status == "optimal"


def random_displib(seed):
    dice = random.Random(seed)
    trains, objective = [], []
    for number in range(3):
        length = dice.randint(2, 4)
        steps = []
        for position in range(length):
            is_exit = position == length - 1
            names = dice.choices("abc", k=dice.random() < 0.05 if is_exit else dice.randint(0, 2))
            step = {
                "min_duration": dice.choice([0, 1, 3]),
                "start_lb": dice.choice([0, 0, 2, 5]) if position else 0,
                "resources": [
                    {"resource": r, "release_time": dice.choice([0, 0, 4])} for r in names
                ],
                "successors": [
                    s
                    for s in range(position + 1, length)
                    if s == position + 1 or dice.random() < 0.3
                ],
            }
            if dice.random() < (0.1 if position else 0.3):
                step["start_ub"] = dice.choice([0, 8])
            steps.append(step)
            if is_exit or dice.random() < 0.3:
                prices = {"coeff": dice.randint(0, 3), "increment": dice.choice([0, 0, 5])}
                place = {"train": number, "operation": position, "threshold": dice.randint(0, 6)}
                objective.append({"type": "op_delay", **place, **prices})
        trains.append(steps)
    return displib(*trains, objective=objective)


def least_cost(problem, at, clock=0, released=(), cost=0, below=math.inf):
    """Try every order of events, each as early as it can be. `at` has each train's latest event."""
    held = [
        (number, use.resource)
        for number, event in enumerate(at)
        for use in (problem.trains[number][event[0]].resources if event else ())
    ]
    if all(event and event[0] == len(t) - 1 for event, t in zip(at, problem.trains, strict=True)):
        return cost
    for number, (event, train) in enumerate(zip(at, problem.trains, strict=True)):
        for position in train[event[0]].successors if event else [0]:
            step = train[position]
            wanted = {use.resource for use in step.resources}
            times = [clock, step.start_lb, event[1] + train[event[0]].min_duration if event else 0]
            time = max(times + [t for n, r, t in released if n != number and r in wanted])
            taken = any(n != number and r in wanted for n, r in held)
            if taken or (step.start_ub is not None and time > step.start_ub):
                continue
            total = cost + sum(
                term.increment + term.coeff * (time - term.threshold)
                for term in problem.objective
                if (term.train, term.operation) == (number, position) and time >= term.threshold
            )
            left = train[event[0]].resources if event else ()
            expiries = (*released, *((number, u.resource, time + u.release_time) for u in left))
            if total < below:
                onward = (*at[:number], (position, time), *at[number + 1 :])
                below = least_cost(problem, onward, time, expiries, total, below)
    return below


@pytest.mark.parametrize("seed", range(150))
def test_the_solver_agrees_with_enumeration(seed):
    problem = random_displib(seed)
    plan, best = solve(problem), least_cost(problem, (None,) * 3)
    expected = ("infeasible", None) if best == math.inf else ("optimal", best)
    assert (plan.status, plan.objective) == expected


def crowded_displib(seed):
    """Trains come back to a resource, and the first may be rigid, with a release long after."""
    dice = random.Random(seed)
    trains = [chain(*dice.choice(["aba", "aa", "ab", "a", "bab"])) for _ in range(3)]
    for step in (step for train in trains for step in train[:-1]):
        step["min_duration"] = dice.choice([1, 3, 9])
        step["resources"][0]["release_time"] = dice.choice([0, 0, 4])
    if seed % 2:
        trains[0] = chain("a", release=dice.choice([40, 100]), start_ub=0)
        trains[0][1] |= {"start_lb": 50, "start_ub": 50}
    prices = [{"coeff": dice.randint(1, 4), "threshold": dice.choice([0, 120])} for _ in trains]
    objective = [
        {"type": "op_delay", "train": number, "operation": len(train) - 1, **price}
        for number, (train, price) in enumerate(zip(trains, prices, strict=True))
    ]
    return displib(*trains, objective=objective)


@pytest.mark.parametrize("seed", range(60))
def test_the_solver_agrees_with_enumeration_where_trains_come_back_or_are_rigid(seed):
    problem = crowded_displib(seed)
    plan = solve(problem)
    assert (plan.status, plan.objective) == ("optimal", least_cost(problem, (None,) * 3))
