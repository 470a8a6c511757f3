"""What a plan tells the dispatcher."""

import math

import pytest

from tests.unit.rerouting.problems import at, case, problem_of, shipment, solved, train


def test_a_plan_says_what_to_do_and_what_it_saves():
    plan = solved(case("tiny-aboard", time_zone="Europe/Stockholm"))
    assert plan.saving_car_h == 74
    assert [(d.train, d.cars, d.saving_car_h) for d in plan.trains] == [
        ("T1", 9, 74),
        ("T2", 0, None),
    ]
    assert [action.sentence for action in plan.actions] == [
        "send T1 (9 cars) to B instead of H, arriving 11:00, "
        "to save 74 car-hours, as H is closed until 21:00"
    ]


def test_a_plan_names_who_gains_and_who_loses():
    plan = solved(case("tiny-aboard"))
    effects = [
        [(e.shipment, e.without_plan_car_h, e.with_plan_car_h) for e in group]
        for group in (plan.gainers, plan.losers)
    ]
    assert effects == [[("S3", 54, 0), ("S1", 36, 8)], [("S2", 0, 8)]]


def test_backlogs_are_given_with_the_plan_and_without():
    hub = solved(case("tiny-slowdown")).backlogs[0]
    samples = [hub.times.index(at(hour)) for hour in (4, 6, 10)]
    assert (hub.terminal, hub.locks_up_at) == ("H", None)
    assert [hub.without_plan[sample] for sample in samples] == [44, 44, 44]
    assert [hub.with_plan[sample] for sample in samples] == pytest.approx(
        [40 - 8 * math.exp(0.25 * hours) for hours in (0, 2, 6)], abs=0.05
    )


def test_a_yard_that_will_lock_up_is_warned_of():
    problem = problem_of(
        [train("T", "AB", 20, 21)],
        [shipment("first", "AB", 39), shipment("too many", "AB", 5, ready=2)],
        terminals=[{"id": "A", "cars_per_h": 10, "slowdown_per_car": 0.25}],
    )
    plan = solved(problem)
    assert [warning.split(": ")[0] for warning in plan.warnings] == ["A locks up at 02:00"]
    assert plan.backlogs[0].locks_up_at == at(2)


def test_an_order_in_force_is_unchanged_until_it_is_withdrawn():
    first = solved(case("tiny-aboard"))
    (order,) = solved(case("tiny-aboard", previous=first)).actions
    assert (order.id, order.change) == (first.actions[0].id, "unchanged")
    pins = [{"type": "destination", "train": "T1", "destination": "H"}]
    pinned = solved(case("tiny-aboard", previous=first, pins=pins))
    assert (pinned.actions, [taken.id for taken in pinned.withdrawn]) == ([], [order.id])
